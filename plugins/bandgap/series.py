"""Gathers the fits of the curves that can be trusted into arrays."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from thermiv.constants import BOLTZMANN_eV_PER_K
from thermiv.curve import Curve, Floats
from thermiv.plugins.bandgap.selection import Selection
from thermiv.plugins.fitting.readings import Unfit
from thermiv.result import Result

MIN_TEMPERATURES = 3

# Stands in for the error bars of a method that gives none; the scatter then sets the scale.
_UNKNOWN_ERROR = 1e-6
_SHARED_ERRORS = 3

# Each fit's row, with the curve's conditions that it was worked out for.
_rows: WeakKeyDictionary[Result, tuple[tuple[float, int], Floats]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Series:
    """One entry for each curve used. B is q/nkT for one cell.

    Attributes:
        index: where each curve stands among those given.
        lowest, highest: the range of forward current that each fit rests on.
        shared_log_Is, shared_B: a row of shifts for each error that all the curves share.
    """

    index: NDArray[np.intp]
    temperature: Floats
    temperature_sigma: Floats
    log_Is: Floats
    B: Floats
    var_log_Is: Floats
    var_B: Floats
    cov: Floats
    lowest: Floats
    highest: Floats
    shared_log_Is: Floats
    shared_B: Floats

    @property
    def n(self) -> Floats:
        return 1 / (self.B * BOLTZMANN_eV_PER_K * self.temperature)


def gather(selection: Selection, method: str) -> Series:
    """Narrows the selection. Raises `Unfit` if too few temperatures remain."""
    fits = selection.keep_fitted(method)
    require_temperatures(selection)
    selection.avoid_flagged(MIN_TEMPERATURES)
    selection.avoid_doubtful(fits, MIN_TEMPERATURES)
    curves = selection.curves
    rows = np.array([_remembered_row(curve, fits[k]) for k, curve in curves.items()]).T
    log_Is, B, var_log_Is, var_B, cov, lowest, highest = rows[:7]
    if np.ptp(B) <= 1e-9 * B.max():
        raise Unfit("The curves are alike at every temperature; check the thermometer.")
    return Series(
        np.array(list(curves)),
        *thermometry(selection),
        *(log_Is, B, var_log_Is, var_B, cov, lowest, highest),
        *(rows[7::2], rows[8::2]),
    )


def require_temperatures(selection: Selection) -> None:
    if (count := selection.temperatures) < MIN_TEMPERATURES:
        need = f"A band gap needs fits at {MIN_TEMPERATURES} temperatures or more, and has {count}."
        raise Unfit(" ".join([need, *selection.doubts, *selection.remarks]))


def thermometry(selection: Selection) -> tuple[Floats, Floats]:
    """Each curve's temperature, and its uncertainty or else 0."""
    curves = selection.curves.values()
    sigma = np.array([curve.temperature_sigma for curve in curves])
    return np.array([curve.temperature for curve in curves]), np.where(sigma > 0, sigma, 0.0)


def _remembered_row(curve: Curve, fit: Result) -> Floats:
    conditions = curve.temperature, curve.cells
    known = _rows.get(fit)
    if known is None or known[0] != conditions:
        known = _rows[fit] = conditions, _row(curve, fit)
    return known[1]


def _row(curve: Curve, fit: Result) -> Floats:
    Is, n = fit["Is"], fit["n"]
    B = curve.cells / (n.value * curve.thermal_voltage)
    used = fit.arrays.get("used")
    is_mask = used is not None and used.dtype == bool and used.shape == curve.current.shape
    current = curve.current[used if is_mask else curve.valid]
    shared = fit.arrays.get("systematic")
    if shared is None or shared.shape != (_SHARED_ERRORS, 4):
        shared = np.zeros((_SHARED_ERRORS, 4))
    lowest, highest = current.min(initial=math.inf), current.max(initial=0.0)
    own = math.log(Is.value), B, *_errors(fit, B, curve.cells), lowest, highest
    return np.append(own, shared[:, :2] * [1, curve.cells])


def _errors(fit: Result, B: float, cells: int) -> tuple[float, float, float]:
    """The variances of ln Is and B, and their covariance."""
    of_Is, of_n = (fit[name].sigma / fit[name].value for name in ("Is", "n"))
    matrix = fit.arrays.get("covariance")
    if matrix is not None and matrix.ndim == 2:
        # B follows ln Is, which is known by its sigma: a lit cell's matrix starts with Iph.
        for k in range(min(matrix.shape) - 1):
            if of_Is > 0 and math.isclose(matrix[k, k], of_Is**2, rel_tol=1e-6):
                return matrix[k, k], matrix[k + 1, k + 1] * cells**2, matrix[k, k + 1] * cells
    of_Is, of_n = (error if error > 0 else _UNKNOWN_ERROR for error in (of_Is, of_n))
    return of_Is**2, (B * of_n) ** 2, 0.0
