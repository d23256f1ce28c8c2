"""Plain least squares in the true current, once wild readings and far bias are set aside."""

from dataclasses import dataclass

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.fitting.readings import Readings
from thermiv.plugins.fitting.robust import Mask, median, running_median
from thermiv.plugins.fitting.rounding import Rounding
from thermiv.plugins.solar.cell import plateau
from thermiv.plugins.solar.circuit import Response, bounds, estimate_start, respond
from thermiv.plugins.solar.scatter import meter_shapes, noise_variance, sandwich, smooth_misfit
from thermiv.plugins.solar.solver import Solution, minimise

TOLERANCE = 0.005

_OUTLIER_SIGMAS = 5.0
_FEW_POINTS = 50
_FEWEST_NARROWED = 12
# Forward currents beyond this many times Isc would drown the power quadrant in a plain fit.
_FAR_FORWARD = 20.0


@dataclass(frozen=True)
class Fit:
    """A fit of a cell's readings. Masks and arrays run over all the readings.

    Attributes:
        inside: the range that was fitted.
        used: the points of that range that are no outliers.
        sigma: each reading's noise, in A.
        misfit: the rms of the smooth part of the residuals, as a fraction of Isc.
    """

    readings: Readings
    start: Floats
    parameters: Floats
    covariance: Floats
    response: Response
    inside: Mask
    used: Mask
    sigma: Floats
    misfit: float
    converged: bool

    @property
    def rmse(self) -> float:
        residual = (self.readings.current - self.response.current)[self.used]
        return float(np.mean(residual**2) ** 0.5)


def fit_cell(readings: Readings, tolerance: float = TOLERANCE) -> Fit:
    """Fit the whole curve or, where the model does not hold for that, the power quadrant's span."""
    v, i, Isc = readings.voltage, readings.smooth, plateau(readings)
    near = (i <= 0.5 * Isc) & (v >= -0.2 * v[i < 0].max())
    # The first point beyond open circuit stays, however far beyond it is.
    near[np.flatnonzero(i < 0)[-1] :][:2] = True
    can_narrow = not near.all() and near.sum() >= _FEWEST_NARROWED
    if can_narrow and i.max() > _FAR_FORWARD * Isc:
        return _fit_range(readings, near)
    whole = _fit_range(readings, np.ones(len(v), bool))
    return _fit_range(readings, near) if can_narrow and whole.misfit > tolerance else whole


def _fit_range(readings: Readings, inside: Mask) -> Fit:
    v, i, Isc = readings.voltage, readings.current, plateau(readings)
    start = estimate_start(v[inside], readings.smooth[inside])
    limits = bounds(v[inside], readings.smooth[inside])

    def solve(p: Floats, target: Floats, weights: Floats, tolerance: float = 1e-3) -> Solution:
        chosen = weights > 0
        x, y, w = v[chosen], target[chosen], weights[chosen]

        def problem(trial: Floats) -> tuple[Floats, Floats]:
            response = respond(trial, x)
            return (response.current - y) * w, response.jacobian * w[:, None]

        return minimise(problem, p, *limits, tolerance=tolerance)

    # The running median has no wild readings, so a fit to it shows them up.
    p = solve(start, readings.smooth, inside.astype(float)).parameters
    # Few points tell little of their noise, so there an outlier must be plain to the eye.
    least = Isc * (0.01 if inside.sum() < _FEW_POINTS else 0.001)
    used = inside.copy()
    for _ in range(3):
        z, far = _departures(readings, inside, respond(p, v), least)
        if not (far & (z > 3)).any():
            break
        p = solve(p, i, inside / np.sqrt(1 + far * (z / 2) ** 4)).parameters
    else:
        z, far = _departures(readings, inside, respond(p, v), least)
        used &= ~(far & (z > _OUTLIER_SIGMAS))
    if used.sum() <= len(p):
        used = inside
    return _with_errors(readings, start, solve(p, i, used.astype(float), 1e-12), inside, used)


def _departures(
    readings: Readings, inside: Mask, response: Response, least: float
) -> tuple[Floats, Mask]:
    """Each residual in units of the noise, and whether it stands `least` apart from the others."""
    residual = (readings.current - response.current)[inside]
    shapes = meter_shapes(readings.voltage, response.current, response.slope)[:, inside]
    # A misfit moves neighbours together, and is not to be trimmed away point by point.
    apart = np.minimum(np.abs(residual), np.abs(residual - running_median(residual)))
    # The noise is fitted without the wild readings, or it would grow to explain them.
    lateral = 1 + (response.slope[inside] * readings.voltage[-1] / plateau(readings)) ** 2
    tame = residual**2 / lateral <= 100 * median(residual**2 / lateral)
    calmed = np.where(tame, residual, running_median(residual))
    z, far = np.zeros(len(inside)), np.zeros(len(inside), bool)
    z[inside] = np.abs(residual) / np.sqrt(noise_variance(calmed, shapes))
    far[inside] = apart > least
    return z, far


def _with_errors(
    readings: Readings, start: Floats, solution: Solution, inside: Mask, used: Mask
) -> Fit:
    v, i = readings.voltage, readings.current
    response = respond(solution.parameters, v)
    residual = (i - response.current)[used]
    shapes = meter_shapes(v, response.current, response.slope)[:, used]
    rounding = Rounding.of(v[used], i[used]).current
    covariance, sigma = sandwich(
        residual, response.jacobian[used], shapes, readings.index[used], rounding
    )
    return Fit(
        readings,
        start,
        solution.parameters,
        covariance,
        response,
        inside,
        used,
        np.interp(v, v[used], sigma),
        smooth_misfit(residual, sigma) / plateau(readings),
        solution.converged,
    )
