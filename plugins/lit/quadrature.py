"""The running integral of a sweep, from a spline through its points."""

from collections.abc import Callable

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.fitting.readings import Unfit

_MOST_KNOTS = 500


def integral(v: Floats, i: Floats, Isc: float | None = None) -> Callable[[Floats | float], Floats]:
    """∫I dV from 0 V up to any voltage. The points come in order of voltage, and may repeat.

    The spline is a quintic on an even grid, which is about as good as the 7-point Newton-Cotes rule
    that the review asks for, and a cubic elsewhere. A sweep that starts above 0 V is joined by a
    line to `Isc`, or to its own first current.
    """
    from scipy.interpolate import make_interp_spline

    v, i = _merged(v, i)
    if len(v) < 6:
        raise Unfit("Fewer than 6 different voltages cannot be integrated; sweep more finely.")
    gaps = np.diff(v)
    running = make_interp_spline(v, i, k=5 if gaps.max() < 1.1 * gaps.min() else 3).antiderivative()
    first = max(float(v[0]), 0.0)
    before = first * (i[0] + (i[0] if Isc is None else -Isc)) / 2
    return lambda upper: np.asarray(running(upper) - running(first) + before, float)


def _merged(v: Floats, i: Floats) -> tuple[Floats, Floats]:
    """Means of points that nearly coincide, between which a spline would swing with the noise."""
    gaps = np.diff(v)
    usual = gaps @ gaps / gaps.sum()
    # Where the curve is steep, close voltages are a sweep of current and not repeats.
    length = v + np.maximum.accumulate(i) * np.ptp(v) / np.ptp(i) / 5
    reach = max(min(usual / 5, np.ptp(v) / 100), np.ptp(v) / _MOST_KNOTS)
    starts = [0]
    while (after := int(np.searchsorted(length, length[starts[-1]] + reach))) < len(v):
        after = int(np.searchsorted(v, v[after - 1] + reach / 20, side="right"))
        if after == len(v):
            break
        starts.append(after)
    counts = np.diff(starts, append=len(v))
    return np.add.reduceat(v, starts) / counts, np.add.reduceat(i, starts) / counts
