"""Junctions with several exponentials, after the review of Ortiz-Conde et al. 2014.

Equation numbers are the review's (Facta Univ. Electron. Energ. 27, 57). `Is` and `n` are sequences
with an entry for each exponential. The entries and all other arguments broadcast, and units and
signs are those of `thermiv.model.current`.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from thermiv.constants import ROOM_TEMPERATURE_K, BOLTZMANN_eV_PER_K
from thermiv.curve import Floats
from thermiv.errors import InputError
from thermiv.model.exact import _checked, current
from thermiv.model.lambert import solve_junction

# The saturation current and cells n kT/q of each exponential.
_Diodes = list[tuple[Floats, Floats]]

_MOST_STEPS = 100


@np.errstate(all="ignore")
def multi_current(
    v: ArrayLike,
    *,
    Is: Sequence[ArrayLike],
    n: Sequence[ArrayLike],
    Rs: ArrayLike = 0.0,
    Gp1: ArrayLike = 0.0,
    Gp2: ArrayLike = 0.0,
    Iph: ArrayLike = 0.0,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """The current of the conventional model, whose diodes share one series resistance (eq. 111).

        Ij = Σ Is_k (exp(Vj/a_k) - 1) + Gp1 Vj - Iph,    V = Vj + Rs Ij,    I = Ij + Gp2 V

    Eqs. 47, 49, 53, 57, 59 and 118 are cases of it. It is solved to full precision.
    """
    diodes, v = _diodes(Is, n, temperature, cells), np.asarray(v, float)
    Rs, Gp1, Gp2, Iph = _linear(Rs, Gp1, Gp2, Iph)
    vj = _junction([(Rs * dark, a) for dark, a in diodes], 1 + Rs * Gp1, v + Rs * Iph)
    total: Floats = sum(dark * np.expm1(vj / a) for dark, a in diodes) + Gp1 * vj - Iph + Gp2 * v
    return total


@np.errstate(all="ignore")
def multi_voltage(
    i: ArrayLike,
    *,
    Is: Sequence[ArrayLike],
    n: Sequence[ArrayLike],
    Rs: ArrayLike = 0.0,
    Gp1: ArrayLike = 0.0,
    Gp2: ArrayLike = 0.0,
    Iph: ArrayLike = 0.0,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """The inverse of `multi_current`; NaN for a reverse current that no voltage can drive."""
    diodes, i = _diodes(Is, n, temperature, cells), np.asarray(i, float)
    Rs, Gp1, Gp2, Iph = _linear(Rs, Gp1, Gp2, Iph)
    share = 1 / (1 + Rs * Gp2)
    vj = _junction(diodes, Gp1 + Gp2 * share, i * share + Iph)
    total: Floats = (vj + Rs * i) * share
    return total


def branched_current(
    v: ArrayLike,
    *,
    Is: Sequence[ArrayLike],
    n: Sequence[ArrayLike],
    Rb: Sequence[ArrayLike],
    Rs: ArrayLike = 0.0,
    Gp1: ArrayLike = 0.0,
    Gp2: ArrayLike = 0.0,
    Iph: ArrayLike = 0.0,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """The current of the explicit alternative model, in which each diode has its own resistance.

    With `Rs` = 0 this is eq. 58, and `Rb` holds the branches' resistances. For a lit cell it is
    eq. 117: the branches see the Thévenin voltage of the linear parts, and `Rb` holds a_k R_THE,
    where R_THE = Rs/(1 + Rs Gp1). One branch with Rb = R_THE is the single-exponential model.
    """
    _require_same_length(Is=Is, n=n, Rb=Rb)
    v, (Rs, Gp1, Gp2, Iph) = np.asarray(v, float), _linear(Rs, Gp1, Gp2, Iph)
    share = 1 / (1 + Rs * Gp1)
    thevenin = (v + Rs * Iph) * share
    diodes = sum(
        current(thevenin, Is=dark, n=ideality, Rs=ohms, temperature=temperature, cells=cells)
        for dark, ideality, ohms in zip(Is, n, Rb, strict=True)
    )
    total: Floats = (diodes + Gp1 * v - Iph) * share + Gp2 * v
    return total


@np.errstate(all="ignore")
def double_voltage(
    i: ArrayLike,
    *,
    Is1: ArrayLike,
    Is2: ArrayLike,
    n1: ArrayLike = 1.0,
    Rs: ArrayLike = 0.0,
    Iph: ArrayLike = 0.0,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """The exact voltage of two exponentials with n2 = 2 n1 and no shunt (eqs. 48 and 119)."""
    first, i = _checked("Is1", Is1, positive=True), np.asarray(i, float)
    ((_, a),) = _diodes([first], [n1], temperature, cells)
    drive, half = i + _checked("Iph", Iph), first + _checked("Is2", Is2) / 2
    # The printed difference of a root and Is2/2Is1 cancels to nothing where Is2 dominates.
    excess = drive / (half + np.sqrt(half**2 + drive * first))
    total: Floats = _checked("Rs", Rs) * i + 2 * a * np.log1p(excess)
    return total


@np.errstate(all="ignore")
def joined_voltage(
    i: ArrayLike,
    *,
    Is: Sequence[ArrayLike],
    n: Sequence[ArrayLike],
    m: ArrayLike,
    Rs: ArrayLike = 0.0,
    Iph: ArrayLike = 0.0,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """An explicit approximation of `multi_voltage` without a shunt (eqs. 60 and 121).

        V = Rs I - m vth ln Σ ((I + Iph)/Is_k + 1)^(-n_k/m)

    `m` is an empirical joining factor. The result tends to the exact one wherever one diode's own
    voltage is many m vth below the others'. At the junction's 0 V it is m vth ln N too low.
    """
    diodes, i = _diodes(Is, n, temperature, cells), np.asarray(i, float)
    ((_, width),) = _diodes([1], [_checked("m", m, positive=True)], temperature, cells)
    drive = i + _checked("Iph", Iph)
    terms = (-a * np.log1p(drive / dark) / width for dark, a in diodes)
    total: Floats = _checked("Rs", Rs) * i - width * reduce(np.logaddexp, terms)
    return total


def _junction(diodes: _Diodes, shunt: Floats, drive: Floats) -> Floats:
    """The root Vj of Σ Is (exp(Vj/a) - 1) + shunt Vj = drive."""

    def alone(dark: Floats, a: Floats, current: Floats) -> Floats:
        with_shunt = solve_junction(current / (shunt * a), dark / (shunt * a))
        return a * np.where(shunt > 1e-200, with_shunt, np.log1p(current / dark))

    # No diode can carry more than all of a forward drive. From that bound, or from 0 V, Newton's
    # steps on a convex function fall to the root without overshooting.
    vj = reduce(np.minimum, (alone(dark, a, np.maximum(drive, 0)) for dark, a in diodes))
    vj = np.where((shunt > 0) | (drive > -sum(dark for dark, _ in diodes)), vj, np.nan)
    for _ in range(_MOST_STEPS):
        excess, slope = shunt * vj - drive, shunt
        for dark, a in diodes:
            grown = np.where(dark > 0, dark * np.expm1(vj / a), 0)
            excess, slope = excess + grown, slope + (grown + dark) / a
        step = excess / slope
        vj = vj - step
        if not (np.abs(step) > 1e-10 * np.abs(vj)).any():
            break
    return vj


def _diodes(
    Is: Sequence[ArrayLike], n: Sequence[ArrayLike], temperature: ArrayLike, cells: ArrayLike
) -> _Diodes:
    _require_same_length(Is=Is, n=n)
    kelvin = _checked("temperature", temperature, positive=True)
    thermal = BOLTZMANN_eV_PER_K * kelvin * _checked("cells", cells, positive=True)
    return [
        (_checked("Is", dark, positive=True), thermal * _checked("n", ideality, positive=True))
        for dark, ideality in zip(Is, n, strict=True)
    ]


def _linear(*values: ArrayLike) -> list[Floats]:
    return [_checked(*pair) for pair in zip(("Rs", "Gp1", "Gp2", "Iph"), values, strict=True)]


def _require_same_length(**lists: Sequence[ArrayLike]) -> None:
    try:
        lengths = {len(entries) for entries in lists.values()}
    except TypeError:
        lengths = {0}
    if len(lengths) > 1 or 0 in lengths:
        raise InputError(
            f"Give {' and '.join(lists)} as lists with one entry for each exponential."
        )
