"""One SMU of a 2600B, as `smua` or `smub`: its source, and its meter."""

import math
from collections.abc import Callable
from typing import Any

from thermiv.drivers.sim.instruments.analog import Point, SmuChannel
from thermiv.drivers.sim.instruments.scpi_syntax import ScpiError
from thermiv.drivers.sim.instruments.smus.spec import NO_VALUE, Spec
from thermiv.drivers.sim.instruments.smus.tsp.buffer import Buffer, Entry
from thermiv.drivers.sim.instruments.smus.tsp.objects import (
    LuaError,
    Settings,
)
from thermiv.drivers.sim.timeline import Job, Steps
from thermiv.drivers.sim.world import World

NAMES = {"v": "voltage", "i": "current"}
QUANTITIES = {"v": "VOLT", "i": "CURR"}
# The measuring functions, each named by the readings that it gives.
READINGS = ("v", "i", "r", "p", "iv")
_AUTO_DELAY_S, _REFERENCES_LAST_S = 0.001, 10.0
_OVERRANGE = 1.01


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

    def measure_now(self, readings: str, *given: Any) -> Steps:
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
            settings[f"measure range{limited}"] = self.snap(limited, reading)
        return point

    def snap(self, letter: str, value: float) -> float:
        ranges = self.analog.meter[NAMES[letter]].ranges
        return next((r.full for r in ranges if abs(value) <= r.full * _OVERRANGE), ranges[-1].full)

    def _follow_settings(self) -> None:
        self.swept_level = None
        for letter in NAMES:
            if self.settings[f"source auto{letter}"]:
                level = self.settings[f"level{letter}"]
                self.settings[f"source range{letter}"] = self.snap(letter, level)
        self.changed()


def as_buffers(given: tuple[Any, ...]) -> list[Buffer | None]:
    if not all(buffer is None or isinstance(buffer, Buffer) for buffer in given):
        raise LuaError("bad argument (reading buffer expected)")
    return list(given)
