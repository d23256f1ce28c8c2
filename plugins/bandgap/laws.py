"""The laws that tie a junction to its band gap, each as a straight line."""

import math
from dataclasses import dataclass

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.bandgap.series import Series
from thermiv.plugins.fitting.york import Line, york
from thermiv.result import Value

# A good voltmeter's gain and zero errors, as a fraction of Eg. All curves share them.
_VOLTMETER = 1.5e-4
_USUAL_CURRENT_A = 1e-3
_SAME_TEMPERATURE_K = 0.5


@dataclass(frozen=True)
class Law:
    """A fitted law.

    Attributes:
        scatter: the variance of the residuals over that which the error bars predict.
        misfit: the rms residual, as a fraction of the current.
    """

    Eg: Value
    line: Line
    scatter: float
    misfit: float

    @property
    def prefactor(self) -> Value:
        """A, in amperes, of a law Is = A exp(-B Eg)."""
        value = math.exp(min(self.line.intercept, 700))
        sigma = math.sqrt(self.line.covariance[0, 0] * max(1.0, self.scatter))
        return Value(value, value * sigma, "A")


def saturation_law(series: Series, exponent: float) -> Law:
    """Is = A T^exponent exp(-B Eg), as a line of ln(Is/T^exponent) against the measured B."""
    relative = exponent * series.temperature_sigma / series.temperature
    line = york(
        series.B,
        series.log_Is - exponent * np.log(series.temperature),
        var_x=series.var_B,
        var_y=series.var_log_Is + relative**2,
        cov_xy=series.cov,
    )
    dx = series.B - np.average(series.B, weights=line.weight)
    calibration = float((line.weight * dx) @ relative / (line.weight @ dx**2))
    return _law(series, line, -line.slope, line.covariance[1, 1], calibration, line.residual)


def voltage_law(series: Series, current: float) -> Law:
    """The junction's voltage at a fixed current, V = ln(I/Is)/B, extended in a line to 0 K."""
    v = (math.log(current) - series.log_Is) / series.B
    var_v = (series.var_log_Is + 2 * v * series.cov + v**2 * series.var_B) / series.B**2
    line = york(
        series.temperature,
        v,
        var_x=series.temperature_sigma**2,
        var_y=var_v,
        cov_xy=np.zeros(len(v)),
    )
    calibration = line.slope * series.temperature_sigma.mean()
    fractions = line.residual * series.B
    return _law(series, line, line.intercept, line.covariance[0, 0], calibration, fractions)


def common_current(series: Series) -> float:
    """1 mA, or the nearest current that every fit covers."""
    highest = series.highest[series.highest > 0].min(initial=_USUAL_CURRENT_A)
    lowest = series.lowest[np.isfinite(series.lowest)].max(initial=0.0)
    return float(max(highest, lowest))


def _law(
    series: Series, line: Line, Eg: float, variance: float, calibration: float, fractions: Floats
) -> Law:
    """`calibration` is the shift of Eg if the thermometer errs alike at every temperature."""
    scatter = _scatter(series.temperature, line)
    sigma = math.sqrt(variance * max(1.0, scatter) + calibration**2 + (_VOLTMETER * Eg) ** 2)
    misfit = math.sqrt(np.average(fractions**2, weights=line.weight))
    return Law(Value(Eg, sigma, "eV"), line, scatter, misfit)


def _scatter(temperature: Floats, line: Line) -> float:
    """Reduced chi-squared, of the curves or of the temperatures, whichever is larger.

    Repeats at one temperature share a law's misfit, and must not average it away.
    """
    each = line.weight @ line.residual**2 / (len(temperature) - 2)
    order = np.argsort(temperature)
    first = np.flatnonzero(np.diff(temperature[order], prepend=-np.inf) > _SAME_TEMPERATURE_K)
    sums = np.add.reduceat((line.weight * line.residual)[order], first)
    grouped = (sums**2 / np.add.reduceat(line.weight[order], first)).sum() / max(len(first) - 2, 1)
    return float(max(each, grouped))
