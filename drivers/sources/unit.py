"""What a source-measure unit does alike, whether it sweeps the device or drives the Peltier."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from thermiv.curve import Floats
from thermiv.drivers.roles import Checkpoint, Context, Output
from thermiv.drivers.visa import VisaDriver, number
from thermiv.errors import InputError
from thermiv.settings import BadKey

Quantity = Literal["voltage", "current"]

_POWER_ON = 128
# An instrument rounds a limit to the resolution of its range, but never by this much.
_LIMIT_TOLERANCE = 0.1


@dataclass(frozen=True)
class Ratings:
    """What a model can do. `corners` are the (V, A) corners of its power envelope."""

    corners: tuple[tuple[float, float], ...]
    min_compliance_V: float
    min_compliance_A: float
    min_nplc: float
    max_nplc: float
    max_list: int

    def max_current_A(self, voltage_V: float) -> float:
        return max((amps for volts, amps in self.corners if voltage_V <= volts), default=-math.inf)


class Unit(VisaDriver, Output):
    """One channel of an SMU. A model's source and its supply both build on its `Unit`."""

    ratings: Ratings
    # Until `connect` has asked.
    mains_Hz = 50.0

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        channel = getattr(settings, "channel", None)
        key = f"{self.address} output {channel}"
        if key in context.shared:
            raise BadKey(
                "channel" if channel else "resource",
                f"names an output of the {self.model} that the {context.shared[key]} already "
                f"uses; give the {self.role} {'the other channel' if channel else 'its own SMU'}.",
            )
        context.shared[key] = self.role

    @abstractmethod
    def reset_to(self, source: Quantity, compliance: float, max_voltage_V: float) -> None:
        """Start afresh, off and at zero, with its own protection set from `max_voltage_V`."""

    @abstractmethod
    def fix_range(self, source: Quantity, peak: float) -> None:
        """Source on the one range that holds this value."""

    @abstractmethod
    def switch_on(self) -> None:
        """Raise instead if the instrument has lost its settings since `reset_to`."""

    @abstractmethod
    def hold_current(self, current_A: float) -> None:
        """Set the steady level, and raise if it was refused."""

    def check_envelope(self, voltage_V: float, current_A: float, remedy: str = "") -> None:
        if current_A > self.ratings.max_current_A(voltage_V):
            envelope = " or ".join(f"{v:g} V at {a:g} A" for v, a in self.ratings.corners)
            raise InputError(
                f"The {self.model} cannot give {voltage_V:g} V with {current_A:g} A; "
                f"{remedy}stay within {envelope}."
            )

    def check_compliance(self, source: Quantity, compliance: float) -> None:
        rated = self.ratings
        least, unit = (
            (rated.min_compliance_A, "A") if source == "voltage" else (rated.min_compliance_V, "V")
        )
        if compliance < least:
            raise InputError(
                f"The {self.model} has no compliance of {compliance:g} {unit}; "
                f"use at least {least:g} {unit}."
            )

    def learn_mains(self, query: str) -> None:
        self.mains_Hz = 60.0 if self.ask_number(query) == 60 else 50.0

    def confirm_limit(self, query: str, compliance: float) -> None:
        """Some models move a limit to suit a range, and queue no error."""
        taken = self.ask_number(query)
        if not abs(taken - compliance) <= _LIMIT_TOLERANCE * compliance:
            raise self.fault(f"took a compliance of {taken:g} instead of {compliance:g}")


class ScpiUnit(Unit):
    def connect(self) -> None:
        super().connect()
        try:
            self.check_command_set()
        except Exception:
            # So that it is sent nothing more, as if it were another model.
            self.identity = ""
            self.link.close()
            raise
        self.learn_mains(":SYST:LFR?")

    def check_command_set(self) -> None:
        """Raise if the model is right, but is set to speak another language."""

    def fix_range(self, source: Quantity, peak: float) -> None:
        sourced, _ = nodes(source)
        self.configure(f":SOUR:{sourced}:RANG:AUTO OFF", f":SOUR:{sourced}:RANG {number(peak)}")

    def switch_on(self) -> None:
        self.confirm_no_restart()
        self.configure(":OUTP ON")

    def hold_current(self, current_A: float) -> None:
        self.configure(f":SOUR:CURR {number(current_A)}")

    def off(self) -> None:
        # A running sweep would hold back the second command, or switch on again.
        self.link.write(":ABOR")
        self.link.write(":OUTP OFF")

    def is_off(self) -> bool:
        return self.ask_number(":OUTP?") == 0

    def confirm_no_restart(self) -> None:
        """GPIB and serial links outlast a power cut, which leaves the default compliance."""
        events = self.ask_number("*ESR?")
        if math.isnan(events) or int(events) & _POWER_ON:
            raise self.fault("has restarted and lost its settings")

    def load_list(self, source: Quantity, levels: Floats, checkpoint: Checkpoint) -> None:
        header = f":SOUR:LIST:{nodes(source)[0]}"
        # At 9600 baud, ten values take a sixth of a second.
        for index, values in enumerate(batches(levels, 10 if self.link.is_serial else 100)):
            self.link.write(f"{header}{':APP' if index else ''} {values}")
            checkpoint()


def nodes(source: Quantity) -> tuple[str, str]:
    """SCPI's names for the quantity that is sourced, and for the one that is limited."""
    return ("VOLT", "CURR") if source == "voltage" else ("CURR", "VOLT")


def batches(levels: Floats, size: int) -> Iterator[str]:
    for first in range(0, len(levels), size):
        yield ",".join(map(number, levels[first : first + size]))


def protection_step(steps: Sequence[int], max_voltage_V: float) -> int | None:
    """The lowest over-voltage setting that still lets the whole of the limit through."""
    return next((step for step in steps if step >= max_voltage_V), None)
