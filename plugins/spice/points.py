"""The readings that a card is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermiv import model
from thermiv.curve import Curve, Floats
from thermiv.result import Result

# Enough for six parameters, and quick however long the run.
_MOST_CURVES, _MOST_POINTS = 40, 120
# No card is expected closer than this, so that every decade and temperature counts alike.
_TOLERANCE = 0.005


@dataclass(frozen=True)
class Points:
    """One entry for each reading.

    Attributes:
        own: the current of the curve's own fit, which is free of noise.
        scale: what a misfit is a fraction of: that current, or a lit cell's photocurrent.
        start: ln Is, n, Rs, the shunt's conductance and the temperature, for each curve.
    """

    voltage: Floats
    current: Floats
    temperature: Floats
    photocurrent: Floats
    own: Floats
    scale: Floats
    sigma: Floats
    start: Floats
    cells: int
    lit: bool


def sample(fitted: Sequence[tuple[Curve, Result]], *, lit: bool) -> Points:
    """The forward readings that each curve's own fit used, thinned evenly if they are many."""
    ordered = sorted(fitted, key=lambda pair: pair[0].temperature)
    parts = [_of_curve(*ordered[k], lit) for k in _evenly(len(ordered), _MOST_CURVES)]
    v, i, t, Iph, own, scale, sigma = np.hstack([readings for readings, _ in parts])
    start = np.array([start for _, start in parts]).T
    return Points(v, i, t, Iph, own, scale, sigma, start, ordered[0][0].cells, lit)


def _of_curve(curve: Curve, fit: Result, lit: bool) -> tuple[Floats, list[float]]:
    Is, n, Rs = (fit[name].value for name in ("Is", "n", "Rs"))
    shunt, Iph = (1 / fit["Rp"].value, fit["Iph"].value) if lit else (fit["G"].value, 0.0)
    used = fit.arrays.get("used", curve.valid)
    v, i = curve.voltage[used], curve.current[used] - fit.arrays.get("offset", 0.0)
    if lit:
        v, i = _as_a_load(v, i)
    else:
        # Near 0 V, a voltmeter's offset is a large fraction of the current.
        forward = v > min(curve.thermal_voltage, v.max() / 2)
        v, i = v[forward], i[forward]
    kept = np.argsort(v)[_evenly(len(v), _MOST_POINTS)]
    v, i = v[kept], i[kept]
    own = model.current(
        v,
        Is=Is,
        n=n,
        Rs=Rs,
        Gp1=shunt * lit,
        Gp2=shunt * (not lit),
        Iph=Iph,
        temperature=curve.temperature,
        cells=curve.cells,
    )
    scale = np.maximum(np.abs(own), Iph)
    noise = np.convolve(np.pad(((i - own) / scale) ** 2, 3, "edge"), np.ones(7) / 7, "valid")
    sigma = scale * np.sqrt(_TOLERANCE**2 + noise)
    constants = np.outer([curve.temperature, Iph], np.ones(len(v)))
    readings = np.vstack((v, i, constants, own, scale, sigma))
    return readings, [np.log(Is), n, Rs, shunt, curve.temperature]


def _as_a_load(v: Floats, i: Floats) -> tuple[Floats, Floats]:
    """`solar` takes any signs. Here current flows out of the anode at 0 V, and rises with V."""
    i = -i if i[np.argmin(np.abs(v))] > 0 else i
    return (v if v[np.argmax(i)] > v[np.argmin(i)] else -v), i


def _evenly(count: int, most: int) -> list[int]:
    return [round(place) for place in np.linspace(0, count - 1, min(count, most)).tolist()]
