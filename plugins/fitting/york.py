"""A straight line through points with correlated errors in both coordinates."""

from dataclasses import dataclass

import numpy as np

from thermiv.curve import Floats


@dataclass(frozen=True)
class Line:
    """y = intercept + slope x.

    Attributes:
        covariance: of (intercept, slope), from the stated errors alone.
        residual: each y less the line.
        weight: one over each residual's variance.
    """

    intercept: float
    slope: float
    covariance: Floats
    residual: Floats
    weight: Floats


def york(x: Floats, y: Floats, *, var_x: Floats, var_y: Floats, cov_xy: Floats) -> Line:
    """The maximum-likelihood line, by York's iteration.

    It is written in variances, so that an exact x is no special case.
    """
    dx = x - x.mean()
    slope = float(dx @ y / (dx @ dx))
    for _ in range(100):
        weight = 1 / (var_y - 2 * slope * cov_xy + slope**2 * var_x)
        total = weight.sum()
        mean_x, mean_y = weight @ x / total, weight @ y / total
        dx, dy = x - mean_x, y - mean_y
        # Where each point most likely lies along the line, from the weighted mean.
        along = weight * (dx * var_y + slope * dy * var_x - (slope * dx + dy) * cov_xy)
        previous, slope = slope, float((weight * along) @ dy / ((weight * along) @ dx))
        if abs(slope - previous) <= 1e-12 * abs(slope):
            break
    shift = weight @ along / total
    centre, var_slope = mean_x + shift, 1 / (weight @ (along - shift) ** 2)
    covariance = var_slope * np.array([[centre**2, -centre], [-centre, 1]])
    covariance[0, 0] += 1 / total
    return Line(float(mean_y - slope * mean_x), slope, covariance, dy - slope * dx, weight)
