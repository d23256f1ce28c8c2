"""Gathers the fits of the curves that can be trusted into arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thermiv.constants import BOLTZMANN_eV_PER_K
from thermiv.curve import (
    NOT_SETTLED,
    TEMPERATURE_ASSUMED,
    TEMPERATURE_DRIFT,
    Curve,
    Floats,
    count_temperatures,
)
from thermiv.extraction import extract
from thermiv.plugins.fitting.readings import Unfit
from thermiv.result import Result

MIN_TEMPERATURES = 3

# Stands in for the error bars of a method that gives none; the scatter then sets the scale.
_UNKNOWN_ERROR = 1e-6


@dataclass(frozen=True)
class Series:
    """One entry for each curve used. B is q/nkT for one cell.

    Attributes:
        index: where each curve stands among those given.
        lowest, highest: the range of forward current that each fit rests on.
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

    @property
    def n(self) -> Floats:
        return 1 / (self.B * BOLTZMANN_eV_PER_K * self.temperature)


def gather(curves: Sequence[Curve], method: str) -> tuple[Series, list[str], list[str]]:
    """The series, the reasons for doubt, and remarks on what was left out."""
    doubts: list[str] = []
    remarks: list[str] = []
    fits = {
        k: curve.results[method] if method in curve.results else extract(method, curve)
        for k, curve in enumerate(curves)
        if TEMPERATURE_ASSUMED not in curve.flags
    }
    if unknown := len(curves) - len(fits):
        remarks.append(f"Left out {_curves(unknown)} of unknown temperature.")
    chosen = [k for k, fit in fits.items() if _has_junction(fit)]
    if failed := len(fits) - len(chosen):
        sentence = f"Left out {_curves(failed)} for which '{method}' gave no Is and n."
        (doubts if failed > len(chosen) else remarks).append(sentence)
    if (count := count_temperatures(curves[k] for k in chosen)) < MIN_TEMPERATURES:
        need = f"A band gap needs fits at {MIN_TEMPERATURES} temperatures or more, and has {count}."
        raise Unfit(" ".join([need, *doubts, *remarks]))

    suspects = {
        f"flagged {TEMPERATURE_DRIFT}": {k for k in chosen if TEMPERATURE_DRIFT in curves[k].flags},
        f"flagged {NOT_SETTLED}": {k for k in chosen if NOT_SETTLED in curves[k].flags},
        "with a doubtful fit": {k for k in chosen if fits[k].status != "ok"},
    }
    for why, suspect in suspects.items():
        rest = [k for k in chosen if k not in suspect]
        if not (count := len(chosen) - len(rest)):
            continue
        if count <= len(rest) and count_temperatures(curves[k] for k in rest) >= MIN_TEMPERATURES:
            chosen = rest
            remarks.append(f"Left out {_curves(count)} {why}.")
        else:
            doubts.append(f"The result rests on {_curves(count)} {why}; too few others remain.")
    columns = np.array([_row(curves[k], fits[k]) for k in chosen]).T
    return Series(np.array(chosen), *columns), doubts, remarks


def _has_junction(fit: Result) -> bool:
    return fit.status != "failed" and all(
        name in fit and 0 < fit[name].value < math.inf for name in ("Is", "n")
    )


def _row(curve: Curve, fit: Result) -> tuple[float, ...]:
    Is, n = fit["Is"], fit["n"]
    B = curve.cells / (n.value * curve.thermal_voltage)
    matrix = fit.arrays.get("covariance")
    if matrix is not None and matrix.ndim == 2 and min(matrix.shape) >= 2 and matrix[0, 0] > 0:
        errors = matrix[0, 0], matrix[1, 1] * curve.cells**2, matrix[0, 1] * curve.cells
    else:
        of_Is, of_n = (x.sigma / x.value if x.sigma > 0 else _UNKNOWN_ERROR for x in (Is, n))
        errors = of_Is**2, (B * of_n) ** 2, 0.0
    used = fit.arrays.get("used")
    current = curve.current[used if used is not None and used.dtype == bool else curve.valid]
    return (
        curve.temperature,
        curve.temperature_sigma if curve.temperature_sigma > 0 else 0.0,
        math.log(Is.value),
        B,
        *errors,
        current.min(initial=math.inf),
        current.max(initial=0.0),
    )


def _curves(count: int) -> str:
    return f"{count} curve" + "s" * (count != 1)
