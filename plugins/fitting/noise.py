"""Estimates a sweep's noise from the sweep itself."""

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.fitting.robust import median, second_differences
from thermiv.plugins.fitting.rounding import Rounding

# The standard gain error of a good source-measure unit, which differs from range to range.
ACCURACY = 1e-4

_CLIP = 3.5**2


class Noise:
    """The variance of a current reading, as a² + (b I)² + (c dI/dV)².

    The terms are the ammeter's floor, its proportional noise and the voltmeter's noise.
    They are fitted to second differences of the residuals, which a model's
    smooth misfit hardly enters.
    """

    def __init__(self, floor: float, rounding: Rounding) -> None:
        self._rounding = rounding
        self._terms = np.array([floor**2, 1e-4, 1e-9])
        self._fresh = True

    @property
    def floor(self) -> float:
        """The noise at zero current, in amperes."""
        return float(self._terms[0] ** 0.5)

    @property
    def voltage(self) -> float:
        """The voltmeter's noise, in volts."""
        return float(self._terms[2] ** 0.5)

    def total(self, current: Floats, slope: Floats) -> Floats:
        """The standard deviation of each of the sweep's readings, from noise or from rounding."""
        rounding = self._rounding.current + self._rounding.voltage * slope**2
        return np.maximum(self._sigma(current, slope), np.sqrt(rounding))

    def _sigma(self, current: Floats, slope: Floats) -> Floats:
        """The noise alone, never below the instrument's accuracy."""
        a2, b2, c2 = self._terms.tolist()
        variance: Floats = (
            a2 + max(b2, (2 * ACCURACY) ** 2) * current**2 + max(c2, 1e-12) * slope**2
        )
        return np.sqrt(variance)

    def update(self, residual: Floats, current: Floats, slope: Floats, parameters: int) -> None:
        """Fit the three terms to neighbouring residuals, by maximum likelihood."""
        shapes = np.array([np.ones(len(current)), current**2, slope**2])
        scale = self._sigma(current, slope)
        squares = second_differences(residual / scale) ** 2
        squares *= len(residual) / max(len(residual) - parameters, 1)
        shapes /= scale**2
        shapes = (shapes[:, :-2] + 4 * shapes[:, 1:-1] + shapes[:, 2:]) / 6
        least = 1e-8 / shapes.max(axis=1)
        terms = self._terms
        if self._fresh:
            terms = terms * max(median(squares / (terms @ shapes)) / 0.455, 1e-6)
        for _ in range(8 if self._fresh else 4):
            precision = np.reciprocal(terms.dot(shapes))
            ratio = np.minimum(squares * precision, _CLIP)
            terms = np.maximum(terms * shapes.dot(ratio * precision) / shapes.dot(precision), least)
        self._terms, self._fresh = terms, False
