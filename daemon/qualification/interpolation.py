"""The voltage at a current, or the current at a voltage, from a sweep's own readings.

No model is fitted, so it works for any device. Between two readings the curve is taken as straight
or as exponential, whichever the neighbouring readings bear out better.
"""

import math

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.daemon.qualification.scatter import scatter_near
from thermiv.result import Value

# A source misses its level a little, so the sweep's ends reach this far on, in steps.
_OVERHANG = 0.25
# A reading this near is the one asked for: as a share of the step, and of the target.
_ON_STEP, _ON_TARGET = 1e-3, 5e-4
_ZERO_V, _ZERO_A = 1e-4, 1e-12


def voltage_at(curve: Curve, current_A: float) -> Value | None:
    """None if no valid reading reaches that current."""
    found = _read(curve.current[curve.valid], curve.voltage[curve.valid], current_A, "x", _ZERO_A)
    return Value(*found, "V") if found else None


def current_at(curve: Curve, voltage_V: float) -> Value | None:
    """None if no valid reading reaches that voltage."""
    found = _read(curve.voltage[curve.valid], curve.current[curve.valid], voltage_V, "y", _ZERO_V)
    return Value(*found, "A") if found else None


def _read(
    x: Floats, y: Floats, target: float, current_axis: str, zero: float
) -> tuple[float, float] | None:
    """The mean of all crossings. The error bar holds their spread, interpolation and noise."""
    if not len(x):
        return None
    steps = np.abs(np.diff(x, prepend=math.inf, append=math.inf))
    near = np.minimum(_ON_STEP * np.minimum(steps[:-1], steps[1:]), _ON_TARGET * abs(target) + zero)
    hits = np.abs(x - target) <= near
    crossing = ((x[:-1] < target) != (x[1:] < target)) & ~hits[:-1] & ~hits[1:]
    found = [(float(value), 0.0) for value in y[hits]]
    pairs = [int(k) for k in np.flatnonzero(crossing)]
    if not (found or pairs):
        pairs = _overhanging(x, target)
    found += [_between(x, y, k, target, current_axis) for k in pairs]
    if not found:
        return None
    values, errors = np.array(found).T
    sigma = math.hypot(np.ptp(values) / 2, errors.max(), _noise(x, y, target, current_axis))
    return float(values.mean()), sigma or math.nan


@np.errstate(all="ignore")
def _noise(x: Floats, y: Floats, target: float, current_axis: str) -> float:
    """On a logarithmic scale too, where a steep curve is smoother; the lesser counts."""
    nearest = int(np.argmin(np.abs(x - target)))
    if current_axis == "x":
        logarithmic = scatter_near(np.log(x * np.sign(x[nearest])), y, nearest)
    else:
        logarithmic = abs(y[nearest]) * scatter_near(x, np.log(y * np.sign(y[nearest])), nearest)
    return min(filter(None, (scatter_near(x, y, nearest), logarithmic)), default=0.0)


def _overhanging(x: Floats, target: float) -> list[int]:
    end = int(np.argmin(np.abs(x - target)))
    reach = abs(x[end] - target) / _OVERHANG
    return [k for k in (end - 1, end) if 0 <= k < len(x) - 1 and abs(x[k + 1] - x[k]) >= reach][:1]


def _between(x: Floats, y: Floats, k: int, target: float, current_axis: str) -> tuple[float, float]:
    """From readings k and k + 1. The error is what a parabola through a neighbour would add."""
    chosen = [k, k + 1, *(n for n in (k - 1, k + 2) if 0 <= n < len(x))]
    x, y = x[chosen], y[chosen]
    options = [_line(x, y, target)]
    current = x if current_axis == "x" else y
    sign = np.sign(current[0])
    alike = current * sign > 0
    if alike[:2].all() and current_axis == "y":
        logarithm, error = _line(x[alike], np.log(sign * y[alike]), target)
        options.insert(0, (sign * math.exp(logarithm), math.exp(logarithm) * error))
    elif alike[:2].all() and target * sign > 0:
        options.insert(0, _line(np.log(sign * x[alike]), y[alike], math.log(sign * target)))
    value, error = min(options, key=lambda option: option[1])
    # Whatever the shape, the answer lies between the two readings.
    return float(value), float(min(error, abs(y[1] - y[0]) / 2))


@np.errstate(all="ignore")
def _line(x: Floats, y: Floats, target: float) -> tuple[float, float]:
    slope = (y[1] - y[0]) / (x[1] - x[0])
    bends = np.abs(((y[2:] - y[1]) / (x[2:] - x[1]) - slope) / (x[2:] - x[0]))
    bends = bends[np.isfinite(bends)]
    error = bends.mean() * abs((target - x[0]) * (target - x[1])) if len(bends) else math.inf
    return y[0] + slope * (target - x[0]), error
