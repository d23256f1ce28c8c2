"""Kepco BOP 36-12 with a BIT 4886 card. It keeps its output when its host dies."""

import math
from typing import Any

from thermiv.drivers.sim.instruments.scpi import ScpiInstrument
from thermiv.drivers.sim.instruments.scpi_syntax import Choice, Number, Switch
from thermiv.drivers.sim.timeline import Steps
from thermiv.drivers.sim.workbench import Workbench

_MAX_V, _MAX_A = 36.0, 12.0
# Readback is by a 16-bit converter.
_READBACK_NOISE = 2**-15


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    resource = bench.serve(KepcoBop(bench.world, place))
    return {"driver": "kepco-bop", "resource": resource, "max_voltage_V": _MAX_V}


class KepcoBop(ScpiInstrument):
    identity = "KEPCO,BIT 4886 36-12  08-04-2023,SIM4886,4.04-1.82"

    def define(self) -> None:
        level = "[:LEVel][:IMMediate][:AMPLitude]"
        self.setting(":OUTPut[:STATe]", "output", Switch(False))
        self.setting("[:SOURce]:FUNCtion:MODE", "mode", Choice("VOLTage", "CURRent"))
        self.command("[:SOURce]:FUNCtion:MODE?", lambda _: int(self.state["mode"] == "CURR"))
        self.setting(f"[:SOURce]:VOLTage{level}", "VOLT", Number(-_MAX_V, _MAX_V, 0, ".4E"))
        self.setting(f"[:SOURce]:CURRent{level}", "CURR", Number(-_MAX_A, _MAX_A, 0, ".4E"))
        block = self.world.block
        self.command(":MEASure[:SCALar]:VOLTage[:DC]?", lambda _: self._meter(block.voltage_V, 36))
        self.command(":MEASure[:SCALar]:CURRent[:DC]?", lambda _: self._meter(block.current_A, 12))
        self.command(":DIAG:TST?", lambda _: self._swing())
        self.command("*OPT?", lambda _: 0)
        self.accept(":SYSTem:BEEP", ":SYSTem:REMote")

    def changed(self) -> None:
        volts, amps = self.state["VOLT"], self.state["CURR"]
        if self.state["mode"] == "VOLT":
            amps = math.copysign(amps, volts)
        self.world.drive_peltier(amps if self.state["output"] else None, abs(volts))

    def _meter(self, true: float, full: float) -> str:
        return f"{true + self.random.gauss(0, full * _READBACK_NOISE):.3E}"

    def _swing(self) -> Steps:
        """The self-test takes the output to full scale each way, whatever is connected."""
        for sign in (1, -1):
            self.world.drive_peltier(sign * _MAX_A, _MAX_V)
            yield 0.25
        self.changed()
        return 0
