"""HP, Agilent or Keysight 34401A multimeter, reading a resistive probe."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field, field_validator
from pyvisa.constants import StopBits

from thermiv.drivers.link import VisaSettings
from thermiv.drivers.roles import Sensor
from thermiv.drivers.sensors.probes import Probe
from thermiv.drivers.visa import VisaDriver, number

_RANGES_OHM = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
# The sensor must still read when the block has strayed this far past a limit.
_HEADROOM_K = 10.0


class Hp34401aSettings(VisaSettings, Probe):
    wires: Literal[2, 4] = 4
    nplc: float = 1.0
    timeout_s: float = Field(1.0, gt=0, le=600)

    @field_validator("nplc")
    @classmethod
    def _offered(cls, nplc: float) -> float:
        # The meter's 100 would leave the control loop blind for four seconds.
        if nplc not in (0.02, 0.2, 1, 10):
            raise ValueError(f"cannot be {nplc:g}; choose from 0.02, 0.2, 1, 10.")
        return nplc


class Hp34401a(VisaDriver, Sensor):
    Settings = Hp34401aSettings
    settings: Hp34401aSettings
    model = "34401A"
    identity_pattern = r"34401A"
    visa_options: ClassVar[Mapping[str, Any]] = {"asrl": {"stop_bits": StopBits.two}}

    def connect(self) -> None:
        super().connect()
        function = "FRES" if self.settings.wires == 4 else "RES"
        if self.link.is_serial:
            self.link.write("SYST:REM")
        self.configure(
            "*RST",
            "*CLS",
            f'FUNC "{function}"',
            # Each range has its own test current, so one fixed range keeps self-heating steady.
            f"{function}:RANG {number(self._range_ohm())}",
            f"{function}:NPLC {number(self.settings.nplc)}",
        )

    def read(self) -> float:
        return self.settings.temperature_K(self.ask_number("READ?"))

    def _range_ohm(self) -> float:
        limits = self.context.limits
        ends_K = (
            max(limits.min_temperature_K - _HEADROOM_K, 70),
            limits.max_temperature_K + _HEADROOM_K,
        )
        largest = max(map(self.settings.resistance_ohm, ends_K))
        return next((full for full in _RANGES_OHM if largest <= 1.2 * full), _RANGES_OHM[-1])
