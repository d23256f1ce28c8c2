"""A lit cell's open-circuit voltage, extended in a straight line to 0 K."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from thermiv.constants import BOLTZMANN_eV_PER_K
from thermiv.curve import Curve, Floats
from thermiv.plugins.bandgap.laws import Law, to_zero_kelvin
from thermiv.plugins.bandgap.selection import Selection, fit_of
from thermiv.plugins.bandgap.series import MIN_TEMPERATURES, require_temperatures, thermometry
from thermiv.plugins.fitting.robust import Mask

# Voc bends over in the cold. So many millivolts off the line, beyond the errors, mark the bend.
_STRAIGHT_V = 0.002
_CROOKED_V = 0.005
_LIGHT_SPREAD = 0.15
_LEAST_SIGMA_V = 2e-5
# No lamp is steadier, and no shunt or warming smaller, than to move the intercept this far.
_STEADINESS_V = 0.001
_RANGES_TRIED = 20

_crossings: WeakKeyDictionary[Curve, tuple[float, float, float]] = WeakKeyDictionary()


def open_circuit_law(selection: Selection, method: str) -> tuple[Law, Floats]:
    """The law, and Voc per cell against temperature for all curves. Narrows the selection."""
    found = {k: _figures(curve, method) for k, curve in selection.curves.items()}
    short = {k for k, figures in found.items() if not figures[0] > 0}
    selection.drop(short, "that stop short of Voc" if len(short) > 1 else "that stops short of Voc")
    require_temperatures(selection)
    selection.avoid_flagged(MIN_TEMPERATURES)
    t, t_sigma = thermometry(selection)
    cells = np.array([curve.cells for curve in selection.curves.values()])
    Voc, sigma, Isc = np.array([found[k] for k in selection.curves]).T
    Voc, sigma = Voc / cells, np.maximum(sigma / cells, _LEAST_SIGMA_V)

    def fit(part: Mask) -> Law:
        per_volt, none = 1 / (BOLTZMANN_eV_PER_K * t[part]), np.zeros(part.sum())
        return to_zero_kelvin(t[part], t_sigma[part], Voc[part], sigma[part] ** 2, none, per_volt)

    starts = _starts(t)
    warm = fit(t >= starts[-1]).Eg
    for coldest in starts:
        law = fit(t >= coldest)
        pull = abs(law.Eg.value - warm.value)
        if _departure(law) < _STRAIGHT_V and pull < max(2 * warm.sigma, _STRAIGHT_V):
            break
    else:
        # No range is straight, so the cold is not to blame.
        coldest = t.min()
        law = fit(t >= coldest)
    # Where the line ends is a choice, and its effect is part of the error.
    sigma_eV = math.hypot(law.Eg.sigma, law.Eg.value - warm.value, _STEADINESS_V)
    law = replace(law, Eg=replace(law.Eg, sigma=sigma_eV))
    if (departure := _departure(law)) > _CROOKED_V:
        selection.doubts.append(
            f"Voc is not straight in temperature, but up to {departure * 1e3:.0f} mV off the line."
        )
    light = Isc[t >= coldest]
    if np.ptp(light) > _LIGHT_SPREAD * light.max():
        selection.doubts.append(
            f"Isc runs from {light.min():.3g} to {light.max():.3g} A, and Voc moves with it; keep "
            "the light the same at every temperature."
        )
    cold = {k for k, curve in selection.curves.items() if curve.temperature < coldest}
    selection.drop(cold, f"below {coldest:.0f} K, where Voc leaves its line", harmless=True)
    return law, np.array([t, Voc])


def _starts(t: Floats) -> Floats:
    """The coldest temperature of each range to try: the warmer half and four at least remain."""
    ordered = np.sort(t)
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > 0.5]
    starts = distinct[: max(min(len(distinct) // 2 + 1, len(distinct) - MIN_TEMPERATURES), 1)]
    tried: Floats = np.unique(np.quantile(starts, np.linspace(0, 1, _RANGES_TRIED), method="lower"))
    return tried


def _departure(law: Law) -> float:
    return float((np.abs(law.line.residual) - 3 * law.line.weight**-0.5).max())


def _figures(curve: Curve, method: str) -> tuple[float, float, float]:
    """Voc, its sigma and Isc: from a trusted fit, or else from the readings alone."""
    fit = fit_of(curve, method)
    if fit.status == "ok" and "Voc" in fit and "Isc" in fit and fit["Voc"].sigma >= 0:
        return fit["Voc"].value, fit["Voc"].sigma, fit["Isc"].value
    if curve not in _crossings:
        _crossings[curve] = _crossing(curve.voltage[curve.valid], curve.current[curve.valid])
    return _crossings[curve]


def _crossing(v: Floats, i: Floats) -> tuple[float, float, float]:
    order = np.argsort(v, kind="stable")
    v, i = v[order], i[order]
    # The split that leaves fewest readings on the wrong side of zero, so that no glitch sets it.
    k = int(np.argmin(np.cumsum(np.sign(i)))) + 1 if len(v) > 3 else 0
    if not (0 < k < len(v) and i[k - 1] <= 0 <= i[k] and i[k - 1] < i[k]):
        return math.nan, math.nan, math.nan
    chord = float(np.interp(0, i[k - 1 : k + 1], v[k - 1 : k + 1]))
    near = slice(max(k - 2, 0), k + 2)
    Voc, step = chord, v[k] - v[k - 1]
    if len(v[near]) > 2 and (np.diff(i[near]) > 0).all():
        parabola = np.polyfit(i[near] / np.ptp(i[near]), v[near], 2)
        Voc = float(np.clip(parabola[-1], v[k - 1], v[k]))
    return Voc, math.hypot(Voc - chord, step / 50), -float(np.interp(0, v, i))
