"""One n and one law for Is, fitted to all curves at once."""

import numpy as np

from thermiv.constants import BOLTZMANN_eV_PER_K
from thermiv.plugins.bandgap.laws import VOLTMETER, scatter_of
from thermiv.plugins.bandgap.series import Series
from thermiv.result import Value


def joint_fit(series: Series, exponent: float, guess_eV: float) -> tuple[Value, Value]:
    """Eg and n of Is = A T^exponent exp(-Eg/nkT), where each curve keeps its own Rs and G.

    A curve's ln Is and B, with their covariance, hold all that its readings say of the shared
    parameters. So this is the fit of every reading, at a cost that does not depend on how many
    there are. It is linear in ln A, 1/n and Eg/n.
    """
    t = series.temperature
    x, zero = 1 / (BOLTZMANN_eV_PER_K * t), np.zeros(len(t))
    # For each curve: two equations, for ln Is and for B, in three unknowns.
    design = np.moveaxis(np.array([[zero + 1, zero, x.mean() - x], [zero, x, zero]]), 2, 0)
    found = np.array([series.log_Is - exponent * np.log(t), series.B]).T
    thermometer = (
        np.array([exponent + guess_eV * series.B, -series.B]) * series.temperature_sigma / t
    )
    own = np.array([[series.var_log_Is, series.cov], [series.cov, series.var_B]])
    # The small excess keeps a matrix invertible whose two errors are wholly correlated.
    covariance = np.moveaxis(own + thermometer[:, None] * thermometer, 2, 0) * (
        1 + 1e-9 * np.eye(2)
    )
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    rows = (whiten @ design).reshape(-1, 3)
    gain = np.linalg.pinv(rows)
    target = (whiten @ found[..., None]).ravel()
    solution = gain @ target
    _, per_n, gap_per_n = solution

    residual = (target - rows @ solution).reshape(-1, 2).T
    scatter = max(1.0, *(scatter_of(t, part, zero + 1) for part in residual))
    shared = [*np.stack((series.shared_log_Is, series.shared_B), axis=1), thermometer]
    shifts = np.array([gain @ (whiten @ shift.T[..., None]).ravel() for shift in shared])
    Eg, n = gap_per_n / per_n, 1 / per_n
    slopes = np.array([[0, -Eg * n, n], [0, -(n**2), 0]])
    variances = np.diag(slopes @ (scatter * gain @ gain.T + shifts.T @ shifts) @ slopes.T)
    sigmas = np.sqrt(variances + (VOLTMETER * np.array([Eg, n])) ** 2)
    return Value(Eg, sigmas[0], "eV"), Value(n, sigmas[1])
