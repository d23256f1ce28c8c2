"""The command set that the B2900 took over from the 2400: source modes, and rows of elements."""

import math
from functools import partial
from typing import ClassVar

from thermiv.drivers.sim.instruments.analog import Point
from thermiv.drivers.sim.instruments.scpi_syntax import (
    Choice,
    Number,
    ScpiError,
    count,
    only,
    out_of_range,
    unquoted,
)
from thermiv.drivers.sim.instruments.smus.scpi_smu import (
    FUNCTIONS,
    MAX_POINTS,
    NODES,
    SENSE,
    ScpiSmu,
)
from thermiv.drivers.sim.instruments.smus.spec import staircase
from thermiv.drivers.sim.timeline import Steps

Row = dict[str, float]


class StaircaseSmu(ScpiSmu):
    """`rows` are the readings of the last sweep. NaN is "no value", and infinity an overflow."""

    # In the order in which they are always sent.
    element_names: ClassVar[tuple[str, ...]]
    default_functions: ClassVar[tuple[str, ...]]
    default_points: ClassVar[int]

    def status(self, point: Point, overflowed: bool) -> dict[int, bool]:
        """The bits of a reading's status word."""
        raise NotImplementedError

    def define(self) -> None:
        super().define()
        for quantity in NODES:
            self._define_staircase(quantity)
        sweep = f"{self.source_node}:SWEep"
        self.setting(f"{sweep}:RANGing", "ranging", Choice("BEST", "AUTO", "FIXed"))
        self.setting(f"{sweep}:SPACing", "spacing", Choice("LINear", "LOGarithmic"))
        self.setting(f"{sweep}:DIRection", "direction", Choice("UP", "DOWN"))
        self.setting(f"{sweep}:POINts", "points", count(1, MAX_POINTS, self.default_points))
        node = f"{SENSE}:FUNCtion"
        self.command(f"{node}[:ON]", lambda names: self.enable(_named(names)))
        self.command(f"{node}[:ON]:ALL", lambda _: self.enable(set(FUNCTIONS)))
        self.command(f"{node}:OFF", lambda names: self.functions.difference_update(_named(names)))
        self.command(f"{node}:OFF:ALL", lambda _: self.functions.clear())
        self.setting(f"{SENSE}:RESistance:MODE", "ohms mode", Choice("MANual", "AUTO"))
        self.setting(":FORMat:BORDer", "byte order", Choice("NORMal", "SWAPped"))
        self.setting(":TRACe:FEED:CONTrol", "feed control", Choice("NEVer", "NEXT"))
        self.setting(":TRACe:FEED", "feed", Choice("SENSe[1]"))
        self.command(":TRACe:POINts:ACTual?", lambda _: len(self.buffer))
        self.command(":TRACe:CLEar", lambda _: self.buffer.clear())

    def reset(self) -> None:
        self.abort()
        self.functions = set(self.default_functions)
        self.elements = list(self._all_elements)
        self.rows: list[Row] = []
        self.buffer: list[Row] = []
        super().reset()

    def enable(self, functions: set[str]) -> None:
        self.functions |= functions

    def choose_elements(self, arguments: list[str]) -> None:
        if not arguments:
            raise ScpiError(-109, "Missing parameter")
        chosen = set(map(Choice(*self.element_names).parse, arguments))
        self.elements = [element for element in self._all_elements if element in chosen]

    def levels(self) -> list[float]:
        """Those of the sweep as it is set up, once it is sure that they can be sourced."""
        state, source = self.state, self.state["source"]
        levels: list[float] = [state[source]]
        if state[f"{source} mode"] == "LIST":
            levels = self.lists[source]
        elif state[f"{source} mode"] == "SWE":
            ends = state[f"{source} start"], state[f"{source} stop"]
            levels = staircase(*ends, state["points"], log=state["spacing"] == "LOG")
        self.check_power(source, max(map(abs, levels)), self.limit)
        return levels[::-1] if state["direction"] == "DOWN" else levels

    def step_through(self, levels: list[float], points: int, delay_s: float) -> Steps:
        """A count beyond the end of the list starts it again."""
        state, source = self.state, self.state["source"]
        source_range = self.fixed_range
        if state[f"{source} mode"] != "FIX":
            ranging = {"BEST": max(map(abs, levels)), "FIX": state[f"{source} source range"]}
            source_range = ranging.get(state["ranging"])
        for index in range(points):
            level = levels[index % len(levels)]
            point = yield from self.take(level, source_range, delay_s)
            self.rows.append(self._row(level, point))
            if state["feed control"] == "NEXT":
                self.buffer.append(self.rows[-1])
                if len(self.buffer) >= state["buffer size"]:
                    state["feed control"] = "NEV"

    @property
    def _all_elements(self) -> list[str]:
        return [Choice(name).default for name in self.element_names]

    def _row(self, level: float, point: Point) -> Row:
        row = dict.fromkeys(self._all_elements, math.nan)
        # A sourced quantity that is not measured comes back as it was programmed.
        row[self.state["source"]] = row["SOUR"] = level
        volts, amps = point.voltage_V, point.current_A
        ohms = volts / amps if amps and math.isfinite(volts + amps) else math.inf
        measured = {"VOLT": volts, "CURR": amps, "RES": ohms}
        row.update({name: measured[name] for name in self.functions})
        overflowed = any(math.isinf(measured[name]) for name in self.functions)
        row["STAT"] = sum(is_set << bit for bit, is_set in self.status(point, overflowed).items())
        row["TIME"] = self.world.now % 100_000
        return row

    def _define_staircase(self, quantity: str) -> None:
        most, node = self.spec.most(quantity), f"{self.source_node}:{NODES[quantity]}"
        state, start, stop = self.state, f"{quantity} start", f"{quantity} stop"
        level, width = Number(-most, most, 0), Number(-2 * most, 2 * most, 0)

        def set_step(arguments: list[str]) -> None:
            step = width.parse(only(arguments))
            steps = abs((state[stop] - state[start]) / step) if step else math.inf
            if not steps < MAX_POINTS:
                raise out_of_range()
            state["points"] = math.floor(steps + 1e-9) + 1

        def show_step(_: list[str]) -> str:
            return width.show((state[stop] - state[start]) / max(state["points"] - 1, 1))

        def place(is_centre: bool, arguments: list[str]) -> None:
            value = width.parse(only(arguments))
            centre = value if is_centre else (state[start] + state[stop]) / 2
            half = (state[stop] - state[start] if is_centre else value) / 2
            if abs(centre) + abs(half) > most:
                raise out_of_range()
            state[start], state[stop] = centre - half, centre + half

        self.setting(f"{node}:MODE", f"{quantity} mode", Choice("FIXed", "LIST", "SWEep"))
        self.setting(f"{node}:STARt", start, level)
        self.setting(f"{node}:STOP", stop, level)
        self.command(f"{node}:STEP", set_step)
        self.command(f"{node}:STEP?", show_step)
        self.command(f"{node}:CENTer", partial(place, True))
        self.command(f"{node}:SPAN", partial(place, False))


def _named(arguments: list[str]) -> set[str]:
    return {Choice(*FUNCTIONS.values()).parse(unquoted(text)) for text in arguments}
