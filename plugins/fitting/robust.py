"""Order statistics that one wild reading cannot move."""

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Floats

Mask = NDArray[np.bool_]

_MEDIAN_TO_SIGMA = 1.4826


def median(x: Floats) -> float:
    """The median, at a tenth of numpy's overhead on short arrays."""
    low, high = (len(x) - 1) // 2, len(x) // 2
    ranked = np.array(x)
    ranked.partition((low, high))
    return float(ranked[low] + ranked[high]) / 2


def running_median(x: Floats) -> Floats:
    """The median of each five neighbours. It leaves a monotonic run as it is, ends aside."""
    padded = np.concatenate((x[2:0:-1], x, x[-2:-4:-1]))
    a, b, c, d, e = padded[:-4], padded[1:-3], padded[2:-2], padded[3:-1], padded[4:]
    # Of four numbers, the least and the greatest cannot be the median of five.
    f = np.maximum(np.minimum(a, b), np.minimum(c, d))
    g = np.minimum(np.maximum(a, b), np.maximum(c, d))
    middle: Floats = np.maximum(np.minimum(f, g), np.minimum(np.maximum(f, g), e))
    return middle


def second_differences(x: Floats) -> Floats:
    """Each inner point against its neighbours, scaled so that white noise keeps its size."""
    return (x[:-2] - 2 * x[1:-1] + x[2:]) / 6**0.5


def scatter(x: Floats) -> float:
    """The standard deviation of the noise on a smooth series."""
    return _MEDIAN_TO_SIGMA * median(np.abs(second_differences(x)))
