"""Weighted least squares for Cataldo's eq. 3 plus the ammeter's zero offset."""

import math
from dataclasses import dataclass

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.fitting.junction import LEAST_LOG_IS, junction

# The order of the parameter vector.
LOG_IS, B, RS, G, OFFSET = range(5)
NON_NEGATIVE = (RS, G)

_MAX_STEPS = 60
# Keeps a parameter that the data say nothing about from making the equations singular.
_RIDGE = 1e-13 * np.eye(5)


@dataclass(frozen=True)
class Point:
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
    jacobian: Floats

    @property
    def residual(self) -> Floats:
        return self.relative * self.scale


class Problem:
    """The readings to be fitted.

    Args:
        knee: the current below which residuals are differences and above which they are ratios.
        prior: one over the variance of each parameter about zero, before the fit.
    """

    def __init__(self, voltage: Floats, current: Floats, *, knee: float, prior: Floats) -> None:
        self.voltage, self.knee, self.prior = voltage, knee, prior
        self._target = np.arcsinh(current / knee)

    def at(self, parameters: Floats) -> Point:
        log_Is, b, Rs, g, offset = parameters.tolist()
        v = self.voltage
        ij, slope = junction(v, log_Is, b, Rs)
        current = ij + g * v + offset
        jacobian = np.empty((5, len(v)))
        jacobian[LOG_IS] = ij * (1 - Rs * slope)
        jacobian[B] = slope * (v - Rs * ij) / b
        jacobian[RS] = -slope * ij
        jacobian[G] = v
        jacobian[OFFSET] = 1
        relative = self._target - np.arcsinh(current / self.knee)
        scale = np.hypot(current, self.knee)
        return Point(parameters, ij, current, slope + g, scale, relative, jacobian)

    def solve(self, point: Point, weight: Floats, *, robust: bool = False) -> tuple[Point, bool]:
        """Gauss-Newton from `point`; `weight` is 1/sigma, or 0 to leave a reading out.

        With `robust`, the loss is Cauchy's. Returns the optimum and whether it was reached.
        """
        relative_weight = weight * point.scale
        cost = self._cost(point, relative_weight, robust)
        for _ in range(_MAX_STEPS):
            z = point.relative * relative_weight
            rows = point.jacobian * (relative_weight / point.scale)
            weighted = rows / (1 + z * z) if robust else rows
            gradient = weighted @ z - self.prior * point.parameters
            step = bounded_step(weighted @ rows.T + np.diag(self.prior), gradient, point.parameters)
            if step @ gradient < (0.02 if robust else 1e-3) * max(1.0, cost / len(z)):
                return (point if robust else self.at(_advance(point.parameters, step))), True
            for _ in range(12):
                trial = self.at(_advance(point.parameters, step))
                trial_cost = self._cost(trial, relative_weight, robust)
                if trial_cost < cost:
                    break
                step = step / 3
            else:
                return point, False
            point, cost = trial, trial_cost
        return point, False

    def _cost(self, point: Point, relative_weight: Floats, robust: bool) -> float:
        squares = (point.relative * relative_weight) ** 2
        misfit = np.log1p(squares).sum() if robust else squares.sum()
        return float(misfit + self.prior @ point.parameters**2)


def invert(normal: Floats) -> Floats:
    """The inverse of normal matrices whose parameters differ by many orders of magnitude."""
    size = np.sqrt(np.diagonal(normal, axis1=-2, axis2=-1)) + 1e-60
    outer = size[..., :, None] * size[..., None, :]
    inverse: Floats = np.linalg.inv(normal / outer + _RIDGE) / outer
    return inverse


def bounded_step(normal: Floats, gradient: Floats, parameters: Floats) -> Floats:
    """The Gauss-Newton step, with Rs and G held at zero where they would turn negative."""
    inverse = invert(normal)
    free: Floats = inverse @ gradient
    if all(parameters[k] + free[k] >= 0 for k in NON_NEGATIVE):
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
    moved = parameters + step / largest
    moved[LOG_IS] = min(max(moved[LOG_IS], LEAST_LOG_IS), math.log(1e6))
    moved[RS : G + 1] = np.maximum(moved[RS : G + 1], 0)
    return moved
