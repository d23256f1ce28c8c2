"""What the SCPI SMUs share: levels, ranges, limits, lists, and the taking of one point."""

import math
from functools import partial
from typing import ClassVar

from thermiv.drivers.sim.instruments.analog import Point, SmuChannel
from thermiv.drivers.sim.instruments.scpi import ScpiInstrument
from thermiv.drivers.sim.instruments.scpi_syntax import (
    Choice,
    Number,
    ScpiError,
    Switch,
    conflict,
    out_of_range,
)
from thermiv.drivers.sim.instruments.smus.spec import Spec, other
from thermiv.drivers.sim.timeline import Job, Steps

NODES = {"VOLT": "VOLTage", "CURR": "CURRent"}
SENSE = "[:SENSe[1]]"
FUNCTIONS = {"VOLT": "VOLTage[:DC]", "CURR": "CURRent[:DC]", "RES": "RESistance"}
MAX_POINTS = 2500


class ScpiSmu(ScpiInstrument):
    """In `state`, each quantity has a level ("VOLT"), a "VOLT limit", and its ranges."""

    spec: ClassVar[Spec]
    source_node: ClassVar[str] = ":SOURce[1]"
    values_per_command: ClassVar[int] = 100
    range_limits: ClassVar[bool] = True
    sweep: Job | None = None

    def define(self) -> None:
        self.channel = SmuChannel(
            self.world, self.place, self.random, self.spec.volts, self.spec.amps, self.range_limits
        )
        for quantity in NODES:
            self._define_source(quantity)
            self._define_sense(quantity)
        self.setting(":OUTPut[1][:STATe]", "output", Switch(False))
        self.setting(f"{self.source_node}:FUNCtion[:MODE]", "source", Choice(*NODES.values()))
        self.setting(f"{SENSE}:RESistance:RANGe[:UPPer]", "RES range", Number(0, 2.1e8, 2e5))
        self.setting(f"{SENSE}:RESistance:RANGe:AUTO", "RES auto range", Switch(True))
        self.command(":SYSTem:LFRequency?", lambda _: self.world.settings.mains_Hz)
        self.command(":SYSTem:ERRor:COUNt?", lambda _: len(self.errors))
        self.command("*OPC", self._mark_when_complete)
        self.command("*OPT?", lambda _: 0)
        self.accept(":SYSTem:BEEPer[:IMMediate]", ":STATus:PRESet", "*TRG")

    def limit_node(self, limited: str) -> str:
        return f"{SENSE}:{FUNCTIONS[limited]}:PROTection"

    def power_error(self) -> ScpiError:
        return conflict()

    def protection_V(self) -> float:
        return math.inf

    def is_four_wire(self) -> bool:
        return bool(self.state["remote sense"])

    def cycles(self) -> float:
        """The mains cycles over which one reading is averaged."""
        return float(self.state["nplc"])

    def conversions(self) -> int:
        return 1

    def check_range(self, quantity: str, full: float) -> None:
        """May refuse a fixed measuring range."""

    def switch_off_if_new(self, key: str, value: object) -> None:
        if value != self.state[key]:
            self.state["output"] = False

    def reset(self) -> None:
        self.abort()
        self.lists = {"VOLT": [0.0], "CURR": [0.0]}
        super().reset()

    def changed(self) -> None:
        for quantity in NODES:
            if self.state[f"{quantity} source auto"]:
                self.state[f"{quantity} source range"] = self.snap(quantity, self.state[quantity])
        self._drive(self.state[self.state["source"]])

    def switch(self, on: bool) -> None:
        self.state["output"] = on
        self.changed()

    def snap(self, quantity: str, value: float) -> float:
        return self.channel.meter[NODES[quantity].lower()].snap(value)

    @property
    def limit(self) -> float:
        return float(abs(self.state[f"{other(self.state['source'])} limit"]))

    @property
    def fixed_range(self) -> float | None:
        source = self.state["source"]
        return None if self.state[f"{source} source auto"] else self.state[f"{source} source range"]

    @property
    def is_sweeping(self) -> bool:
        return self.sweep is not None and self.sweep.active

    def launch(self, steps: Steps) -> None:
        """Start a sweep that overlaps later commands."""
        self.sweep = Job(self.world.timeline, steps)
        self.sweep.start()

    def abort(self) -> None:
        if self.sweep:
            self.sweep.cancel()

    def pending_work(self) -> Steps:
        if self.sweep:
            yield from self.sweep.wait()

    def check_power(self, source: str, level: float, limit: float) -> None:
        if source == self.state["source"] and not self.spec.allows(source, level, limit):
            raise self.power_error()

    def take(self, level: float, source_range: float | None, delay_s: float) -> Steps:
        """Step to a level, and give the `Point` that is read there."""
        self._drive(level)
        integration_s = self.conversions() * self.cycles() / self.world.settings.mains_Hz
        yield self.spec.point_s + delay_s + integration_s
        point = self._point(level, source_range)
        if point.range_changes:
            yield point.range_changes * self.spec.range_change_s
        return point

    def present_point(self) -> Point:
        return self._point(self.state[self.state["source"]], self.fixed_range)

    def _drive(self, level: float) -> None:
        name = NODES[self.state["source"]].lower()
        self.channel.apply(self.state["output"], name, level, self.limit)

    def _point(self, level: float, source_range: float | None) -> Point:
        state, limit, most_V = self.state, self.limit, self.protection_V()
        source, limited = state["source"], other(state["source"])
        if source_range:
            level = _clamped(level, 1.05 * self.snap(source, source_range))
        protected = (abs(level) if source == "VOLT" else limit) > most_V
        if source == "VOLT":
            level = _clamped(level, most_V)
        else:
            limit = min(limit, most_V)
        point = self.channel.measure(
            NODES[source].lower(),
            level if state["output"] else 0.0,
            limit,
            four_wire=self.is_four_wire(),
            nplc=self.cycles(),
            source_range=source_range,
            measure_range=None if state[f"{limited} auto range"] else state[f"{limited} range"],
            lowest_range=state.get(f"{limited} lowest range", 0.0),
        )
        if state[f"{limited} auto range"]:
            reading = point.current_A if limited == "CURR" else point.voltage_V
            state[f"{limited} range"] = self.snap(limited, reading)
        return point._replace(protected=protected and (source == "VOLT" or point.limited))

    def _define_source(self, quantity: str) -> None:
        most, node = self.spec.most(quantity), f"{self.source_node}:{NODES[quantity]}"

        def can_source(level: float) -> None:
            fixed = not self.state[f"{quantity} source auto"]
            if fixed and abs(level) > 1.05 * self.state[f"{quantity} source range"]:
                raise out_of_range()
            self.check_power(quantity, level, self.state[f"{other(quantity)} limit"])

        def load(append: bool, arguments: list[str]) -> None:
            values = [level.parse(text) for text in arguments]
            kept = self.lists[quantity] if append else []
            if not values:
                raise ScpiError(-109, "Missing parameter")
            if len(values) > self.values_per_command or len(kept) + len(values) > MAX_POINTS:
                raise ScpiError(-223, "Too much data")
            self.lists[quantity] = kept + values

        def fix(_: float) -> None:
            self.state[f"{quantity} source auto"] = False

        level = Number(-most, most, 0)
        self.setting(f"{node}[:LEVel][:IMMediate][:AMPLitude]", quantity, level, can_source)
        self.setting(f"{node}:RANGe:AUTO", f"{quantity} source auto", Switch(True))
        self.setting(f"{node}:RANGe", f"{quantity} source range", self._range(quantity), fix)
        node = f"{self.source_node}:LIST:{NODES[quantity]}"
        self.command(node, partial(load, False))
        self.command(f"{node}:APPend", partial(load, True))
        self.command(f"{node}?", lambda _: ",".join(map(level.show, self.lists[quantity])))
        self.command(f"{node}:POINts?", lambda _: len(self.lists[quantity]))

    def _define_sense(self, quantity: str) -> None:
        most, node = self.spec.most(quantity), f"{SENSE}:{FUNCTIONS[quantity]}"

        def can_limit(limit: float) -> None:
            if abs(limit) < self.spec.least_limit[quantity]:
                raise out_of_range()
            self.check_power(other(quantity), self.state[other(quantity)], limit)

        def fix(full: float) -> None:
            self.check_range(quantity, full)
            self.state[f"{quantity} auto range"] = False

        def tripped(_: list[str]) -> int:
            if not self.state["output"] or self.state["source"] == quantity:
                return 0
            point = self.present_point()
            return int(point.limited or point.range_limited)

        limit = Number(-most, most, self.spec.default_limit[quantity])
        self.setting(f"{self.limit_node(quantity)}[:LEVel]", f"{quantity} limit", limit, can_limit)
        self.command(f"{self.limit_node(quantity)}[:LEVel]:TRIPped?", tripped)
        self.setting(f"{node}:RANGe:AUTO", f"{quantity} auto range", Switch(True))
        self.setting(f"{node}:RANGe[:UPPer]", f"{quantity} range", self._range(quantity), fix)

    def _range(self, quantity: str) -> Number:
        most, snap = self.spec.most(quantity), partial(self.snap, quantity)
        return _RangeNumber(-most, most, snap(self.spec.default_limit[quantity]), snap=snap)

    def _mark_when_complete(self, _: list[str]) -> None:
        def mark(_: object) -> None:
            self.event_status |= 1

        Job(self.world.timeline, self.pending_work(), mark).start()


class _RangeNumber(Number):
    """A range goes by its magnitude, so MINimum is the smallest and not the most negative."""

    def parse(self, text: str) -> float:
        return super().parse("0" if text.upper() in ("MIN", "MINIMUM") else text)


def _clamped(value: float, most: float) -> float:
    return min(max(value, -most), most)
