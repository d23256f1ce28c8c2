"""HP 34401A multimeter, with a resistive probe on its terminals."""

import math
from functools import partial
from typing import Any

from thermiv.drivers.sim.instruments.analog import Converter, Range
from thermiv.drivers.sim.instruments.scpi import ScpiInstrument
from thermiv.drivers.sim.instruments.scpi_syntax import (
    Choice,
    Number,
    ScpiError,
    Switch,
    count,
    matches,
    only,
    unquoted,
)
from thermiv.drivers.sim.timeline import Steps
from thermiv.drivers.sim.workbench import Workbench

# One-year accuracy. The noise, a millionth of the range, is an estimate.
_OHMS = (
    Range(1e2, 0.010, 4e-3, 1e-4),
    *(Range(full, 0.010, 1e-5 * full, 1e-6 * full) for full in (1e3, 1e4, 1e5, 1e6)),
    Range(1e7, 0.040, 1e2, 10),
    Range(1e8, 0.800, 1e4, 100),
)
_VOLTS = tuple(Range(full, 0.005, 5e-6 * full, 1e-6 * full) for full in (0.1, 1, 10, 100, 1000))
_FUNCTIONS = {"VOLT": "VOLTage[:DC]", "RES": "RESistance", "FRES": "FRESistance"}
_NPLCS = (0.02, 0.2, 1, 10, 100)
_SETTLING_S = 0.0015


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    resource = bench.serve(Hp34401a(bench.world, place))
    return {"driver": "hp34401a", "resource": resource, "probe": bench.world.settings.probe}


class Hp34401a(ScpiInstrument):
    identity = "HEWLETT-PACKARD,34401A,0,11-5-2"
    error_queue_size = 20
    no_error = '+0,"No error"'

    def define(self) -> None:
        ohms = Converter(_OHMS, self.random, overrange=1.2)
        volts = Converter(_VOLTS, self.random, overrange=1.2)
        self._meters = {"VOLT": volts, "RES": ohms, "FRES": ohms}
        nplc = Number(0, 100, 10, "+.8E", lambda asked: next(n for n in _NPLCS if n >= asked))
        for short, node in _FUNCTIONS.items():
            meter, sense = self._meters[short], f"[:SENSe]:{node}"
            span = Number(0, meter.ranges[-1].full, meter.ranges[2].full, "+.8E", meter.snap)
            self.setting(f"{sense}:RANGe:AUTO", f"{short} auto", Switch(True))
            self.setting(f"{sense}:RANGe", f"{short} range", span, partial(self._fix, short))
            self.setting(f"{sense}:NPLCycles", f"{short} nplc", nplc)
            self.command(f":CONFigure:{node}", partial(self._configure, short, span))
            self.command(f":MEASure:{node}?", partial(self._measure, short, span))
        self.command("[:SENSe]:FUNCtion", self._choose)
        self.command("[:SENSe]:FUNCtion?", lambda _: f'"{self._function}"')
        self.setting("[:SENSe]:ZERO:AUTO", "auto zero", Switch(True))
        self.command("[:SENSe]:ZERO:AUTO", self._zero)
        self.setting(":SAMPle:COUNt", "samples", count(1, 50_000, 1))
        self.setting(":TRIGger:COUNt", "triggers", count(1, 50_000, 1))
        self.setting(":TRIGger:SOURce", "trigger", Choice("IMMediate"))
        self.setting(":DISPlay", "display", Switch(True))
        self.command(":INITiate", lambda _: self._initiate())
        self.command(":FETCh?", lambda _: self._fetch())
        self.command(":READ?", lambda _: self._read())
        self.command(":ROUTe:TERMinals?", lambda _: "FRON")
        self.accept(":SYSTem:REMote", ":SYSTem:LOCal", ":SYSTem:BEEPer")

    def reset(self) -> None:
        self._function = "VOLT"
        self._readings: list[float] = []
        super().reset()

    def _fix(self, short: str, _: float) -> None:
        self.state[f"{short} auto"] = False

    def _choose(self, arguments: list[str]) -> None:
        self._function = Choice(*_FUNCTIONS.values()).parse(unquoted(only(arguments)))

    def _zero(self, arguments: list[str]) -> None:
        text = only(arguments)
        self.state["auto zero"] = text.upper() != "ONCE" and Switch(True).parse(text)

    def _configure(self, short: str, span: Number, arguments: list[str]) -> None:
        automatic = not arguments or matches("DEFault", arguments[0])
        if not automatic:
            self.state[f"{short} range"] = span.parse(arguments[0])
        self.state.update({f"{short} auto": automatic, f"{short} nplc": 10}, samples=1, triggers=1)
        self._function = short

    def _measure(self, short: str, span: Number, arguments: list[str]) -> Steps:
        self._configure(short, span, arguments)
        return (yield from self._read())

    def _read(self) -> Steps:
        yield from self._initiate()
        return self._fetch()

    def _initiate(self) -> Steps:
        function, state = self._function, self.state
        meter, nplc = self._meters[function], state[f"{function} nplc"]
        # Four-wire ohms always takes a zero reading too.
        conversions = 2 if state["auto zero"] or function == "FRES" else 1
        self._readings = []
        for _ in range(state["samples"] * state["triggers"]):
            yield _SETTLING_S + conversions * nplc / self.world.settings.mains_Hz
            true = 0.0 if function == "VOLT" else self.world.probe_ohm(self.place)
            true += self.world.settings.leads_ohm if function == "RES" else 0.0
            span = meter.range_for(
                true if state[f"{function} auto"] else state[f"{function} range"]
            )
            self._readings.append(meter.read(true, span, nplc))

    def _fetch(self) -> str:
        if not self._readings:
            raise ScpiError(-230, "Data stale")
        return ",".join(f"{r if math.isfinite(r) else 9.9e37:+.8E}" for r in self._readings)
