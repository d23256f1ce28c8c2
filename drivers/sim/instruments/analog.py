"""The analogue side of meters and source-measure units: ranges, accuracy, noise, compliance."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

from thermiv.drivers.sim.world import World

# An instrument in calibration is taken to lie within this share of its specified accuracy.
_TYPICAL = 0.5


class Range(NamedTuple):
    """Accuracy is ±(percent of reading + offset). Noise is rms at one power-line cycle."""

    full: float
    percent: float
    offset: float
    noise: float


class Converter:
    """Each range has a gain error and an offset of its own, drawn once and then fixed."""

    def __init__(
        self, ranges: Sequence[Range], rng: random.Random, overrange: float = 1.05
    ) -> None:
        self.ranges, self.overrange, self._rng = ranges, overrange, rng
        self._errors = {
            span: (
                rng.uniform(-_TYPICAL, _TYPICAL) * span.percent / 100,
                rng.uniform(-_TYPICAL, _TYPICAL) * span.offset,
            )
            for span in ranges
        }

    def range_for(self, value: float) -> Range:
        """The smallest range that holds the value, or else the largest."""
        fitting = (r for r in self.ranges if abs(value) <= r.full * self.overrange * (1 + 1e-9))
        return next(fitting, self.ranges[-1])

    def snap(self, value: float) -> float:
        return self.range_for(value).full

    def distort(self, value: float, span: Range) -> float:
        gain, offset = self._errors[span]
        return value * (1 + gain) + offset

    def read(self, value: float, span: Range, nplc: float) -> float:
        """Infinite on overflow."""
        if abs(value) > span.full * self.overrange * 1.01:
            return math.copysign(math.inf, value)
        return self.distort(value, span) + self._rng.gauss(0, span.noise / math.sqrt(nplc))


class Point(NamedTuple):
    voltage_V: float
    current_A: float
    limited: bool
    # The limit was a fixed measuring range, and not the programmed compliance.
    range_limited: bool
    range_changes: int
    # Over-voltage protection held the output back.
    protected: bool = False


class SmuChannel:
    """One source-measure channel, wired to the device, or to the Peltier as the "supply".

    With `range_limits`, a fixed measuring range acts as a compliance; without, it overflows.
    """

    def __init__(
        self,
        world: World,
        place: str,
        rng: random.Random,
        volts: Sequence[Range],
        amps: Sequence[Range],
        range_limits: bool = True,
    ) -> None:
        self._world, self.place, self._range_limits = world, place, range_limits
        self.meter = {"voltage": Converter(volts, rng), "current": Converter(amps, rng)}
        # The source has errors of its own, which is why readback is worth having.
        self._source = {"voltage": Converter(volts, rng), "current": Converter(amps, rng)}
        self._last_range: Range | None = None

    def apply(self, on: bool, source: str, level: float, compliance: float) -> None:
        """Tell the world of the output's state."""
        if self.place != "supply":
            self._world.switch("source", on)
        elif not on:
            self._world.drive_peltier(None)
        elif source == "current":
            self._world.drive_peltier(level, compliance)
        else:
            self._world.drive_peltier(math.copysign(compliance, level), abs(level))

    def measure(
        self,
        source: str,
        level: float,
        compliance: float,
        *,
        four_wire: bool,
        nplc: float,
        source_range: float | None = None,
        measure_range: float | None = None,
        lowest_range: float = 0.0,
    ) -> Point:
        """Source "voltage" or "current" and read both. A range of None is automatic."""
        other = "current" if source == "voltage" else "voltage"
        meter = self.meter[other]
        range_limit = math.inf
        if measure_range is not None and self._range_limits:
            range_limit = measure_range * meter.overrange
        sourced_on = self.meter[source].range_for(source_range or level)
        actual = self._source[source].distort(level, sourced_on)
        true, limited = self._respond(source, actual, min(compliance, range_limit), four_wire)
        measured_on = meter.range_for(measure_range or max(abs(true[other]), lowest_range))
        changes = abs(
            meter.ranges.index(measured_on) - meter.ranges.index(self._last_range)
            if self._last_range in meter.ranges and self._last_range
            else 0
        )
        self._last_range = measured_on
        read = {
            source: self.meter[source].read(true[source], sourced_on, nplc),
            other: meter.read(true[other], measured_on, nplc),
        }
        by_range = limited and range_limit < compliance
        return Point(read["voltage"], read["current"], limited and not by_range, by_range, changes)

    def _respond(
        self, source: str, level: float, compliance: float, four_wire: bool
    ) -> tuple[dict[str, float], bool]:
        if self.place == "supply":
            block = self._world.block
            true = {"voltage": block.voltage_V, "current": block.current_A}
            return true, abs(true[source] - level) > 0.01 * abs(level) + 1e-3
        leads_ohm = 0.0 if four_wire else self._world.settings.leads_ohm
        volts, amps, limited = self._world.bias(source, level, compliance, leads_ohm)
        return {"voltage": volts + amps * leads_ohm, "current": amps}, limited
