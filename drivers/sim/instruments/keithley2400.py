"""Keithley 2400, after the Series 2400 User's Manual and its specifications."""

import math
import struct
from functools import partial
from typing import Any

from thermiv.drivers.sim.instruments.analog import Point, Range, SmuChannel
from thermiv.drivers.sim.instruments.keithley2400_commands import QUANTITIES, define_settings
from thermiv.drivers.sim.instruments.scpi import ScpiInstrument
from thermiv.drivers.sim.instruments.scpi_syntax import (
    Choice,
    Number,
    ScpiError,
    conflict,
    matches,
    unquoted,
)
from thermiv.drivers.sim.timeline import Steps
from thermiv.drivers.sim.workbench import Workbench

# Noise is a fifth of the specified peak-to-peak figure.
VOLTS = (
    Range(0.2, 0.012, 300e-6, 1e-6),
    Range(2, 0.012, 300e-6, 10e-6),
    Range(20, 0.015, 1.5e-3, 100e-6),
    Range(200, 0.015, 10e-3, 1e-3),
)
AMPS = (
    Range(1e-6, 0.029, 300e-12, 1e-12),
    Range(1e-5, 0.027, 700e-12, 1e-11),
    Range(1e-4, 0.025, 6e-9, 1e-10),
    Range(1e-3, 0.027, 60e-9, 1e-9),
    Range(1e-2, 0.035, 600e-9, 1e-8),
    Range(1e-1, 0.055, 6e-6, 1e-7),
    Range(1, 0.22, 570e-6, 1e-6),
)
_OVERFLOW, _NO_VALUE = 9.9e37, 9.91e37
_MAX_POINTS = 2500
_POINT_OVERHEAD_S, _AUTO_DELAY_S, _RANGE_CHANGE_S = 0.001, 0.002, 0.02
_ELEMENTS = Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_ELEMENT_ORDER = ("VOLT", "CURR", "RES", "TIME", "STAT")
_FUNCTIONS = Choice("VOLTage[:DC]", "CURRent[:DC]", "RESistance")
_NAMES = {"VOLT": "voltage", "CURR": "current"}

Row = dict[str, float]


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    table = {"driver": "keithley2400", "resource": bench.serve(Keithley2400(bench.world, place))}
    return {**table, "wires": 4} if place == "source" else {**table, "max_voltage_V": 21.0}


