"""Turns a multi-exponential method's findings into a result that says whether to trust them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.errors import InputError
from thermiv.plugins.fitting.readings import Unfit
from thermiv.plugins.fitting.robust import Mask
from thermiv.plugins.lit.appraisal import departs, disagreement, widened
from thermiv.plugins.multi.forms import Form, Parameters, each, kind
from thermiv.plugins.multi.survey import DARK_TOLERANCE, Survey, survey_dark, survey_lit
from thermiv.plugins.solar.cell import playback
from thermiv.plugins.solar.fit import TOLERANCE
from thermiv.plugins.solar.scatter import meter_shapes
from thermiv.plugins.solar.verdict import shunt_value
from thermiv.result import Result, Value

_DOUBTFUL_N_ERROR = 0.1
_PLAUSIBLE_N1 = (0.85, 4.0)
_MOST_EXPONENTIALS = 4


@dataclass(frozen=True)
class Findings:
    """What a method finds.

    Attributes:
        used: which of the survey's points it rests on.
        current: its model's current at any voltages.
        curves: its diagnostics, each as x and y.
        weakness: what leads it astray, if it only approximates the conventional model. Its sigmas
            then count its distance from that model's fit.
    """

    values: dict[str, Value]
    used: Mask
    current: Callable[[Floats], Floats]
    curves: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    weakness: str = ""


def judge(
    curve: Curve,
    method: Callable[[Survey], Findings],
    *,
    lit: bool = False,
    exponentials: int = 2,
    conventional: bool = True,
) -> Result:
    """Survey the curve, apply `method`, and weigh what it finds.

    `conventional` says that the method's model is the conventional one, or approximates it.
    """
    if exponentials not in range(1, _MOST_EXPONENTIALS + 1):
        raise InputError(f"exponentials is {exponentials!r}; give 1 to {_MOST_EXPONENTIALS}.")
    tolerance = TOLERANCE if lit else DARK_TOLERANCE
    try:
        with np.errstate(all="ignore"):
            # A method's own model may hold where the conventional one does not.
            for narrow in (True,) if conventional else (False, True):
                survey = (survey_lit if lit else survey_dark)(curve, int(exponentials), narrow)
                found = method(survey)
                misfit = survey.misfit(found.current(survey.v), found.used)
                if misfit <= tolerance / 3:
                    break
            fitted = playback(curve, found.current) if lit else found.current(curve.voltage)
    except Unfit as reason:
        return Result.failure(str(reason))

    values, doubts = _against_survey(found, survey)
    if not misfit <= tolerance:
        doubts.append(
            f"The model misses the curve by {misfit:.1%}{' of Isc' if lit else ''} (rms), so its "
            "parameters describe the device only roughly."
        )
    doubts += _doubts_about_ideality(values)
    remarks = [
        f"{name} is undetermined: the data show only that it is below "
        f"{x.value + 2 * x.sigma:.2g} {x.unit}."
        for name, x in values.items()
        if kind(name) in ("Rs", "G") and x.value < 2 * x.sigma
    ]
    if lit and (G := values.pop("G", None)):
        values["Rp"] = shunt_value(G.value, G.sigma)
        remarks = [remark.replace("G is", "1/Rp is") for remark in remarks]
    forward = survey.readings.voltage > 0
    if not survey.inside[forward].all():
        span = f"{survey.v[0]:.3g} to {survey.v[-1]:.3g} V"
        remarks.append(f"The exponentials do not hold outside {span}; the rest is left out.")
    if outliers := int((survey.inside & ~survey.kept).sum()):
        remarks.append(f"Outliers left out: {outliers}.")
    used = survey.kept.copy()
    used[used] = found.used
    curves = {name: np.array(xy) for name, xy in found.curves.items()}
    arrays: dict[str, Floats | Mask] = {
        "used": survey.readings.mask(used),
        "fitted": fitted,
        **curves,
    }
    ordered = dict(sorted(values.items(), key=lambda item: _place(item[0])))
    return Result(ordered, "doubtful" if doubts else "ok", doubts + remarks, arrays)


def own_values(
    form: Form, p: Parameters, survey: Survey, used: Mask, gain: Floats | float
) -> dict[str, Value]:
    """A fit's values and sigmas. `gain` is how much its residuals move with the current."""
    shapes = meter_shapes(survey.v, survey.i, survey.slope) * gain**2
    return form.values(p, shapes[:, used], survey.readings.index[survey.kept][used])


def _against_survey(found: Findings, survey: Survey) -> tuple[dict[str, Value], list[str]]:
    values, best = dict(found.values), survey.values
    if (count := len(each(values, "n"))) > survey.exponentials:
        doubt = (
            f"The curve shows {survey.exponentials} exponential(s), so the split into {count} is "
            f"arbitrary; fit fewer, as the method '{'solar' if survey.lit else 'diode'}' does."
        )
        return {name: Value(x.value, math.nan, x.unit) for name, x in values.items()}, [doubt]
    if not found.weakness:
        return values, []
    if survey.exponentials == 1 and "n1" not in values:
        best = best | {"Is2": best["Is1"], "n2": best["n1"]}
    shared = [name for name in values if name in best]
    values |= {name: widened(values[name].value, best[name]) for name in shared}
    astray = [k for k in shared if kind(k) == "n" and departs(values[k].value, best[k], 1.1)]
    return values, [disagreement(astray, values, best, found.weakness)] if astray else []


def _doubts_about_ideality(values: dict[str, Value]) -> list[str]:
    doubts = [
        f"{name} and Is{name[1:]} are poorly determined ({name} = {n.value:.3g} ± {n.sigma:.2g}); "
        "sweep more decades of current, or with less noise."
        for name, n in values.items()
        if kind(name) == "n" and n.sigma > _DOUBTFUL_N_ERROR * n.value
    ]
    if (n1 := values.get("n1")) and not _PLAUSIBLE_N1[0] <= n1.value <= _PLAUSIBLE_N1[1]:
        doubts.append(
            f"n1 = {n1.value:.3g} is implausible for one junction; check the temperature, the "
            "units and the number of cells (--cells N)."
        )
    return doubts


def _place(name: str) -> tuple[int, int]:
    """Iph, then each exponential's values together, then the rest."""
    number = name.removeprefix(kind(name))
    order = ("Iph", "Is", "n", "Rs", "G", "Rp", "m", "rmse").index(kind(name))
    return (int(number) if number else 0 if name == "Iph" else 9), order
