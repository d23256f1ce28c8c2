"""The laws that tie a junction to its band gap, each as a straight line."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thermiv.constants import BOLTZMANN_eV_PER_K
from thermiv.curve import Floats
from thermiv.plugins.bandgap.series import Series
from thermiv.plugins.fitting.york import Line, york
from thermiv.result import Value

# A good voltmeter's gain and zero errors, as a fraction of Eg. All curves share them.
VOLTMETER = 1.5e-4
_USUAL_CURRENT_A = 1e-3
_SAME_TEMPERATURE_K = 0.5
_FEWEST_TO_LEAVE_ONE_OUT = 6


@dataclass(frozen=True)
class Law:
    """A fitted law.

    Attributes:
        points: the line's x and y.
        scatter: the variance of the residuals over that which the error bars predict.
        misfit: the rms residual, as a fraction of the current.
    """

    Eg: Value
    line: Line
    points: Floats
    scatter: float
    misfit: float

    def prefactor(self, unit: str) -> Value:
        """A of a law Is = A T^exponent exp(-x Eg). It is as uncertain as Eg, at the mean x."""
        value = math.exp(min(self.line.intercept, 700))
        variance = self.line.covariance
        return Value(value, value * self.Eg.sigma * (variance[0, 0] / variance[1, 1]) ** 0.5, unit)


def saturation_law(series: Series, exponent: float) -> Law:
    """Is = A T^exponent exp(-B Eg), as a line of ln(Is/T^exponent) against the measured B."""
    relative = exponent * series.temperature_sigma / series.temperature
    points = np.array([series.B, series.log_Is - exponent * np.log(series.temperature)])
    line = york(
        *points, var_x=series.var_B, var_y=series.var_log_Is + relative**2, cov_xy=series.cov
    )
    shared = np.vstack((series.shared_log_Is - line.slope * series.shared_B, relative))
    return _law(series.temperature, points, line, shared, line.residual)


def free_exponent(series: Series) -> tuple[Value, Value]:
    """Eg and the exponent of `saturation_law`, both fitted.

    The residuals are linear in the exponent, so two lines give its best value.
    """
    exponent = 0.0
    for _ in range(2):
        here, next_up = saturation_law(series, exponent), saturation_law(series, exponent + 1)
        weight = here.line.weight
        bend = _less_line(series.B, np.log(series.temperature), weight)
        gain = weight * bend / (weight @ bend**2)
        exponent += float(gain @ here.line.residual)
    law = saturation_law(series, exponent)
    scatter = max(1.0, scatter_of(series.temperature, law.line.residual, weight, parameters=3))
    shared = (series.shared_log_Is + law.Eg.value * series.shared_B) @ gain
    sigma = math.sqrt(scatter / (weight @ bend**2) + shared @ shared)
    trade = (next_up.Eg.value - here.Eg.value) * sigma
    return Value(law.Eg.value, math.hypot(law.Eg.sigma, trade), "eV"), Value(exponent, sigma)


def richardson_law(series: Series) -> Law:
    """Thermionic emission, Is = A T^2 exp(-barrier/kT), whose exponent has no n."""
    t = series.temperature
    x, relative = 1 / (BOLTZMANN_eV_PER_K * t), series.temperature_sigma / t
    points = np.array([x, series.log_Is - 2 * np.log(t)])
    line = york(
        *points,
        var_x=(x * relative) ** 2,
        var_y=series.var_log_Is + (2 * relative) ** 2,
        cov_xy=2 * x * relative**2,
    )
    shared = np.vstack((series.shared_log_Is, (2 - line.slope * x) * relative))
    return _law(t, points, line, shared, line.residual)


def voltage_law(series: Series, current: float) -> Law:
    """The junction's voltage at a fixed current, V = ln(I/Is)/B, extended in a line to 0 K."""
    v = (math.log(current) - series.log_Is) / series.B
    var_v = (series.var_log_Is + 2 * v * series.cov + v**2 * series.var_B) / series.B**2
    shared = (series.shared_log_Is + v * series.shared_B) / series.B
    return to_zero_kelvin(series.temperature, series.temperature_sigma, v, var_v, shared, series.B)


def to_zero_kelvin(
    temperature: Floats, sigma: Floats, v: Floats, var_v: Floats, shared: Floats, B: Floats
) -> Law:
    """A line of voltage against temperature. `B` turns its residuals into fractions of current."""
    line = york(temperature, v, var_x=sigma**2, var_y=var_v, cov_xy=np.zeros(len(v)))
    shared = np.vstack((shared, line.slope * sigma))
    points = np.array([temperature, v])
    return _law(temperature, points, line, shared, line.residual * B, intercept=True)


def common_current(series: Series) -> float:
    """1 mA, or the nearest current that every fit covers."""
    highest = series.highest[series.highest > 0].min(initial=_USUAL_CURRENT_A)
    lowest = series.lowest[np.isfinite(series.lowest)].max(initial=0.0)
    return float(max(highest, lowest))


def scatter_of(temperature: Floats, residual: Floats, weight: Floats, parameters: int = 2) -> float:
    """Reduced chi-squared, of the curves or of the temperatures, whichever is larger.

    Repeats at one temperature share a law's misfit, and must not average it away.
    """
    each = weight @ residual**2 / max(len(temperature) - parameters, 1)
    order, first = _visits(temperature)
    sums = np.add.reduceat((weight * residual)[order], first)
    grouped = (sums**2 / np.add.reduceat(weight[order], first)).sum()
    return float(max(each, grouped / max(len(first) - parameters, 1)))


def _law(
    temperature: Floats,
    points: Floats,
    line: Line,
    shared: Floats,
    fractions: Floats,
    *,
    intercept: bool = False,
) -> Law:
    """Eg is the line's intercept, or else minus its slope.

    Each row of `shared` is how far one error, common to all curves, moves each residual.
    """
    centre = np.average(points[0], weights=line.weight)
    dx = points[0] - centre
    gain = line.weight * dx / (line.weight @ dx**2)
    Eg, variance = -line.slope, line.covariance[1, 1]
    if intercept:
        gain = line.weight / line.weight.sum() - centre * gain
        Eg, variance = line.intercept, line.covariance[0, 0]
    scatter, shifts = scatter_of(temperature, line.residual, line.weight), shared @ gain
    variance *= max(1.0, scatter)
    order, first = _visits(temperature)
    if len(first) >= _FEWEST_TO_LEAVE_ONE_OUT:
        # A curve whose error bar is too small pulls the line to itself, and so hides its residual.
        leverage = line.weight * (1 / line.weight.sum() + dx**2 / (line.weight @ dx**2))
        pull, hold = np.add.reduceat(np.array([gain * line.residual, leverage]).T[order], first).T
        jumps = pull / np.maximum(1 - hold, 1e-6)
        variance = max(variance, jumps @ jumps)
    sigma = math.sqrt(variance + shifts @ shifts + (VOLTMETER * Eg) ** 2)
    misfit = math.sqrt(np.average(fractions**2, weights=line.weight))
    return Law(Value(Eg, sigma, "eV"), line, points, scatter, misfit)


def _visits(temperature: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The order of rising temperature, and where in it each new temperature starts."""
    order = np.argsort(temperature)
    return order, np.flatnonzero(np.diff(temperature[order], prepend=-np.inf) > _SAME_TEMPERATURE_K)


def _less_line(x: Floats, y: Floats, weight: Floats) -> Floats:
    dx, dy = x - np.average(x, weights=weight), y - np.average(y, weights=weight)
    rest: Floats = dy - dx * ((weight * dx) @ dy) / (weight @ dx**2)
    return rest
