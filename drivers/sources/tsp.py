"""One channel of a Keithley 2600B, whose messages are Lua (TSP).

The two channels of one instrument may serve as source and as supply. They then share one
connection and take turns on it, and neither sends anything that reaches beyond its own channel.
"""

import re
import threading
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from thermiv.curve import Floats
from thermiv.drivers.link import Link
from thermiv.drivers.roles import Checkpoint, Context
from thermiv.drivers.sources.unit import Quantity, Ratings, Unit
from thermiv.drivers.visa import number
from thermiv.errors import InstrumentError

_FORTY_VOLT = Ratings(
    corners=((6.0, 3.0), (40.0, 1.0)),
    min_compliance_V=0.01,
    min_compliance_A=1e-8,
    min_nplc=0.001,
    max_nplc=25,
    max_list=2500,
)
_TWO_HUNDRED_VOLT = replace(_FORTY_VOLT, corners=((20.0, 1.5), (200.0, 0.1)), min_compliance_V=0.02)
# By the third digit of the model number.
_FAMILIES = {
    "0": _FORTY_VOLT,
    "1": _TWO_HUNDRED_VOLT,
    "3": replace(_TWO_HUNDRED_VOLT, min_compliance_A=1e-10),
}
_MAX_STRAY_LINES = 20


class _SharedLink(Link):
    """`turn` is held from a command to the check of its errors, since there is one error queue."""

    def __init__(self, *arguments: Any) -> None:
        self._opening = threading.RLock()
        self.turn = threading.RLock()
        self.is_identified = False
        super().__init__(*arguments)

    def write(self, command: str) -> None:
        # Both channels may be switched off at once, and must not each open a connection.
        with self._opening:
            super().write(command)

    def close(self) -> None:
        with self._opening:
            super().close()


class Keithley2600Unit(Unit):
    model = "Keithley 2600B"
    identity_pattern = r"KEITHLEY.*MODEL (26(?:0[124]|1[124]|3[456]))B\b(?!-)"
    # What any of the series can do, until `connect` learns the model.
    ratings = replace(
        _FORTY_VOLT,
        corners=((6.0, 3.0), (20.0, 1.5), (40.0, 1.0), (200.0, 0.1)),
        min_compliance_A=1e-10,
    )
    link: _SharedLink

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        link = _SharedLink(self.model, settings, self.clock, self.visa_options)
        self.link = context.shared.setdefault(f"{self.address} link", link)
        self.smu = f"smu{settings.channel}"
        # A variable in the instrument, which is gone if it has restarted since `reset_to`.
        self.mark = f"thermiv_{self.smu}"

    def turn(self) -> AbstractContextManager[None]:
        return self.clock.holding(self.link.turn)

    def connect(self) -> None:
        with self.turn():
            super().connect()
            found = re.search(self.identity_pattern, self.identity, re.IGNORECASE)
            assert found
            if self.settings.channel == "b" and found[1] in ("2601", "2611", "2635"):
                self.identity = ""
                raise InstrumentError(
                    f"The Keithley {found[1]}B at {self.settings.resource} has no channel b; "
                    'set channel = "a" in the rig file.'
                )
            self.ratings = _FAMILIES[found[1][2]]
            self._silence_prompts()
            self.learn_mains("print(localnode.linefreq)")
            self.link.is_identified = True

    def configure(self, *commands: str) -> None:
        with self.turn():
            super().configure(*commands)

    def next_error(self) -> str | None:
        code, _, rest = self.link.ask("print(errorqueue.next())").partition("\t")
        value, text = self.numbers(code, 1)[0], rest.partition("\t")[0]
        return f'{value:g},"{text}"' if value else None

    def ask_number(self, query: str) -> float:
        with self.turn():
            return super().ask_number(query)

    def ask_values(self, *expressions: str, checkpoint: Checkpoint) -> Floats:
        with self.turn():
            reply = self.link.ask_patiently(f"print({', '.join(expressions)})", 0, checkpoint)
            return self.numbers(reply.replace("\t", ","), len(expressions))

    def reset_to(self, source: Quantity, compliance: float, max_voltage_V: float) -> None:
        smu = self.smu
        function, limit = ("DCVOLTS", "limiti") if source == "voltage" else ("DCAMPS", "limitv")
        self.configure(
            "errorqueue.clear()",
            f"{smu}.abort() {smu}.reset() {self.mark} = 1",
            f"{smu}.source.func = {smu}.OUTPUT_{function}",
            f"{smu}.source.{limit} = {number(compliance)}",
        )
        self.confirm_limit(f"print({smu}.source.{limit})", compliance)

    def fix_range(self, source: Quantity, peak: float) -> None:
        self.configure(f"{self.smu}.source.range{letter(source)} = {number(peak)}")

    def switch_on(self) -> None:
        self.configure(f"if {self.mark} then {self.smu}.source.output = {self.smu}.OUTPUT_ON end")
        self.confirm_no_restart()

    def hold_current(self, current_A: float) -> None:
        self.configure(f"{self.smu}.source.leveli = {number(current_A)}")

    def off(self) -> None:
        if not self.link.is_identified:
            # Somebody's script may still be running, and would hold back every other message.
            self.link.write("abort")
        self.link.write(f"{self.smu}.abort()")
        self.link.write(f"{self.smu}.source.output = {self.smu}.OUTPUT_OFF")

    def is_off(self) -> bool:
        return self.ask_number(f"print({self.smu}.source.output)") == 0

    def confirm_no_restart(self) -> None:
        if self.ask_number(f"print({self.mark} or 0)") != 1:
            raise self.fault("has restarted and lost its settings")

    def _silence_prompts(self) -> None:
        """Keithley's tools leave prompts and error reports on, which would pass for answers."""
        self.link.write('localnode.prompts = 0 localnode.showerrors = 0 print("in step")')
        if not any(self.link.read() == "in step" for _ in range(_MAX_STRAY_LINES)):
            self.link.close()
            raise self.fault("does not answer in TSP")


def letter(quantity: Quantity) -> str:
    return "v" if quantity == "voltage" else "i"
