"""Bounded least squares for a handful of parameters, which spares the time of loading SciPy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from thermiv.curve import Floats

# Gives the residuals, and their derivatives with a column for each parameter.
Problem = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Solution:
    parameters: Floats
    cost: float
    converged: bool


@np.errstate(all="ignore")
def minimise(
    problem: Problem,
    start: Floats,
    lower: Floats,
    upper: Floats,
    *,
    steps: int = 300,
    tolerance: float = 1e-10,
) -> Solution:
    """Levenberg-Marquardt. A parameter that presses against a bound is held there.

    It ends when an undamped step would lower the sum of squares by less than `tolerance` of it.
    """
    p = np.clip(start, lower, upper)
    residual, jacobian = problem(p)
    cost, damping = float(residual @ residual), 1e-6
    if not (np.isfinite(cost) and np.isfinite(jacobian).all()):
        return Solution(p, np.inf, False)
    for _ in range(steps):
        norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-150)
        gradient = residual @ jacobian
        free = ~(((p <= lower) & (gradient > 0)) | ((p >= upper) & (gradient < 0)))
        left, singular, right = np.linalg.svd((jacobian / norms)[:, free], full_matrices=False)
        reach = residual @ left
        if np.sum(reach[singular > 1e-10] ** 2) <= tolerance * cost:
            return Solution(p, cost, True)
        while True:
            trial = p.copy()
            trial[free] -= (reach * singular / (singular**2 + damping)) @ right / norms[free]
            trial = np.clip(trial, lower, upper)
            new_residual, new_jacobian = problem(trial)
            new_cost = float(new_residual @ new_residual)
            if new_cost < cost and np.isfinite(new_jacobian).all():
                break
            damping *= 6
            if damping > 1e6:
                return Solution(p, cost, True)
        p, residual, jacobian, cost = trial, new_residual, new_jacobian, new_cost
        damping = max(damping / 5, 1e-18)
    return Solution(p, cost, False)


def by_differences(residuals: Callable[[Floats], Floats], scales: Floats) -> Problem:
    """A problem whose derivatives are finite differences, all from one call.

    `residuals` gets each parameter as a column of trials, and returns a row for each trial.
    """

    def problem(p: Floats) -> tuple[Floats, Floats]:
        steps = 3e-8 * (np.abs(p) + scales)
        rows = residuals(np.column_stack([p, p[:, None] + np.diag(steps)])[..., None])
        return rows[0], (rows[1:] - rows[0]).T / steps

    return problem


def influence(jacobian: Floats) -> Floats:
    """How far each parameter of a least-squares fit moves with each residual.

    Unlike a pseudo-inverse's, its entries are huge along a direction that the data leave open.
    """
    norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    moves: Floats = (right.T / np.maximum(singular, 1e-14)) @ left.T / norms[:, None]
    return moves
