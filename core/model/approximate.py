"""Closed forms for a diode with a series resistance, in elementary functions.

They are those that Gazquez et al. 2020 ("New approximate analytical solution of the
diode-resistance equation") propose and compare, and the equation numbers are that paper's. They
are for comparison, and for porting to where there is no Lambert W: `current` is exact.

The errors quoted are for that paper's circuit: kT/q = 26 mV, n = 1, Rs = 100 Ω, Is = 0.381 pA.
Arguments broadcast and are checked as in `current`, but Rs must be above zero.
"""

import numpy as np
from numpy.typing import ArrayLike

from thermiv.constants import ROOM_TEMPERATURE_K, BOLTZMANN_eV_PER_K
from thermiv.curve import Floats
from thermiv.errors import InputError


@np.errstate(divide="ignore", invalid="ignore")
def current_gazquez(
    v: ArrayLike,
    *,
    Is: ArrayLike,
    n: ArrayLike,
    Rs: ArrayLike,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """Eq. 16, from a Taylor series in the junction's voltage.

    It is within 1 % from 0.98 V up and 0.1 % from 1.5 V. Below the knee it is zero.
    """
    v, Is, a, Rs = _circuit(v, Is, n, Rs, temperature, cells)
    # The paper's 2 + x - sqrt((1 + x)² + 2 L), written so that nothing cancels at large x.
    x, twice_log = v / a, 2 * np.log(v / (Rs * Is))
    share = 1 - twice_log / (1 + x + np.sqrt((1 + x) ** 2 + twice_log))
    # Below Rs Is the series has no meaning, and its root may be imaginary.
    current: Floats = np.abs(v) / Rs * np.where(v <= Rs * Is, 0.0, np.maximum(share, 0))
    return current


@np.errstate(divide="ignore", invalid="ignore")
def current_banwell(
    v: ArrayLike,
    *,
    Is: ArrayLike,
    n: ArrayLike,
    Rs: ArrayLike,
    anchor_A: ArrayLike = 1e-4,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """Eq. 6, Banwell's expansion about the junction's voltage at `anchor_A`.

    It is within 1 % from 0.73 V up and 0.1 % from 1.1 V. At and below the anchor's voltage,
    0.504 V, it has no real value, and the answer is NaN.
    """
    v, Is, a, Rs = _circuit(v, Is, n, Rs, temperature, cells)
    anchor = _positive("anchor_A", anchor_A)
    drop = v - a * np.log(anchor / Is)
    current: Floats = drop / Rs * (1 + a / (a + drop) * np.log(anchor * Rs / drop))
    return current


@np.errstate(over="ignore")
def current_abuelmaatti(
    v: ArrayLike,
    *,
    Is: ArrayLike,
    n: ArrayLike,
    Rs: ArrayLike,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """Eq. 9, Abuelma'Atti's rational form, with the prefactor n kT/q / Rs.

    It is within 14 % from 0.4 V up and 1.8 % from 1 V.
    """
    u, unit_A = _normalised(*_circuit(v, Is, n, Rs, temperature, cells))
    current: Floats = unit_A * (6.0 + u**2) / (3.35 + u + 7.17 * np.exp(-1.29 * u))
    return current


def current_ortiz_conde(
    v: ArrayLike,
    *,
    Is: ArrayLike,
    n: ArrayLike,
    Rs: ArrayLike,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """Eq. 10, after Ortiz-Conde and García Sánchez, with the prefactor n kT/q / Rs.

    It is ln(1 + (1 + exp(u)/2) / (1 + 0.029 u² + exp(-u))). The printed form lacks the last plus
    sign, without which it does not give the errors of the paper's own Table 1.

    It is within 2.8 % from 0.1 V up. Like eq. 9 it lacks the -Is that makes I zero at 0 V.
    """
    u, unit_A = _normalised(*_circuit(v, Is, n, Rs, temperature, cells))
    # In logarithms, so that nothing overflows.
    log_ratio = np.logaddexp(0, u - np.log(2)) - np.logaddexp(np.log1p(0.029 * u**2), -u)
    current: Floats = unit_A * np.logaddexp(0, log_ratio)
    return current


def _normalised(v: Floats, Is: Floats, a: Floats, Rs: Floats) -> tuple[Floats, Floats]:
    """The u of eq. 8, whose printed fraction bar is too long, and the unit of current."""
    return (v + Is * Rs) / a + np.log(Is * Rs / a), a / Rs


def _circuit(v: ArrayLike, *parameters: ArrayLike) -> tuple[Floats, Floats, Floats, Floats]:
    names = ("Is", "n", "Rs", "temperature", "cells")
    Is, n, Rs, temperature, cells = map(_positive, names, parameters)
    return np.asarray(v, float), Is, cells * n * BOLTZMANN_eV_PER_K * temperature, Rs


def _positive(name: str, value: ArrayLike) -> Floats:
    array = np.asarray(value, float)
    allowed = np.isfinite(array) & (array > 0)
    if not allowed.all():
        raise InputError(f"{name} is {array[~allowed].flat[0]}; give a finite number above zero.")
    return array
