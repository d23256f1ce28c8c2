"""Keithley 2450 in its own SCPI command set, after its Reference Manual and specifications."""

import itertools
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from thermiv.drivers.sim.instruments.analog import Range
from thermiv.drivers.sim.instruments.scpi_syntax import (
    Choice,
    Number,
    ScpiError,
    Switch,
    conflict,
    count,
    only,
    out_of_range,
    unquoted,
)
from thermiv.drivers.sim.instruments.smus.keithley2450_buffers import (
    Buffer,
    Buffers,
    Reading,
    calendar,
)
from thermiv.drivers.sim.instruments.smus.keithley2450_settings import define_settings
from thermiv.drivers.sim.instruments.smus.scpi_smu import FUNCTIONS, NODES, SENSE, ScpiSmu
from thermiv.drivers.sim.instruments.smus.spec import Spec, other, staircase
from thermiv.drivers.sim.timeline import Steps
from thermiv.drivers.sim.workbench import Workbench

SPEC = Spec(
    volts=(
        Range(0.02, 0.1, 150e-6, 1e-6),
        Range(0.2, 0.012, 200e-6, 1e-6),
        Range(2, 0.012, 300e-6, 10e-6),
        Range(20, 0.015, 1e-3, 100e-6),
        Range(200, 0.015, 10e-3, 1e-3),
    ),
    amps=(
        Range(1e-8, 0.1, 50e-12, 0.5e-12),
        Range(1e-7, 0.06, 100e-12, 0.5e-12),
        Range(1e-6, 0.025, 300e-12, 5e-12),
        Range(1e-5, 0.025, 700e-12, 40e-12),
        Range(1e-4, 0.02, 6e-9, 400e-12),
        Range(1e-3, 0.02, 60e-9, 5e-9),
        Range(1e-2, 0.02, 600e-9, 40e-9),
        Range(1e-1, 0.025, 6e-6, 100e-9),
        Range(1, 0.03, 500e-6, 3e-6),
    ),
    corners=((21.0, 1.05), (210.0, 0.105)),
    least_limit={"VOLT": 0.02, "CURR": 1e-9},
    default_limit={"VOLT": 21.0, "CURR": 105e-6},
    point_s=0.0005,
    range_change_s=0.01,
)
_AUTO_DELAY_S, _SHORTEST_DELAY_S = 0.002, 50e-6
_POINTS, _REPEATS = count(2, 1_000_000, 2), count(0, 268_435_455, 1)


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    return SPEC.rig_table("keithley2450", bench.serve(Keithley2450(bench.world, place)), place)


@dataclass(frozen=True)
class _Model:
    """A trigger model that sweeps. No repeats at all means without end."""

    source: str
    levels: list[float]
    delay_s: float
    repeats: int
    source_range: float | None
    stops_at_limit: bool
    buffer: Buffer


