"""The conventional model (eq. 111) by the names of its parameters, and how to add a diode to it."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from thermiv import model
from thermiv.curve import Curve, Floats
from thermiv.plugins.multi.forms import Parameters, conditions, each


def conventional(p: Parameters, v: Floats, curve: Curve) -> Floats:
    linear = {"Rs": p.get("Rs", 0), "Gp1": p.get("G", 0), "Iph": p.get("Iph", 0)}
    current = model.multi_current(
        v, Is=each(p, "Is"), n=each(p, "n"), **linear, **conditions(curve)
    )
    total: Floats = current + p.get("offset", 0)
    return total


def splits(p: Parameters, v: Floats, curve: Curve) -> Iterator[dict[str, float]]:
    """Starts with one more exponential: one of those in `p` as two that cross somewhere."""
    count = len(each(p, "n"))
    top = v[-1] - p.get("Rs", 0) * float(conventional(p, v[-1:], curve)[0])
    crossings = max(v[0], 0) + (top - max(v[0], 0)) * np.array([0.35, 0.65, 0.9])
    for k, vj, factors in product(range(count), crossings, ((1, 2.5), (0.7, 1.4))):
        half = diode_currents(p, np.array([vj]), curve)[k, 0] / 2
        start = dict(p)
        for number, factor in zip((k + 1, count + 1), factors, strict=True):
            n = p[f"n{k + 1}"] * factor
            Is = half / np.expm1(vj / (n * curve.thermal_voltage))
            start |= {f"Is{number}": Is, f"n{number}": n}
        yield start


def diode_currents(p: Parameters, vj: Floats, curve: Curve) -> Floats:
    Is, n = np.array([each(p, "Is"), each(p, "n")])[..., None]
    currents: Floats = Is * np.expm1(vj / (n * curve.thermal_voltage))
    return currents
