"""Start values for a dark diode, read off the steepest part of its curve."""

import math
from dataclasses import dataclass

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.fitting.junction import LEAST_LOG_IS
from thermiv.plugins.fitting.readings import Readings, Unfit
from thermiv.plugins.fitting.robust import median

_LEVELS = 25
_LADDER = np.linspace(0, 1, _LEVELS)


@dataclass(frozen=True)
class Start:
    """A first estimate, and `anchor_V`, the voltage at which the junction shows most clearly."""

    log_Is: float
    B: float
    Rs: float
    offset: float
    anchor_V: float


def estimate_start(readings: Readings) -> Start:
    """Raises `Unfit` if no part of the curve rises faster than a resistor's."""
    v, i, offset = _rising_branch(readings)
    if start := _emerging(v, i, offset, readings.curve.thermal_voltage):
        return start
    # Chords of ln(I/V) are flat for a shunt and for a series resistance, and steep between them.
    levels = math.log(i[0]) + math.log(i[-1] / i[0]) * _LADDER
    at_level = np.interp(levels, np.log(i), v)
    reach = min(max(round(1.5 / float(levels[1] - levels[0])), 2), _LEVELS // 3)
    low, high = at_level[:-reach], at_level[reach:]
    rise = levels[reach] - levels[0]
    # The added kT/q keeps a short, noisy chord near 0 V from passing for the steepest.
    steepness = (rise - np.log(high / low)) / (high - low + readings.curve.thermal_voltage)
    k = int(steepness.argmax())
    if steepness[k] * v[-1] < 0.1:
        raise _no_exponential()

    # Over and above that chord, V = (ln I - ln Is)/B + Rs I is linear in its unknowns.
    part = slice(k, k + 3 * reach)
    current, voltage = np.exp(levels[part]), at_level[part]
    Is = 0.0
    for _ in range(4):
        basis = np.array([np.ones(len(current)), np.log(current + Is), current / current[-1]])
        intercept, a, drop = np.linalg.solve(basis @ basis.T, basis @ voltage)
        if drop < 0 or a < 0.2 * (high[k] - low[k]) / rise:
            drop = 0.0
            intercept, a = np.linalg.solve(basis[:2] @ basis[:2].T, basis[:2] @ voltage)
        if not a > 0:
            raise _no_exponential()
        a = max(a, intercept / -LEAST_LOG_IS)
        log_Is = min(-intercept / a, levels[-1])
        Is = math.exp(log_Is)
        if Is < 0.01 * current[0]:
            break
    return Start(log_Is, 1 / a, drop / current[-1], offset, (low[k] + high[k]) / 2)


def _emerging(v: Floats, i: Floats, offset: float, thermal_voltage: float) -> Start | None:
    """A start for a junction that only lifts the very end of its shunt's line.

    No chord of such a curve is steep, so n is taken as 2 and the last reading gives Is.
    """
    middle, late, top = np.interp(np.array([0.5, 0.75, 1]) * v[-1], v, i).tolist()
    excess, b = top - 2 * middle, 1 / (2 * thermal_voltage)
    sharp = abs(late - 1.5 * middle) < 0.2 * excess
    if v[0] > v[-1] / 2 or not (sharp and excess < 2 * middle and b * v[-1] < -LEAST_LOG_IS / 2):
        return None
    return Start(math.log(excess) - b * v[-1], b, 0.0, offset, float(v[-1]))


def _rising_branch(readings: Readings) -> tuple[Floats, Floats, float]:
    """The forward points above the noise, made monotonic, and the offset taken from them."""
    v, i = readings.voltage, readings.smooth
    offset = _current_at_zero(v, i)
    if offset < 0 and (below := (v >= 0) & (i < 0)).sum() > 2:
        offset = median(i[below])
    envelope = np.minimum.accumulate((i - offset)[::-1])[::-1]
    # Where the sweep starts on the slope, `floor` is curvature and not noise: keep most points.
    threshold = max(
        min(8 * readings.floor, 0.05 * envelope[-1]), min(abs(offset), envelope[-1] / 50)
    )
    # Within a few millivolts of zero, a voltmeter's offset bends I/V more than a junction does.
    keep = (v > 0.1 * readings.curve.thermal_voltage) & (envelope > threshold)
    rising = envelope[keep]
    if len(rising) < 3 or envelope[-1] < 1.2 * rising[0]:
        raise _no_exponential()
    return v[keep], rising, offset


def _current_at_zero(v: Floats, i: Floats) -> float:
    if v[0] <= 0:
        return float(np.interp(0, v, i))
    if v[0] > 0.01 * v[-1]:
        return min(float(i[0]), 0.0)
    extended = i[0] - (np.interp(3 * v[0], v, i) - i[0]) / 2
    return float(np.clip(extended, -abs(i[0]), abs(i[0])))


def _no_exponential() -> Unfit:
    return Unfit(
        "No part of the curve rises exponentially, so it does not look like a diode; check the "
        "device, or sweep more finely across its knee."
    )