class Keithley2450(ScpiSmu):
    """After *LANG and a restart, it answers only the common commands: the rest is not simulated."""

    identity = "KEITHLEY INSTRUMENTS,MODEL 2450,SIM2450,1.6.7c"
    spec = SPEC
    error_queue_size = 1000
    no_error = '0,"No error;0;0 0"'
    language = _next_language = "SCPI"

    def define(self) -> None:
        super().define()
        define_settings(self)
        self.buffers = Buffers(self)
        for quantity, node in NODES.items():
            sweep = f":SOURce[1]:SWEep:{node}"
            self.command(f"{sweep}:LIST", partial(self._build_list, quantity))
            for shape in ("LINear", "LINear:STEP", "LOG"):
                self.command(f"{sweep}:{shape}", partial(self._build_staircase, quantity, shape))
        for function, node in FUNCTIONS.items():
            self.command(f":MEASure:{node}?", partial(self._read, function))
        for query in (":MEASure?", ":READ?"):
            self.command(query, partial(self._read, None))
        self.command(":TRACe:TRIGger", partial(self._read, None))
        self.command(f"{SENSE}:FUNCtion[:ON]", self._choose_function)
        self.command(f"{SENSE}:FUNCtion[:ON]?", self._show_function)
        self.command(":INITiate[:IMMediate]", lambda _: self._initiate())
        self.command(":ABORt", lambda _: self.abort())
        self.command(":TRIGger:STATe?", lambda _: f"{self._progress};{self._progress};0")
        self.command("*LANG", self._choose_language)
        self.command("*LANG?", lambda _: self.language)

    def execute(self, message: str) -> Steps:
        if self.language != "SCPI" and not message.startswith("*"):
            self.queue_error(ScpiError(-285, "TSP Syntax error"))
            return None
        return (yield from super().execute(message))

    def power_on(self) -> None:
        self.language = self._next_language
        super().power_on()

    def reset(self) -> None:
        self._function = "CURR"
        super().reset()
        self.buffers.reset()
        self._model: _Model | None = None
        self._progress = "EMPTY"

    def show_error(self, error: ScpiError) -> str:
        return f'{error.code},"{error.text};1;{calendar(self.world.now):%Y/%m/%d %H:%M:%S}.000"'

    def limit_node(self, limited: str) -> str:
        return f":SOURce[1]:{NODES[other(limited)]}:{limited[0].replace('C', 'I')}LIMit"

    def protection_V(self) -> float:
        return float(self.state["protection"].removeprefix("PROT").replace("NONE", "inf"))

    def is_four_wire(self) -> bool:
        return bool(self._own("remote sense") and self.state["output"])

    def cycles(self) -> float:
        return float(
            self._own("nplc") * (self._own("average count") if self._own("average") else 1)
        )

    def conversions(self) -> int:
        quantities = 2 if self.state[f"{self.state['source']} readback"] else 1
        return quantities + 2 * bool(self._own("auto zero"))

    def _own(self, key: str) -> Any:
        return self.state[f"{self._function} {key}"]

    def _choose_language(self, arguments: list[str]) -> None:
        self._next_language = Choice("SCPI", "TSP", "SCPI2400").parse(only(arguments))

    def _choose_function(self, arguments: list[str]) -> None:
        self._function = Choice(*FUNCTIONS.values()).parse(unquoted(only(arguments)))

    def _show_function(self, _: list[str]) -> str:
        return '"RES"' if self._function == "RES" else f'"{self._function}:DC"'

    def _build_list(self, source: str, arguments: list[str]) -> None:
        start, delay, repeats, stops, *name = _padded(arguments, 1, "0", "1", "ON")
        levels = self.lists[source][int(count(1, len(self.lists[source]), 1).parse(start)) - 1 :]
        fixed = (
            None if self.state[f"{source} source auto"] else self.state[f"{source} source range"]
        )
        self._build(source, levels, fixed, [delay, repeats, stops, *name])

    def _build_staircase(self, source: str, shape: str, arguments: list[str]) -> None:
        given = _padded(arguments, 3, "-1", "1", "BEST", "ON", "OFF")
        third, delay, repeats, ranging, stops, dual, *name = given[2:]
        level = Number(-SPEC.most(source), SPEC.most(source), 0)
        start, stop = map(level.parse, given[:2])
        if shape == "LINear:STEP":
            if not (step := level.parse(third)) > 0:
                raise out_of_range()
            third = repr(min(abs(stop - start) / step, 1e9) + 1)
        levels = staircase(start, stop, int(_POINTS.parse(third)), log=shape == "LOG")
        if Switch(False).parse(dual):
            levels += levels[::-1]
        ranges = {"BEST": max(map(abs, levels)), "FIX": self.state[f"{source} source range"]}
        fixed = ranges.get(Choice("BEST", "AUTO", "FIXed").parse(ranging))
        self._build(source, levels, fixed, [delay, repeats, stops, *name])

    def _build(
        self, source: str, levels: list[float], fixed: float | None, rest: list[str]
    ) -> None:
        delay_s = Number(-1, 1e4, 0).parse(rest[0])
        if delay_s not in (-1, 0) and delay_s < _SHORTEST_DELAY_S:
            raise out_of_range()
        limit = self.state[f"{other(source)} limit"]
        if self.is_sweeping or not SPEC.allows(source, max(map(abs, levels)), limit):
            raise conflict()
        self._model = _Model(
            source,
            levels,
            max(delay_s, 0.0),
            int(_REPEATS.parse(rest[1])),
            fixed,
            Switch(True).parse(rest[2]),
            self.buffers.named(rest[3:]),
        )
        self._progress = "IDLE"

    def _initiate(self) -> None:
        if self.is_sweeping:
            raise ScpiError(-213, "Init ignored")
        if self._model:
            self.launch(self._run(self._model))

    def _run(self, model: _Model) -> Steps:
        """The model's own blocks switch on and off, so an abort leaves the output on."""
        self._progress, self.state["source"] = "RUNNING", model.source
        model.buffer.clear()
        self.switch(True)
        rounds = range(model.repeats) if model.repeats else itertools.count()
        try:
            for level in (level for _ in rounds for level in model.levels):
                self.state[model.source] = level
                limited = yield from self._store(model.buffer, model.source_range, model.delay_s)
                if limited and model.stops_at_limit:
                    break
        except GeneratorExit:
            self._progress = "ABORTED"
            raise
        self._progress = "IDLE"
        self.switch(False)

    def _read(self, function: str | None, arguments: list[str]) -> Steps:
        if self.is_sweeping:
            raise conflict()
        buffer = self.buffers.named(arguments)
        self._function = function or self._function
        for _ in range(self.state["count"]):
            yield from self._store(buffer, self.fixed_range, 0.0)
        return self.buffers.latest(arguments)

    def _store(self, buffer: Buffer, source_range: float | None, delay_s: float) -> Steps:
        """Take a reading at the present level, and say whether it was in compliance."""
        state, source = self.state, self.state["source"]
        delay_s += _AUTO_DELAY_S if state[f"{source} auto delay"] else state[f"{source} delay"]
        point = yield from self.take(state[source], source_range, delay_s)
        volts, amps = point.voltage_V, point.current_A
        ohms = volts / amps if amps and math.isfinite(volts + amps) else math.inf
        values = {"VOLT": volts, "CURR": amps, "RES": ohms}
        limited, readback = point.limited or point.range_limited, state[f"{source} readback"]
        bits = {4: point.protected, 8: readback, 32: limited}
        bits |= {64: self.is_four_wire(), 128: state["output"]}
        reading = Reading(
            function=self._function,
            value=values[self._function],
            source=source,
            source_value=values[source] if readback else state[source],
            status=8 * (state["terminals"] == "FRON"),
            source_status=sum(bit for bit, is_set in bits.items() if is_set),
            time_s=self.world.now,
        )
        buffer.append(reading)
        return limited


def _padded(arguments: list[str], required: int, *defaults: str) -> list[str]:
    if len(arguments) < required:
        raise ScpiError(-109, "Missing parameter")
    return [*arguments, *defaults[len(arguments) - required :]]
