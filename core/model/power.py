"""Short circuit, open circuit and the maximum power point of a lit cell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from thermiv.constants import ROOM_TEMPERATURE_K, BOLTZMANN_eV_PER_K
from thermiv.curve import Floats
from thermiv.model.exact import current, voltage

_BISECTIONS = 60


class KeyPoints(NamedTuple):
    """The figures of a data sheet, all positive, in A, V and W. In the dark `FF` is NaN."""

    Isc: Floats
    Voc: Floats
    Imp: Floats
    Vmp: Floats
    Pmp: Floats
    FF: Floats


def key_points(
    *,
    Iph: ArrayLike,
    Is: ArrayLike,
    n: ArrayLike,
    Rs: ArrayLike = 0.0,
    Gp1: ArrayLike = 0.0,
    Gp2: ArrayLike = 0.0,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> KeyPoints:
    """Isc, Voc and the maximum power point of the circuit of `current`. All arguments broadcast.

    Isc and Voc are eqs. 80 and 81 of Ortiz-Conde et al. 2014 (Facta Univ. Electron. Energ. 27,
    57). With any resistance the maximum has no closed form, so dP/dV = 0 is solved to full
    precision along the junction's voltage, in which both V and I are explicit.
    """
    circuit = {"Iph": Iph, "Is": Is, "n": n, "Rs": Rs, "Gp1": Gp1, "Gp2": Gp2}
    circuit |= {"temperature": temperature, "cells": cells}
    Isc, Voc = np.abs(current(0.0, **circuit)), voltage(0.0, **circuit)
    light, dark, ideality, series, inner, outer, kelvin, count = (
        np.asarray(value, float) for value in circuit.values()
    )
    a = ideality * count * BOLTZMANN_eV_PER_K * kelvin

    low, high = series * Isc, Voc * (1 + series * outer)
    for _ in range(_BISECTIONS):
        vj = (low + high) / 2
        diode = dark * np.expm1(vj / a)
        branch, slope = diode + inner * vj - light, (diode + dark) / a + inner
        v = vj + series * branch
        i = branch + outer * v
        beyond = i + v * (slope / (1 + series * slope) + outer) > 0
        low, high = np.where(beyond, low, vj), np.where(beyond, vj, high)
    power = np.abs(v * i)
    with np.errstate(invalid="ignore"):
        return KeyPoints(Isc, Voc, np.abs(i), v, power, power / (Isc * Voc))
