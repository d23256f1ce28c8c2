"""Least squares on all the rows of a survey at once. A row that cannot be solved gives NaN."""

from collections.abc import Callable, Sequence

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.dark.survey import COPIES, TWIN

_MAX_STEPS = 40


def solve(columns: Sequence[Floats | float], y: Floats, weight: Floats | float = 1.0) -> Floats:
    """The coefficients of `columns` that best give `y`, shaped (columns, rows, 1)."""
    basis = np.stack([np.broadcast_to(column * weight, y.shape) for column in columns], axis=1)
    normal, moment = basis @ basis.transpose(0, 2, 1), basis @ (y * weight)[..., None]
    size = np.sqrt(np.diagonal(normal, axis1=1, axis2=2))[..., None] + 1e-150
    normal = normal / size / size.transpose(0, 2, 1) + 1e-15 * np.eye(len(columns))
    broken = ~np.isfinite(normal).all(axis=(1, 2)) | ~(np.linalg.det(normal) > 0)
    normal[broken], moment[broken] = np.eye(len(columns)), np.nan
    coefficients: Floats = (np.linalg.solve(normal, moment / size) / size).transpose(1, 0, 2)
    return coefficients


def weight_of(y: Floats) -> Floats:
    """One over each point's noise, as the copies show it; zero where some have no value."""
    weight: Floats = 1 / np.sqrt(np.mean((y[COPIES] - y[TWIN]) ** 2, axis=0))
    return np.where(np.isfinite(weight), weight, 0.0)


def line(x: Floats, y: Floats) -> Floats:
    """The intercept and slope of the straight line, with each point weighted by its noise."""
    y = np.broadcast_to(y, np.broadcast_shapes(x.shape, y.shape))
    slope = solve([1.0, x], y)[1, TWIN]
    return solve([1.0, x], y, weight_of(y - slope * x))


def plateau(y: Floats) -> Floats:
    """The level of a curve that should be constant, shaped (rows, 1)."""
    weight = weight_of(y) ** 2
    level: Floats = np.where(weight > 0, y, 0.0) @ weight[:, None] / weight.sum()
    return level


def gauss_newton(
    evaluate: Callable[[Floats], tuple[Floats, list[Floats]]], start: Floats, weight: Floats | float
) -> Floats:
    """Fit (ln Is, n kT/q, and a resistance or conductance that stays at or above zero).

    `evaluate` gives the residuals, and the model's derivative by each parameter.
    """
    p = start.copy()
    p[2] = np.maximum(p[2], 0)
    for _ in range(_MAX_STEPS):
        residual, columns = evaluate(p)
        step = solve(columns, residual, weight)
        if (held := p[2] + step[2] < 0).any():
            rest = solve(columns[:2], residual + p[2] * columns[2], weight)
            step = np.where(held, np.concatenate((rest, -p[2:])), step)
        size = np.maximum(np.abs(step[0]), 10 * np.abs(step[1] / p[1]))
        p += step / np.maximum(size / 2, 1)
        if not (size > 1e-4).any():
            break
    return np.where(size > 1e-2, np.nan, p)
