"""One SMU of a 2600B, as `smua` or `smub`: its source, and its meter."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from thermiv.drivers.sim.instruments.analog import Point, SmuChannel
from thermiv.drivers.sim.instruments.scpi_syntax import ScpiError
from thermiv.drivers.sim.instruments.smus.spec import NO_VALUE, Spec
from thermiv.drivers.sim.instruments.smus.tsp.buffer import CAPACITY, Buffer, Entry
from thermiv.drivers.sim.instruments.smus.tsp.objects import (
    Attribute,
    LuaError,
    Node,
    Settings,
    within,
)
from thermiv.drivers.sim.timeline import Job, Steps
from thermiv.drivers.sim.world import World

NAMES = {"v": "voltage", "i": "current"}
QUANTITIES = {"v": "VOLT", "i": "CURR"}
# The measuring functions, each named by the readings that it gives.
READINGS = ("v", "i", "r", "p", "iv")
_AUTO_DELAY_S, _REFERENCES_LAST_S = 0.001, 10.0
_OVERRANGE = 1.01
# Each group is numbered from zero.
_CONSTANTS = (
    "OUTPUT_DCAMPS OUTPUT_DCVOLTS",
    "OUTPUT_OFF OUTPUT_ON OUTPUT_HIGH_Z",
    "OUTPUT_NORMAL OUTPUT_ZERO",
    "SENSE_LOCAL SENSE_REMOTE",
    "AUTORANGE_OFF AUTORANGE_ON",
    "AUTOZERO_OFF AUTOZERO_ONCE AUTOZERO_AUTO",
    "DISABLE ENABLE",
    "SOURCE_IDLE SOURCE_HOLD",
    "FILTER_OFF FILTER_ON",
    "FILTER_MOVING_AVG FILTER_REPEAT_AVG FILTER_MEDIAN",
    "DELAY_OFF",
    "LIMIT_AUTO",
)


class Channel:
    """`changed` is called whenever the output may have changed."""

    def __init__(
        self, world: World, place: str, spec: Spec, name: str, changed: Callable[[], None]
    ):
        self.world, self.spec, self.changed = world, spec, changed
        rng = world.random(f"{name} {place}")
        self.analog = SmuChannel(world, place, rng, spec.volts, spec.amps, range_limits=False)
        self.settings = Settings(self.require_idle, self._follow_settings)
        self.sweep: Job | None = None
        # The level of a sweep, while it stands in for the programmed one.
        self.swept_level: float | None = None
        self._zeroed_s = -math.inf
        self.node = Node(
            **{name: n for group in _CONSTANTS for n, name in enumerate(group.split())},
            DELAY_AUTO=-1,
            source=self._source(),
            measure=self._meter(),
            sense=self.settings.choice("sense", 0),
            nvbuffer1=Buffer(),
            nvbuffer2=Buffer(),
            makebuffer=lambda size: Buffer(int(within(size, 1, CAPACITY))),
            reset=self.reset,
            abort=self.abort,
        )

    @property
    def source(self) -> str:
        return "v" if self.settings["func"] else "i"

    @property
    def limited(self) -> str:
        return "i" if self.settings["func"] else "v"

    @property
    def level(self) -> float:
        programmed: float = self.settings[f"level{self.source}"]
        return programmed if self.swept_level is None else self.swept_level

    @property
    def limit(self) -> float:
        in_sweep = self.is_sweeping and self.settings[f"sweep limit{self.limited}"]
        return float(in_sweep or self.settings[f"limit{self.limited}"])

    @property
    def is_on(self) -> bool:
        return bool(self.settings["output"])

    @property
    def is_sweeping(self) -> bool:
        return self.sweep is not None and self.sweep.active

    def is_limited(self) -> bool:
        return self.is_on and self._point().limited

    def apply(self) -> None:
        self.analog.apply(self.is_on, NAMES[self.source], self.level, self.limit)

    def require_idle(self) -> None:
        if self.is_sweeping:
            raise ScpiError(
                5042, "Cannot perform requested action while an overlapped operation is in progress"
            )

    def check_level(self, letter: str, level: float, limit: float) -> None:
        settings = self.settings
        top = settings[f"source range{letter}"] * _OVERRANGE
        if not settings[f"source auto{letter}"] and abs(level) > top:
            raise ScpiError(5005, "Value too big for range")
        if not self.spec.allows(QUANTITIES[letter], level, limit):
            raise ScpiError(5007, "Operation would exceed safe operating area of the instrument")

    def abort(self) -> None:
        if self.sweep:
            self.sweep.cancel()
        self._follow_settings()

    def reset(self) -> None:
        self.settings.reset()
        self.abort()

    def measure(self, readings: str, buffers: list[Buffer | None]) -> Steps:
        """Take `measure.count` readings into the buffers, and give the last."""
        settings = self.settings
        yield _AUTO_DELAY_S if settings["measure delay"] < 0 else settings["measure delay"]
        due_s = self.world.now
        for _ in range(settings["count"]):
            start_s = max(due_s, self.world.now)
            due_s = start_s + settings["interval"]
            yield start_s - self.world.now + self._conversion_s()
            point = self._point()
            if point.range_changes:
                yield point.range_changes * self.spec.range_change_s
            volts, amps = point.voltage_V, point.current_A
            known = {"v": volts, "i": amps, "p": volts * amps}
            known["r"] = volts / amps if amps and math.isfinite(amps) else math.inf
            values = [known[r] if math.isfinite(known[r]) else NO_VALUE for r in readings]
            status = 0x10 * settings["sense"] + 0x40 * point.limited + 0x80 * settings["filter"]
            for buffer, value in zip(buffers, values, strict=False):
                if buffer:
                    buffer.add(Entry(value, status, self.level, start_s))
        return tuple(values)

    def _measure_now(self, readings: str, *given: Any) -> Steps:
        self.require_idle()
        buffers = as_buffers(given)
        for buffer in filter(None, buffers):
            buffer.begin()
        return (yield from self.measure(readings, buffers))

    def _cycles(self) -> float:
        settings = self.settings
        return float(settings["nplc"] * (settings["filter count"] if settings["filter"] else 1))

    def _conversion_s(self) -> float:
        """It has a converter for each quantity, and renews their references when they expire."""
        cycles = self._cycles()
        if self.settings["autozero"] == 2 and self.world.now > self._zeroed_s + _REFERENCES_LAST_S:
            self._zeroed_s = self.world.now
            cycles += 2 * self.settings["nplc"]
        return self.spec.point_s + cycles / self.world.settings.mains_Hz

    def _point(self) -> Point:
        settings, source, limited = self.settings, self.source, self.limited
        fixed_source = not settings[f"source auto{source}"]
        fixed_meter = not settings[f"measure auto{limited}"]
        point = self.analog.measure(
            NAMES[source],
            self.level if self.is_on else 0.0,
            self.limit,
            four_wire=bool(settings["sense"]),
            nplc=self._cycles(),
            source_range=settings[f"source range{source}"] if fixed_source else None,
            measure_range=settings[f"measure range{limited}"] if fixed_meter else None,
            lowest_range=settings[f"measure low{limited}"],
        )
        if not fixed_meter:
            reading = point.current_A if limited == "i" else point.voltage_V
            settings[f"measure range{limited}"] = self._snap(limited, reading)
        return point

    def _snap(self, letter: str, value: float) -> float:
        ranges = self.analog.meter[NAMES[letter]].ranges
        return next((r.full for r in ranges if abs(value) <= r.full * _OVERRANGE), ranges[-1].full)

    def _follow_settings(self) -> None:
        self.swept_level = None
        for letter in NAMES:
            if self.settings[f"source auto{letter}"]:
                level = self.settings[f"level{letter}"]
                self.settings[f"source range{letter}"] = self._snap(letter, level)
        self.changed()

    def _ranges(self, side: str, letter: str) -> dict[str, Attribute]:
        def fix(value: float) -> float:
            settings[f"{side} auto{letter}"] = 0
            return snap(value)

        settings, snap = self.settings, partial(self._snap, letter)
        least, most = snap(0), self.spec.most(QUANTITIES[letter])
        return {
            f"range{letter}": settings.attribute(f"{side} range{letter}", least, -most, most, fix),
            f"autorange{letter}": settings.choice(f"{side} auto{letter}", 1),
            f"lowrange{letter}": settings.attribute(f"{side} low{letter}", least, 0, most, snap),
        }

    def _source(self) -> Node:
        def can_source(letter: str, level: float) -> float:
            limit = settings[f"limit{self.limited}"] if letter == self.source else 0.0
            self.check_level(letter, level, limit)
            return level

        def can_limit(letter: str, limit: float) -> float:
            if letter == self.limited:
                self.check_level(self.source, settings[f"level{self.source}"], limit)
            return limit

        settings, spec = self.settings, self.spec
        node = Node(
            func=settings.choice("func", 1),
            # Switching to high impedance, 2, is switching off.
            output=settings.attribute("output", 0, 0, 2, lambda state: int(state == 1)),
            compliance=Attribute(self.is_limited),
            delay=settings.attribute("source delay", 0, -1, 1e4),
            offmode=settings.choice("offmode", 0, 2),
            offfunc=settings.choice("offfunc", 1),
            offlimiti=settings.attribute("offlimiti", 1e-3, 0, spec.most("CURR")),
            offlimitv=settings.attribute("offlimitv", 20, 0, spec.most("VOLT")),
            highc=settings.choice("highc", 0),
            sink=settings.choice("sink", 0),
            settling=settings.choice("settling", 0, 128),
        )
        for letter, quantity in QUANTITIES.items():
            level, limit, most = f"level{letter}", f"limit{letter}", spec.most(quantity)
            bounds = spec.default_limit[quantity], spec.least_limit[quantity], most
            node.members |= self._ranges("source", letter) | {
                level: settings.attribute(level, 0, -most, most, partial(can_source, letter)),
                limit: settings.attribute(limit, *bounds, partial(can_limit, letter)),
            }
        return node

    def _meter(self) -> Node:
        settings = self.settings
        return Node(
            **{name: partial(self._measure_now, name) for name in READINGS},
            **self._ranges("measure", "v"),
            **self._ranges("measure", "i"),
            nplc=settings.attribute("nplc", 1, 0.001, 25),
            count=settings.choice("count", 1, CAPACITY, least=1),
            interval=settings.attribute("interval", 0, 0, 1),
            delay=settings.attribute("measure delay", 0, -1, 1e4),
            delayfactor=settings.attribute("delay factor", 1, 0, 1e4),
            # Zeroing once leaves it off.
            autozero=settings.attribute("autozero", 2, 0, 2, lambda mode: 2 * (mode == 2)),
            filter=Node(
                enable=settings.choice("filter", 0),
                count=settings.choice("filter count", 1, 100, least=1),
                type=settings.choice("filter type", 1, 2),
            ),
        )


def as_buffers(given: tuple[Any, ...]) -> list[Buffer | None]:
    if not all(buffer is None or isinstance(buffer, Buffer) for buffer in given):
        raise LuaError("bad argument (reading buffer expected)")
    return list(given)