class Keithley2400(ScpiInstrument):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,SIM2400,C30   Mar 17 2006 09:29:29/A02  /K/J"

    def define(self) -> None:
        self.channel = SmuChannel(self.world, self.place, self.random, VOLTS, AMPS)
        define_settings(self, self.channel)
        for short, (long, most) in QUANTITIES.items():
            source = f":SOURce[1]:LIST:{long}"
            self.command(source, partial(self._load_list, short, most, False))
            self.command(f"{source}:APPend", partial(self._load_list, short, most, True))
            self.command(f"{source}?", partial(self._show_list, short))
            self.command(f"{source}:POINts?", partial(self._count_list, short))
            self.command(f"[:SENSe[1]]:{long}[:DC]:PROTection:TRIPped?", partial(self._at, short))
        for short, node in (
            ("VOLT", ":VOLTage[:DC]"),
            ("CURR", ":CURRent[:DC]"),
            ("RES", ":RESistance"),
        ):
            self.command(f":CONFigure{node}", partial(self._configure, short))
            self.command(f":MEASure{node}?", partial(self._measure, short))
        self.command(":MEASure?", partial(self._measure, None))
        functions = "[:SENSe[1]]:FUNCtion"
        self.command(f"{functions}[:ON]", self._enable)
        self.command(f"{functions}[:ON]?", self._show_functions)
        self.command(f"{functions}[:ON]:ALL", lambda _: self._enable(["'VOLT'", "'CURR'", "'RES'"]))
        self.command(f"{functions}:OFF", lambda named: self._disable(self._named(named)))
        self.command(f"{functions}:OFF:ALL", lambda _: self._disable(set(self._functions)))
        self.command(":FORMat:ELEMents[:SENSe[1]]", self._choose_elements)
        self.command(":FORMat:ELEMents[:SENSe[1]]?", lambda _: ",".join(self._elements))
        self.command(":INITiate[:IMMediate]", lambda _: self._initiate())
        self.command(":FETCh?", lambda _: self._formatted(self._rows))
        self.command(":READ?", lambda _: self._read())
        self.command(":TRACe:DATA?", lambda _: self._formatted(self._buffer))
        self.command(":TRACe:POINts:ACTual?", lambda _: len(self._buffer))
        self.command(":TRACe:CLEar", lambda _: self._buffer.clear())
        self.command(":SYSTem:PRESet", lambda _: self.reset())
        self.accept(":ABORt")

    def reset(self) -> None:
        self._lists = {"VOLT": [0.0], "CURR": [0.0]}
        self._functions = {"CURR"}
        self._elements = list(_ELEMENT_ORDER)
        self._rows: list[Row] = []
        self._buffer: list[Row] = []
        super().reset()

    def interrupts(self, message: str) -> bool:
        header = message.partition(";")[0].strip()
        return any(matches(p, header) for p in ("[:]ABORt", "*RST", "[:]SYSTem:PRESet"))

    def status_byte(self) -> int:
        is_full = len(self._buffer) >= self.state["buffer size"]
        measurement = int(is_full and bool(self.state["measurement enable"] & 512))
        return super().status_byte() | measurement | 64 * int(measurement & self.state["*SRE"])

    def changed(self) -> None:
        source, limit = self._source_and_limit()
        self.channel.apply(self.state["output"], _NAMES[source], self.state[source], limit)

    def _source_and_limit(self) -> tuple[str, float]:
        source = self.state["source"]
        return source, abs(self.state[f"{_other(source)} limit"])

    def _load_list(self, short: str, most: float, append: bool, arguments: list[str]) -> None:
        values = [Number(-most, most, 0).parse(text) for text in arguments]
        kept = self._lists[short] if append else []
        if not values:
            raise ScpiError(-109, "Missing parameter")
        if len(values) > 100 or len(kept) + len(values) > _MAX_POINTS:
            raise ScpiError(-223, "Too much data")
        self._lists[short] = kept + values

    def _show_list(self, short: str, _: list[str]) -> str:
        return ",".join(f"{value:+.6E}" for value in self._lists[short])

    def _count_list(self, short: str, _: list[str]) -> int:
        return len(self._lists[short])

    def _at(self, limited: str, _: list[str]) -> int:
        source = self.state["source"]
        if not self.state["output"] or source == limited:
            return 0
        point = self._point(self.state[source], None)
        return int(point.limited or point.range_limited)

    def _named(self, arguments: list[str]) -> set[str]:
        return {_FUNCTIONS.parse(unquoted(text)) for text in arguments}

    def _enable(self, arguments: list[str]) -> None:
        named = self._named(arguments)
        self._functions = named | self._functions if self.state["concurrent"] else named

    def _disable(self, named: set[str]) -> None:
        self._functions -= named

    def _show_functions(self, _: list[str]) -> str:
        names = [f for f in _ELEMENT_ORDER if f in self._functions]
        return ",".join('"RES"' if name == "RES" else f'"{name}:DC"' for name in names)

    def _choose_elements(self, arguments: list[str]) -> None:
        chosen = set(map(_ELEMENTS.parse, arguments))
        self._elements = [element for element in _ELEMENT_ORDER if element in chosen]

    def _configure(self, function: str | None, _: list[str]) -> None:
        """As the manual warns, this switches the output on."""
        if function:
            self._functions.add(function)
            self.state.update({f"{function} auto range": True, "nplc": 1.0})
        self.state.update(
            {"arm count": 1, "trigger count": 1, "trigger delay": 0.0, "auto zero": True},
            output=True,
        )
        self.changed()

    def _measure(self, function: str | None, arguments: list[str]) -> Steps:
        self._configure(function, arguments)
        return (yield from self._read())

    def _read(self) -> Steps:
        yield from self._initiate()
        return self._formatted(self._rows)

    def _initiate(self) -> Steps:
        state = self.state
        source, limit = self._source_and_limit()
        levels = self._levels(source)
        if not state["output"] and not state["auto off"]:
            raise ScpiError(803, "Not permitted with OUTPUT off")
        if state["arm count"] * state["trigger count"] > _MAX_POINTS:
            raise conflict()
        peak = max(map(abs, levels))
        volts, amps = (peak, limit) if source == "VOLT" else (limit, peak)
        if volts > 21 and amps > 0.105:
            raise ScpiError(826, "Attempt to exceed power limit")
        self._rows = []
        try:
            for index in range(state["arm count"] * state["trigger count"]):
                level = levels[index % state["trigger count"] % len(levels)]
                self.channel.apply(True, _NAMES[source], level, limit)
                yield self._point_s()
                point = self._point(level, peak)
                yield point.range_changes * _RANGE_CHANGE_S
                self._store(self._row(level, point))
        finally:
            state["output"] = state["output"] and not state["auto off"]
            self.changed()

    def _levels(self, source: str) -> list[float]:
        state = self.state
        if state[f"{source} mode"] == "FIX":
            return [state[source]]
        if state[f"{source} mode"] == "LIST":
            return self._lists[source]
        start, stop, points = state[f"{source} start"], state[f"{source} stop"], state["points"]
        shares = [index / (points - 1) for index in range(points)]
        if state["spacing"] == "LIN":
            return [start + share * (stop - start) for share in shares]
        if start * stop <= 0:
            raise conflict()
        return [start * (stop / start) ** share for share in shares]

    def _point_s(self) -> float:
        state = self.state
        conversions = max(len(self._functions - {"RES"}), 1) * (3 if state["auto zero"] else 1)
        conversions *= state["average count"] if state["average"] else 1
        delay_s = state["trigger delay"] + (
            _AUTO_DELAY_S if state["auto delay"] else state["delay"]
        )
        return float(_POINT_OVERHEAD_S + delay_s + conversions * state["nplc"] / state["mains"])

    def _point(self, level: float, peak: float | None) -> Point:
        state = self.state
        source, limit = self._source_and_limit()
        other = _other(source)
        fixed = None if state[f"{source} source auto"] else state[f"{source} source range"]
        if peak is not None and state[f"{source} mode"] != "FIX":
            ranging = {"BEST": peak, "AUTO": None, "FIX": state[f"{source} source range"]}
            fixed = ranging[state["ranging"]]
        if fixed:
            most = 1.05 * self.channel.meter[_NAMES[source]].snap(fixed)
            level = min(max(level, -most), most)
        return self.channel.measure(
            _NAMES[source],
            level,
            limit,
            four_wire=state["remote sense"],
            nplc=state["nplc"] * (state["average count"] if state["average"] else 1),
            source_range=fixed,
            measure_range=None if state[f"{other} auto range"] else state[f"{other} range"],
        )

    def _row(self, level: float, point: Point) -> Row:
        state, on = self.state, self._functions
        row = dict.fromkeys(_ELEMENT_ORDER, _NO_VALUE)
        # A sourced quantity that is not measured comes back as it was programmed.
        row[state["source"]] = level
        measured = {"VOLT": point.voltage_V, "CURR": point.current_A}
        measured["RES"] = point.voltage_V / point.current_A if point.current_A else math.inf
        overflowed = any(not math.isfinite(measured[name]) for name in on)
        row.update(
            {name: measured[name] if math.isfinite(measured[name]) else _OVERFLOW for name in on}
        )
        bits = {
            0: overflowed,
            2: state["terminals"] == "FRON",
            3: point.limited,
            11: "VOLT" in on,
            12: "CURR" in on,
            13: "RES" in on,
            14: state["source"] == "VOLT",
            15: state["source"] == "CURR",
            16: point.range_limited,
            22: state["remote sense"],
        }
        row["STAT"] = sum(1 << bit for bit, is_set in bits.items() if is_set)
        row["TIME"] = self.world.now % 100_000
        return row

    def _store(self, row: Row) -> None:
        self._rows.append(row)
        if self.state["feed control"] == "NEXT":
            self._buffer.append(row)
            if len(self._buffer) >= self.state["buffer size"]:
                self.state["feed control"] = "NEV"

    def _formatted(self, rows: list[Row]) -> bytes:
        if not rows:
            raise ScpiError(-230, "Data corrupt or stale")
        values = [row[element] for row in rows for element in self._elements]
        if self.state["format"] == "ASC":
            return ",".join(f"{value:+.6E}" for value in values).encode()
        order = "<" if self.state["byte order"] == "SWAP" else ">"
        return b"#0" + struct.pack(f"{order}{len(values)}f", *values)


def _other(quantity: str) -> str:
    return "CURR" if quantity == "VOLT" else "VOLT"
