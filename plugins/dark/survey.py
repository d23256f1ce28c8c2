"""Prepares a curve for the published methods, together with simulated copies to try them on.

The `diode` fit tells where one exponential holds and how noisy the readings are. It also gives a
twin of the curve whose parameters are known. What a method finds on the twin shows its bias, and
its scatter over noisy copies of the twin shows its noise.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Curve, Floats
from thermiv.errors import InputError
from thermiv.extraction import extract
from thermiv.plugins.fitting.junction import junction
from thermiv.plugins.fitting.noise import Noise
from thermiv.plugins.fitting.readings import Readings, Unfit, usable_readings
from thermiv.plugins.fitting.robust import Mask
from thermiv.plugins.fitting.rounding import Rounding
from thermiv.result import Result

Index = NDArray[np.intp]

# The rows of every array of currents, and of everything computed from one.
MEASURED, TWIN, COPIES = 0, 1, slice(2, None)
FEWEST_POINTS = 5

_COPIES = 60
_CLEAR_SIGMAS = 10
# Below this, noise may turn a current negative, and leave it without a logarithm.
_FEWEST_SIGMAS = 4.5
# Readings within this many n kT/q are repeats of one point.
_REPEAT = 0.03
_MOST_POINTS = 1000
_REPEAT_V = 0.01
_RUNGS = 9


@dataclass(frozen=True)
class Survey:
    """The forward points in order of voltage, with repeats averaged.

    Attributes:
        current: a row each for the measurement, its twin and the noisy copies.
        sigma: each point's noise.
        junction: the part of the twin's current that the junction carries.
        clear: the points well above the noise.
        holds: the points in the range where one exponential holds.
        point_of: for each of the curve's readings, the point that it went into, or -1.
        reference: the result of `diode`.
    """

    curve: Curve
    voltage: Floats
    current: Floats
    sigma: Floats
    junction: Floats
    clear: Mask
    holds: Mask
    point_of: Index
    reference: Result

    @property
    def vth(self) -> float:
        return self.curve.thermal_voltage

    @property
    def twin_values(self) -> dict[str, float]:
        return _values_of(self.reference)

    def windows(
        self, range_A: Sequence[float] | None, *, low: bool = True, high: bool = False
    ) -> Iterator[Index]:
        """The ranges worth trying: the one given, or else ones cut at the `low` or `high` end."""
        if range_A is not None:
            lowest, highest = _checked_range(range_A)
            i = self.current[MEASURED]
            yield _enough(self.clear & (i >= lowest) & (i <= highest), "in the range given")
            return
        points = _enough(self.clear & self.holds, "where one exponential holds")
        level = np.maximum.accumulate(np.log(self.current[TWIN, points]))
        rungs = np.searchsorted(level, np.linspace(level[0], level[-1], _RUNGS + 1)[:-1])
        cuts = [*np.unique(rungs), len(points)]
        for first in cuts if low else cuts[:1]:
            for last in cuts if high else cuts[-1:]:
                if last - first >= FEWEST_POINTS:
                    yield points[first:last]


def survey_of(curve: Curve) -> Survey:
    """Raises `Unfit` if the curve is not a dark diode's."""
    reference = extract("diode", curve)
    if reference.status == "failed":
        raise Unfit(reference.messages[0])
    readings = usable_readings(curve)
    v, i = readings.voltage, readings.current
    fitted = (reference.arrays["used"] | reference.arrays["noise_floor"])[readings.index]
    inside = np.logical_or.accumulate(fitted) & np.logical_or.accumulate(fitted[::-1])[::-1]

    known = _values_of(reference)
    a = known["n"] * curve.thermal_voltage
    ij, slope = junction(v, known["log_Is"], 1 / a, known["Rs"])
    ideal = ij + known["G"] * v + reference.arrays["offset"][0]
    # Outside the fitted range the twin keeps the readings, so that an integral feels them too.
    twin = np.where(inside, ideal, i)
    sigma = _noise(readings, twin, slope + known["G"], fitted, a)

    width = max(_REPEAT * a, v[-1] / _MOST_POINTS)
    kept = np.flatnonzero((fitted | ~inside) & (v > -_REPEAT * a / 2))
    _enough(v[kept] > 0, "at forward bias")
    first = _first_of_each_point(v[kept], width)
    count = np.diff(first, append=len(kept))
    v, i, twin, ij, variance, share_inside = (
        np.add.reduceat(np.array([v, i, twin, ij, sigma**2, inside])[:, kept], first, axis=1)
        / count
    )
    sigma = np.sqrt(variance / count)
    copies = twin + sigma * np.random.default_rng(0).normal(size=(_COPIES, len(v)))
    point_of = np.full(len(curve), -1)
    point_of[readings.index[kept]] = np.repeat(np.arange(len(v)), count)
    clear = (v > width / 2) & stands_out(np.minimum(i, twin) / sigma, _CLEAR_SIGMAS)
    current = np.vstack((i, twin, copies))
    return Survey(curve, v, current, sigma, ij, clear, share_inside == 1, point_of, reference)


def stands_out(in_sigmas: Floats, wanted: float) -> Mask:
    """The currents that are `wanted` times their noise, or less where none is much better."""
    return in_sigmas > float(np.clip(in_sigmas.max(initial=0) / 2, _FEWEST_SIGMAS, wanted))


def positive(name: str, value: object) -> float:
    """An option's value, checked."""
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} is {value!r}; give a number above 0.")
    return float(value)


def _values_of(reference: Result) -> dict[str, float]:
    values = {name: float(np.nan_to_num(reference[name].value)) for name in ("n", "Rs", "G")}
    return {"log_Is": math.log(reference["Is"].value), **values}


def _noise(readings: Readings, twin: Floats, slope: Floats, fitted: Mask, a: float) -> Floats:
    v, i = readings.voltage, readings.current
    # Where the sweep starts on the slope, its first points show curvature and not noise.
    floor = readings.floor if v[0] < 3 * a else min(readings.floor, 0.01 * abs(i[0]) + 1e-30)
    noise = Noise(floor, Rounding.of(v, i))
    # Repeats keep the order of the sweep: sorted by their own noise, they would look smooth.
    order = np.lexsort((readings.index, np.round(v / _REPEAT_V)))
    order = order[fitted[order]]
    for _ in range(4):
        noise.update((i - twin)[order], twin[order], slope[order], parameters=4)
    return noise.total(twin, slope)


def _first_of_each_point(v: Floats, width: float) -> Index:
    following = np.searchsorted(v, v + width, side="right")
    first = [0]
    while following[first[-1]] < len(v):
        first.append(int(following[first[-1]]))
    return np.array(first)


def _enough(chosen: Mask, where: str) -> Index:
    if chosen.sum() < FEWEST_POINTS:
        raise Unfit(
            f"Only {chosen.sum()} points {where} stand clear of the noise, and this method needs "
            f"{FEWEST_POINTS}; sweep further or more finely."
        )
    return np.flatnonzero(chosen)


def _checked_range(range_A: Sequence[float]) -> tuple[float, float]:
    try:
        lowest, highest = (float(end) for end in np.asarray(range_A))
    except (TypeError, ValueError):
        lowest = highest = math.nan
    if not lowest < highest:
        raise InputError(f"range_A is {range_A!r}; give the lowest and the highest current, in A.")
    return lowest, highest
