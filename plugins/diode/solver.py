"""Weighted least squares for Cataldo's eq. 3 plus the ammeter's zero offset."""

import math
from typing import NamedTuple

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.fitting.junction import LEAST_LOG_IS, junction

# The order of the parameter vector.
LOG_IS, B, RS, G, OFFSET = range(5)
NON_NEGATIVE = (RS, G)

_MAX_STEPS = 60
# A change of the current by this share leaves its square out, far below any meter's accuracy.
_STRAIGHT = 3e-4
# Keeps a parameter that the data say nothing about from making the equations singular.
_RIDGE = 1e-13 * np.eye(5)
_LOWEST = np.array([LEAST_LOG_IS, -np.inf, 0.0, 0.0, -np.inf])
_HIGHEST = np.array([math.log(1e6), np.inf, np.inf, np.inf, np.inf])


class Point(NamedTuple):
    """The model at one set of parameters, compared with every reading.

    `residual` is measured minus modelled current where they are close. Where they are not, it
    grows as the logarithm of their ratio, which keeps a step from a poor start well aimed.
    """

    parameters: Floats
    junction: Floats
    current: Floats
    slope: Floats
    scale: Floats
    relative: Floats
    residual: Floats
    jacobian: Floats


class Problem:
    """The readings to be fitted.

    Args:
        knee: the current below which residuals are differences and above which they are ratios.
        prior: one over the variance of each parameter about zero, before the fit.
    """

    def __init__(self, voltage: Floats, current: Floats, *, knee: float, prior: Floats) -> None:
        self.voltage, self.knee, self.prior = voltage, knee, prior
        self._target = np.arcsinh(current / knee)
        self._prior_matrix = np.diag(prior)

    def at(self, parameters: Floats, known: tuple[Floats, Floats] | None = None) -> Point:
        """`known` is what `junction` gives for these parameters, if that is at hand."""
        log_Is, b, Rs, g, offset = parameters.tolist()
        v = self.voltage
        ij, slope = known or junction(v, log_Is, b, Rs)
        current = ij + g * v + offset
        drop = Rs * ij
        jacobian = np.empty((5, len(v)))
        jacobian[LOG_IS] = ij - drop * slope
        jacobian[B] = slope * (v - drop) / b
        jacobian[RS] = -slope * ij
        jacobian[G] = v
        jacobian[OFFSET] = 1.0
        relative = self._target - np.arcsinh(current / self.knee)
        scale = np.sqrt(current * current + self.knee**2)
        residual = relative * scale
        return Point(parameters, ij, current, slope + g, scale, relative, residual, jacobian)

    def solve(self, point: Point, weight: Floats, *, robust: bool = False) -> tuple[Point, bool]:
        """Gauss-Newton from `point`; `weight` is 1/sigma, or 0 to leave a reading out.

        With `robust`, the loss is Cauchy's. Returns the optimum and whether it was reached.
        """
        relative_weight = weight * point.scale
        z, cost = self._misfit(point, relative_weight, robust)
        for _ in range(_MAX_STEPS):
            rows = point.jacobian * (relative_weight / point.scale)
            weighted = rows / (1.0 + z * z) if robust else rows
            gradient = weighted @ z - self.prior * point.parameters
            step = bounded_step(weighted @ rows.T + self._prior_matrix, gradient, point.parameters)
            if step @ gradient < (0.02 if robust else 1e-3) * max(1.0, cost / len(z)):
                return (point if robust else self._nudged(point, step)), True
            for _ in range(12):
                trial = self.at(_advance(point.parameters, step))
                trial_z, trial_cost = self._misfit(trial, relative_weight, robust)
                if trial_cost < cost:
                    break
                step = step / 3
            else:
                return point, False
            point, z, cost = trial, trial_z, trial_cost
        return point, False

    def _nudged(self, point: Point, step: Floats) -> Point:
        """After the last step, which is mostly so short that the model is straight over it."""
        parameters = _advance(point.parameters, step)
        change = parameters - point.parameters
        if (abs(change) @ abs(point.jacobian) > _STRAIGHT * point.scale).any():
            return self.at(parameters)
        shift = change @ point.jacobian
        residual = point.residual - shift
        return point._replace(
            parameters=parameters,
            current=point.current + shift,
            relative=residual / point.scale,
            residual=residual,
        )

    def _misfit(self, point: Point, relative_weight: Floats, robust: bool) -> tuple[Floats, float]:
        """The weighted residuals, and their cost."""
        z = point.relative * relative_weight
        misfit = np.log1p(z * z).sum() if robust else z @ z
        return z, float(misfit + self.prior @ point.parameters**2)


def invert(normal: Floats) -> Floats:
    """The inverse of normal matrices whose parameters differ by many orders of magnitude."""
    size = np.sqrt(normal.diagonal(0, -2, -1)) + 1e-60
    outer = size[..., :, None] * size[..., None, :]
    inverse: Floats = np.linalg.inv(normal / outer + _RIDGE) / outer
    return inverse


def bounded_step(normal: Floats, gradient: Floats, parameters: Floats) -> Floats:
    """The Gauss-Newton step, with Rs and G held at zero where they would turn negative."""
    inverse = invert(normal)
    free: Floats = inverse @ gradient
    if parameters[RS] + free[RS] >= 0 and parameters[G] + free[G] >= 0:
        return free
    for held in ([RS], [G], [RS, G]):
        force = np.linalg.solve(inverse[np.ix_(held, held)], -parameters[held] - free[held])
        step: Floats = free + inverse[:, held] @ force
        step[held] = -parameters[held]
        if (force >= 0).all() and all(parameters[k] + step[k] >= 0 for k in NON_NEGATIVE):
            break
    return step


def _advance(parameters: Floats, step: Floats) -> Floats:
    """Take as much of a step as keeps B positive and Is within the range of a float."""
    largest = max(abs(step[B]) / (0.5 * parameters[B]), abs(step[LOG_IS]) / 20, 1.0)
    moved = parameters + (step if largest == 1.0 else step / largest)
    bounded: Floats = np.minimum(np.maximum(moved, _LOWEST), _HIGHEST)
    return bounded
