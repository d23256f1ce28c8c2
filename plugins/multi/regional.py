"""The dark methods that look at one exponential at a time, where it dominates."""

import numpy as np

from thermiv import model
from thermiv.curve import Curve, Floats
from thermiv.plugins.fitting.readings import Unfit
from thermiv.plugins.fitting.robust import Mask
from thermiv.plugins.lit.quadrature import integral
from thermiv.plugins.multi.diodes import conventional
from thermiv.plugins.multi.forms import Form, Parameters, conditions
from thermiv.plugins.multi.survey import Survey
from thermiv.plugins.multi.verdict import Findings, judge
from thermiv.plugins.solar.figures import regress
from thermiv.result import Result, Value

_FEWEST_POINTS = 8


def functions_ab(curve: Curve) -> Result:
    """Is2 and n2 of the exponential that dominates at low voltage (review 3.2, eqs. 51 and 52).

        A = ∫I dV / I = a2 - Is2 V/I,    B = ∫I dV / V = a2 I/V - Is2

    Weighted by their noise, the two lines are one and the same regression. The method needs a sweep
    from 0 V, no shunt, and a meter that resolves currents near Is2.
    """
    return judge(curve, _by_operators)


def double_regional(curve: Curve) -> Result:
    """Two exponentials and both resistances, from two separate fits (review 3.3).

    I ≈ Is2 (exp(V/a2) - 1) + G V        vertically, at low voltage (eq. 54)
    V ≈ Rs I + a1 ln(1 + I/Is1)          laterally, at high voltage (eq. 56)
    """
    return judge(curve, _by_regions)


def _by_operators(survey: Survey) -> Findings:
    curve = survey.curve
    if survey.v[0] > curve.thermal_voltage:
        raise Unfit("Functions A and B integrate from 0 V; start the sweep there.")
    used = _low_region(survey, survey.above_noise(5))
    v, i, sigma = survey.v[used], survey.i[used], survey.sigma[used]
    # A spline's ripple from the far larger currents above would swamp the small ones.
    reach = (survey.v <= v[-1]) & (survey.v > -3 * curve.thermal_voltage)
    area = integral(survey.v[reach], survey.i[reach], 0.0)(v)
    weight = 1 / np.hypot(sigma, 0.002 * i)
    (a, Is), _ = regress([i * weight, -v * weight], area * weight)
    if not a > 0 < Is:
        raise Unfit(
            "A does not fall with V/I, so a shunt or the noise hides the second exponential at "
            "low voltage; use the method 'double-regional'."
        )
    p = {"Is2": Is, "n2": a / curve.thermal_voltage}
    values = {"Is2": Value(Is, unit="A"), "n2": Value(p["n2"])}
    curves = {"A_V_vs_V_over_I_ohm": (v / i, area / i), "B_A_vs_I_over_V_S": (i / v, area / v)}
    weakness = "it neglects the shunt and the first exponential"
    return Findings(values, used, lambda at: conventional(p, at, curve), curves, weakness)


def _by_regions(survey: Survey) -> Findings:
    curve, start = survey.curve, survey.parameters
    if survey.exponentials < 2:
        raise Unfit("The curve shows only one exponential; use the method 'diode'.")
    low, high = _low_region(survey, np.ones(len(survey.v), bool)), _high_region(survey)
    v, i = survey.v, survey.i

    def vertical(p: Parameters) -> Floats:
        return (conventional(p, v[low], curve) - i[low]) / survey.sigma[low]

    def lateral(p: Parameters) -> Floats:
        diode = {"Is": p["Is1"], "n": p["n1"], "Rs": p["Rs"]}
        return model.voltage(i[high], **diode, **conditions(curve)) - v[high]

    p: dict[str, float] = {}
    for residuals, region, names in ((vertical, low, "Is2 n2 G"), (lateral, high, "Is1 n1 Rs")):
        form = Form(residuals, curve, v[region], i[region])
        p |= form.fit([{name: start[name] for name in names.split()}]).parameters
    below = conventional({name: p[name] for name in ("Is2", "n2", "G")}, v[low], curve)
    curves = {
        "low_I_A_vs_V_V": (v[low], below),
        "high_I_A_vs_V_V": (v[high] + lateral(p), i[high]),
    }
    values = {name: Value(x, unit=survey.values[name].unit) for name, x in p.items()}
    weakness = "it needs a range for each exponential in which the other is negligible"
    return Findings(values, low | high, lambda at: conventional(p, at, curve), curves, weakness)


def _low_region(survey: Survey, candidates: Mask) -> Mask:
    """Where the first exponential and Rs each change the current by under 1 %; more if few do."""
    p, (diodes, shunt) = survey.parameters, survey.shares()
    first = diodes[0] / (diodes.sum(axis=0) + shunt) if len(diodes) > 1 else 0
    spoilt = np.where(survey.v > 0, np.maximum(first, p["Rs"] * survey.slope), 0)
    for share in (0.01, 0.03, 0.1):
        low: Mask = candidates & (spoilt < share)
        if (low & survey.above_noise(5)).sum() >= _FEWEST_POINTS:
            return low
    raise Unfit(
        "Too few points above the noise are free of Rs and the first exponential; measure lower "
        "currents, or use the method 'multi-exp'."
    )


def _high_region(survey: Survey) -> Mask:
    """Where the first exponential carries 98 % of the current; less if that spans no decade."""
    diodes, shunt = survey.shares()
    first = diodes[0] / (diodes.sum(axis=0) + shunt)
    for share in (0.98, 0.95, 0.9, 0.8, 0.6):
        high: Mask = survey.above_noise() & (first > share)
        if high.sum() >= _FEWEST_POINTS and survey.i[high][-1] > 10 * survey.i[high][0]:
            return high
    raise Unfit(
        "The first exponential dominates no decade of current; sweep to higher currents, or use "
        "the method 'multi-exp'."
    )
