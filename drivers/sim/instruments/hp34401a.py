"""HP 34401A multimeter, with a resistive probe on its terminals."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from thermiv.drivers.sim.instruments.analog import Converter, Range
from thermiv.drivers.sim.instruments.scpi import ScpiInstrument
from thermiv.drivers.sim.instruments.scpi_syntax import (
    Choice,
    Number,
    ScpiError,
    Switch,
    conflict,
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
_AMPS = tuple(Range(full, 0.05, 1e-4 * full, 1e-6 * full) for full in (0.01, 0.1, 1, 3))
# Each function's header, and its ranges. Only the ohms see anything on these terminals.
_FUNCTIONS = {
    "VOLT": ("VOLTage[:DC]", _VOLTS),
    "VOLT:RAT": ("VOLTage[:DC]:RATio", _VOLTS),
    "VOLT:AC": ("VOLTage:AC", _VOLTS),
    "CURR": ("CURRent[:DC]", _AMPS),
    "CURR:AC": ("CURRent:AC", _AMPS[2:]),
    "RES": ("RESistance", _OHMS),
    "FRES": ("FRESistance", _OHMS),
    "FREQ": ("FREQuency", _VOLTS),
    "PER": ("PERiod", _VOLTS),
    "CONT": ("CONTinuity", _OHMS[1:2]),
    "DIOD": ("DIODe", _VOLTS[1:2]),
}
# The resolution that each integration time gives, as a part of the range.
_RESOLUTIONS = {0.02: 1e-4, 0.2: 1e-5, 1: 3e-6, 10: 1e-6, 100: 3e-7}
_SETTLING_S = 0.0015
_MEMORY = 512


def _steps(offered: Sequence[float], default: float) -> Number:
    """A setting that takes the next of its steps at or above what is asked."""
    return Number(0, offered[-1], default, "+.8E", lambda x: next(n for n in offered if n >= x))


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    resource = bench.serve(Hp34401a(bench.world, place))
    return {"driver": "hp34401a", "resource": resource, "probe": bench.world.settings.probe}


class Hp34401a(ScpiInstrument):
    identity = "HEWLETT-PACKARD,34401A,0,11-5-2"
    error_queue_size = 20
    no_error = '+0,"No error"'

    def define(self) -> None:
        kinds = dict.fromkeys([_OHMS, *(ranges for _, ranges in _FUNCTIONS.values())])
        made = {ranges: Converter(ranges, self.random, overrange=1.2) for ranges in kinds}
        self._meters = {short: made[ranges] for short, (_, ranges) in _FUNCTIONS.items()}
        for short in _FUNCTIONS:
            self._define_function(short)
        self.command("[:SENSe]:FUNCtion", self._choose)
        self.command("[:SENSe]:FUNCtion?", lambda _: f'"{self._function}"')
        self.setting("[:SENSe]:ZERO:AUTO", "auto zero", Switch(True))
        self.command("[:SENSe]:ZERO:AUTO", self._zero)
        self.setting("[:SENSe]:DETector:BANDwidth", "bandwidth", _steps((3, 20, 200), 20))
        self.setting(":INPut:IMPedance:AUTO", "high impedance", Switch(False))
        self.setting(":SAMPle:COUNt", "samples", count(1, 50_000, 1))
        self.setting(":TRIGger:COUNt", "triggers", count(1, 50_000, 1))
        self.setting(":TRIGger:SOURce", "trigger", Choice("IMMediate", "BUS", "EXTernal"))
        self.setting(":TRIGger:DELay:AUTO", "delay auto", Switch(True))
        delay = Number(0, 3600, _SETTLING_S, "+.8E")
        self.setting(":TRIGger:DELay", "delay", delay, partial(self._fix, "delay"))
        self.setting(":DISPlay", "display", Switch(True))
        self.command(":DISPlay:TEXT", lambda given: self._show(unquoted(only(given))))
        self.command(":DISPlay:TEXT?", lambda _: f'"{self._text}"')
        self.command(":DISPlay:TEXT:CLEar", lambda _: self._show(""))
        self.setting(":SYSTem:BEEPer:STATe", "beeper", Switch(True))
        self.command(":SYSTem:VERSion?", lambda _: "1991.0")
        self.command(":INITiate", lambda _: self._initiate())
        self.command("*TRG", lambda _: self._bus_trigger())
        self.command(":FETCh?", lambda _: self._fetch())
        self.command(":READ?", lambda _: self._read())
        self.command(":DATA:POINts?", lambda _: f"{len(self._readings):+d}")
        self.command(":ROUTe:TERMinals?", lambda _: "FRON")
        self.accept(":SYSTem:REMote", ":SYSTem:RWLock", ":SYSTem:LOCal", ":SYSTem:BEEPer")

    def _define_function(self, short: str) -> None:
        node, ranges = _FUNCTIONS[short]
        sense, default = f"[:SENSe]:{node}", ranges[len(ranges) // 2].full
        span = Number(0, ranges[-1].full, default, "+.8E", self._meters[short].snap)
        self.command(f":CONFigure:{node}", partial(self._configure, short, span))
        self.command(f":MEASure:{node}?", partial(self._measure, short, span))
        if short in ("VOLT:RAT", "CONT", "DIOD"):
            return
        counts = short in ("FREQ", "PER")
        ranging = f"{sense}:VOLTage:RANGe" if counts else f"{sense}:RANGe"
        self.setting(f"{ranging}:AUTO", f"{short} auto", Switch(True))
        self.setting(ranging, f"{short} range", span, partial(self._fix, short))
        if counts:
            self.setting(f"{sense}:APERture", f"{short} gate", _steps((0.01, 0.1, 1), 0.1))
            return
        if not short.endswith("AC"):
            self.setting(f"{sense}:NPLCycles", f"{short} nplc", _steps(list(_RESOLUTIONS), 10))
        self.command(f"{sense}:RESolution", lambda given: self._resolve(short, only(given)))
        self.command(f"{sense}:RESolution?", lambda _: f"{self._resolution(short):+.8E}")

    def reset(self) -> None:
        self._function, self._text, self._triggers_due = "VOLT", "", 0
        self._readings: list[float] = []
        self.state = {key: value for key, value in self.state.items() if key.startswith("*")}
        super().reset()

    def _fix(self, short: str, _: float) -> None:
        self.state[f"{short} auto"] = False

    def _show(self, text: str) -> None:
        self._text = text[:12]

    def _choose(self, arguments: list[str]) -> None:
        headers = (node for node, _ in _FUNCTIONS.values())
        self._function = Choice(*headers).parse(unquoted(only(arguments)))

    def _zero(self, arguments: list[str]) -> None:
        text = only(arguments)
        self.state["auto zero"] = text.upper() != "ONCE" and Switch(True).parse(text)

    def _resolution(self, short: str) -> float:
        part = _RESOLUTIONS[self.state.get(f"{short} nplc", 10)]
        return float(part * self.state[f"{short} range"])

    def _resolve(self, short: str, text: str) -> None:
        if self.state[f"{short} auto"] and not text.isalpha():
            raise conflict()
        full = self.state[f"{short} range"]
        part = Number(3e-7 * full, full, 1e-6 * full).parse(text) / full
        enough = (nplc for nplc, given in _RESOLUTIONS.items() if given <= part * (1 + 1e-9))
        self.state[f"{short} nplc"] = next(enough)

    def _configure(self, short: str, span: Number, arguments: list[str]) -> None:
        automatic = not arguments or matches("DEFault", arguments[0])
        if not automatic:
            self.state[f"{short} range"] = span.parse(arguments[0])
        self.state.update({f"{short} auto": automatic, f"{short} nplc": 10, "delay auto": True})
        self.state.update(samples=1, triggers=1, trigger="IMM")
        self._function = short
        if (
            arguments[1:]
            and not matches("DEFault", arguments[1])
            and f"{short} range" in self.state
        ):
            self._resolve(short, arguments[1])

    def _measure(self, short: str, span: Number, arguments: list[str]) -> Steps:
        self._configure(short, span, arguments)
        return (yield from self._read())

    def _read(self) -> Steps:
        if self.state["trigger"] != "IMM":
            # Nothing on the bench is wired to its external trigger.
            raise ScpiError(-214, "Trigger deadlock")
        self._readings = []
        yield from self._sample(self.state["samples"] * self.state["triggers"])
        return self._fetch()

    def _initiate(self) -> Steps:
        state = self.state
        if state["samples"] * state["triggers"] > _MEMORY:
            raise ScpiError(531, "Insufficient memory")
        self._readings = []
        if state["trigger"] == "IMM":
            yield from self._sample(state["samples"] * state["triggers"])
        else:
            self._triggers_due = state["triggers"]

    def _bus_trigger(self) -> Steps:
        if self.state["trigger"] != "BUS" or not self._triggers_due:
            raise ScpiError(-211, "Trigger ignored")
        self._triggers_due -= 1
        yield from self._sample(self.state["samples"])

    def _sample(self, readings: int) -> Steps:
        function, state = self._function, self.state
        meter, nplc = self._meters[function], state.get(f"{function} nplc", 1)
        # Four-wire ohms always takes a zero reading too.
        conversions = 2 if state["auto zero"] or function == "FRES" else 1
        delay_s = _SETTLING_S if state["delay auto"] else state["delay"]
        for _ in range(readings):
            yield delay_s + conversions * nplc / self.world.settings.mains_Hz
            true = self._true_value()
            is_auto = state.get(f"{function} auto", True)
            span = meter.range_for(true if is_auto else state[f"{function} range"])
            state[f"{function} range"] = span.full
            is_silent = function in ("FREQ", "PER")
            self._readings.append(0.0 if is_silent else meter.read(true, span, nplc))

    def _true_value(self) -> float:
        ohm = self.world.probe_ohm(self.place)
        with_leads = ohm + self.world.settings.leads_ohm
        seen = {"FRES": ohm, "RES": with_leads, "CONT": with_leads, "DIOD": 1e-3 * with_leads}
        return math.inf if self._function == "VOLT:RAT" else seen.get(self._function, 0.0)

    def _fetch(self) -> str:
        if not self._readings:
            raise ScpiError(-230, "Data stale")
        return ",".join(f"{r if math.isfinite(r) else 9.9e37:+.8E}" for r in self._readings)
