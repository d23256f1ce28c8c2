"""An SMU's data sheet, and what follows from it on every model."""

import math
import statistics
import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from thermiv.drivers.sim.instruments.analog import Range
from thermiv.drivers.sim.instruments.scpi_syntax import conflict

OVERFLOW, NO_VALUE = 9.9e37, 9.91e37
# What the default block needs at 1.5 A and 100 °C, with a little to spare.
_PELTIER_V = 20.0


@dataclass(frozen=True)
class Spec:
    """Limits are keyed by "VOLT" and "CURR". The two times are estimates, not specifications."""

    volts: Sequence[Range]
    amps: Sequence[Range]
    # The (V, A) corners of the power envelope.
    corners: Sequence[tuple[float, float]]
    least_limit: Mapping[str, float]
    default_limit: Mapping[str, float]
    point_s: float
    range_change_s: float

    def most(self, quantity: str) -> float:
        return max(corner[quantity == "CURR"] for corner in self.corners)

    def allows(self, source: str, level: float, limit: float) -> bool:
        volts, amps = (level, limit) if source == "VOLT" else (limit, level)
        return any(abs(volts) <= v and abs(amps) <= a for v, a in self.corners)

    def rig_table(self, driver: str, resource: str, place: str) -> dict[str, Any]:
        table = {"driver": driver, "resource": resource}
        if place == "source":
            return {**table, "wires": 4}
        most_A = max(amps for volts, amps in self.corners if volts >= _PELTIER_V)
        return {**table, "max_voltage_V": _PELTIER_V, "max_current_A": most_A}


def other(quantity: str) -> str:
    return "CURR" if quantity == "VOLT" else "VOLT"


def staircase(start: float, stop: float, points: int, *, log: bool = False) -> list[float]:
    shares = [index / max(points - 1, 1) for index in range(points)]
    if not log:
        return [start + share * (stop - start) for share in shares]
    if start * stop <= 0:
        raise conflict()
    return [start * (stop / start) ** share for share in shares]


def marked(value: float) -> float:
    """With SCPI's numbers for an overflow and for no value."""
    if math.isnan(value):
        return NO_VALUE
    return math.copysign(OVERFLOW, value) if math.isinf(value) else value


def as_text(values: Iterable[float]) -> str:
    return ",".join(f"{marked(value):+.6E}" for value in values)


def as_binary(values: Sequence[float], *, double: bool, little_endian: bool) -> bytes:
    layout = f"{'<' if little_endian else '>'}{len(values)}{'d' if double else 'f'}"
    return struct.pack(layout, *values)


def statistic(name: str, values: Sequence[float]) -> float:
    """Of a buffer: "MEAN", "SDEV", "MAX", "MIN" or "PKPK"."""
    if not values or not all(map(math.isfinite, values)):
        return math.nan
    deviation = statistics.stdev(values) if len(values) > 1 else 0.0
    most, least = max(values), min(values)
    figures = {"MEAN": statistics.fmean(values), "SDEV": deviation, "MAX": most, "MIN": least}
    return figures.get(name, most - least)
