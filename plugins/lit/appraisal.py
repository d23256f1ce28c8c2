"""Runs one of the review's methods, and measures its values against the best fit of the curve.

Most of these methods neglect a term or lean on a few points, which their own residuals do not
show. A method's error is its distance from the best fit plus that fit's own error, so its sigma is
the two in quadrature. Its values owe nothing to the fit but the choice of sound points.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.plugins.fitting.readings import Unfit
from thermiv.plugins.fitting.robust import Mask
from thermiv.plugins.solar import verdict
from thermiv.plugins.solar.cell import lit_readings
from thermiv.plugins.solar.circuit import G
from thermiv.plugins.solar.figures import figures, read_Isc, read_Voc
from thermiv.plugins.solar.fit import TOLERANCE, Fit, fit_cell
from thermiv.result import Result, Value

# How far a value may be from the best fit's, as a ratio, before the method is doubted.
_TOLERATED = {"Iph": 1.02, "n": 1.05, "Rs": 1.25, "Rp": 1.5}
# A resistance that costs less than this share of the power is too small to be wrong about.
_SLIGHT = 0.002


@dataclass(frozen=True)
class Sweep:
    """A lit cell's sound points in order of voltage, with I < 0 at 0 V, and their best fit."""

    v: Floats
    i: Floats
    thermal_voltage: float
    fit: Fit

    @classmethod
    def of(cls, curve: Curve) -> "Sweep":
        fit = fit_cell(lit_readings(curve))
        v, i = fit.readings.voltage[fit.used], fit.readings.current[fit.used]
        return cls(v, i, curve.thermal_voltage, fit)

    def short_circuit(self) -> tuple[float, float, Mask]:
        """Isc, which is positive, dI/dV there, and the points that give them."""
        Isc, slope, near = read_Isc(self.v, self.i)
        if not Isc.value > 0:
            raise Unfit("This method needs Isc; start the sweep at 0 V, or use the method 'solar'.")
        return Isc.value, slope, near

    def open_circuit(self) -> float:
        Voc = read_Voc(self.v, self.i, -float(self.i.min())).value
        if not Voc > 0:
            raise Unfit(
                "This method needs several points around Voc; sweep further or more finely, or "
                "use the method 'solar'."
            )
        return Voc


@dataclass(frozen=True)
class Estimate:
    """What a method finds.

    Attributes:
        values: by their names in the result, but with the conductance `G` for `Rp`.
        used: which of the sweep's points it rests on.
        curves: its diagnostics, each as x and y.
    """

    values: dict[str, float]
    used: Mask
    curves: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)


def appraise(curve: Curve, method: Callable[[Sweep], Estimate], weakness: str) -> Result:
    """Apply `method`. `weakness` says what leads it astray, for when something has."""
    try:
        sweep = Sweep.of(curve)
        with np.errstate(all="ignore"):
            estimate = method(sweep)
        values, doubts, remarks = against_fit(estimate.values, sweep.fit, weakness)
    except Unfit as reason:
        return Result.failure(str(reason))
    used = sweep.fit.used.copy()
    used[used] = estimate.used
    arrays: dict[str, Floats | Mask] = {"used": sweep.fit.readings.mask(used)}
    arrays |= {name: np.array(xy) for name, xy in estimate.curves.items()}
    return Result(values, "doubtful" if doubts else "ok", doubts + remarks, arrays)


def against_fit(
    found: Mapping[str, float], fit: Fit, weakness: str
) -> tuple[dict[str, Value], list[str], list[str]]:
    """The values with their sigmas, the doubts and the remarks."""
    if not (np.isfinite(list(found.values())).all() and min(found["n"], found["Is"]) > 0):
        raise Unfit(f"The method finds no diode in this curve: {weakness}. Use the method 'solar'.")
    curve, p, sigmas = fit.readings.curve, fit.parameters, np.sqrt(np.diag(fit.covariance))
    best = verdict.cell_values(curve, p, sigmas) | figures(fit)[0]
    best["G"] = Value(p[G], sigmas[G], "S")
    values = {name: widened(x, best[name]) for name, x in found.items()}
    Rs, shunt = values["Rs"], values.pop("G", None)
    remarks = verdict.undetermined(
        Rs.value, Rs.sigma, *((shunt.value, shunt.sigma) if shunt else (1, 0))
    )
    if shunt:
        values["Rp"] = verdict.shunt_value(shunt.value, shunt.sigma)

    ohms = best["Voc"].value / best["Isc"].value
    slight = {"Rs": _SLIGHT * ohms, "G": _SLIGHT / ohms}
    astray = [
        shown
        for name, x in found.items()
        if (shown := "Rp" if name == "G" else name) in _TOLERATED
        and abs(x - best[name].value) > slight.get(name, 0)
        and departs(x, best[name], _TOLERATED[shown])
    ]
    doubts = [disagreement(astray, values, best, weakness)] if astray else []
    doubts += verdict.doubts_about_fit(fit, TOLERANCE)
    doubts += verdict.doubts_about_ideality(curve, values["n"], best["Voc"].value)
    return values, doubts, verdict.left_out(fit) + remarks


def widened(value: float, best: Value) -> Value:
    """A method's value, with its rms distance from the truth given the best fit's."""
    return Value(value, math.hypot(value - best.value, best.sigma), best.unit)


def departs(value: float, best: Value, ratio: float) -> bool:
    """Whether a value is off by more than `ratio`, and by more than the best fit may be."""
    close = best.value / ratio <= value <= best.value * ratio
    return not close and abs(value - best.value) > 2 * best.sigma


def disagreement(
    names: list[str], values: Mapping[str, Value], best: Mapping[str, Value], weakness: str
) -> str:
    pairs = (f"{k} = {values[k].value:.3g} against {best[k].value:.3g}" for k in names)
    return f"The method departs from a fit of the whole curve ({', '.join(pairs)}): {weakness}."
