"""The noise of a sweep's readings near one of them, from the readings themselves."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from thermiv.curve import Floats

_WINDOW = 21
_FEWEST = 8
# For white noise on even steps, the median of -r[k] r[k + 1] is this share of its variance.
_MEDIAN_PER_VARIANCE = 0.6


@np.errstate(all="ignore")
def scatter_near(x: Floats, y: Floats, index: int) -> float:
    """The standard deviation of y, or 0 where too few readings tell it.

    Each reading leaves a residual r from the cubic through its four neighbours. Noise makes
    successive residuals alternate, and a curve's own shape does not, so only their negative
    correlation counts.
    """
    first = max(min(index - _WINDOW // 2, len(x) - _WINDOW), 0)
    window = slice(first, first + _WINDOW)
    if len(x[window]) < _FEWEST + 5:
        return 0.0
    xs, ys = (sliding_window_view(column[window], 5).T for column in (x, y))
    around = (0, 1, 3, 4)
    residuals = ys[2] - sum(
        ys[k] * np.prod([(xs[2] - xs[j]) / (xs[k] - xs[j]) for j in around if j != k], axis=0)
        for k in around
    )
    products = -residuals[:-1] * residuals[1:]
    products = products[np.isfinite(products)]
    if len(products) < _FEWEST:
        return 0.0
    return math.sqrt(max(np.median(products), 0) / _MEDIAN_PER_VARIANCE)
