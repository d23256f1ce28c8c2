"""Fits of the explicit alternative model, in which each exponential has its own resistance."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from thermiv import model
from thermiv.curve import Curve, Floats
from thermiv.plugins.fitting.robust import Mask
from thermiv.plugins.multi.diodes import conventional
from thermiv.plugins.multi.forms import Form, Parameters, by_rising_n, conditions, each
from thermiv.plugins.multi.survey import EARNED, Survey, starts_with
from thermiv.plugins.multi.verdict import Findings, judge, own_values
from thermiv.result import Result, Value


def multi_exp(curve: Curve, *, exponentials: int = 2) -> Result:
    """Is, n and Rs of each branch and the outer shunt G, by a fit of ln I (review 3.4, eq. 58).

        I = G V + Σ I_k,    I_k = Is_k (exp((V - Rs_k I_k)/a_k) - 1)

    Unless this model fits better than diodes that share one resistance, the sigmas include the
    distance between the two.
    """
    return judge(
        curve, partial(_dark, count=exponentials), exponentials=exponentials, conventional=False
    )


def solar_multi_exp(curve: Curve, *, exponentials: int = 2) -> Result:
    """A lit cell as branches behind its Thévenin equivalent, by a fit of I (review 5.1, eq. 117).

    `Rs1`, `Rs2`, ... are the review's a_k R_THE. In eq. 117 a change of `Rs` can be undone by the
    other parameters, so, as in the review's Table 3, it keeps the conventional model's value. So
    does `Rp`, the inner shunt, unless the branches fit better than that model. An outer shunt
    cannot be told from it.
    """
    return judge(
        curve,
        partial(_lit, count=exponentials),
        lit=True,
        exponentials=exponentials,
        conventional=False,
    )


def _dark(survey: Survey, count: int) -> Findings:
    curve, used = survey.curve, survey.above_noise()
    v, i = survey.v[used], survey.i[used]

    def current(p: Parameters, at: Floats) -> Floats:
        return model.branched_current(at, **_branches(p), Gp2=p["G"], **conditions(curve))

    form = Form(lambda p: np.log(current(p, v) / i), curve, v, i)
    p = by_rising_n(form.fit(_starts(survey, count)).parameters)
    values = own_values(form, p, survey, used, 1 / np.maximum(survey.i, survey.sigma))
    curves = {"residual_vs_V_V": (v, -form.residuals(p))}
    for k in range(1, int(count) + 1):
        branch = {name: p[f"{name}{k}"] for name in ("Is", "n", "Rs")}
        curves[f"I{k}_A_vs_V_V"] = (v, model.current(v, **branch, **conditions(curve)))
    return _findings(survey, values, used, partial(current, p), curves)


def _lit(survey: Survey, count: int) -> Findings:
    free = _behind_thevenin(survey, count, ["Rs"])
    return _behind_thevenin(survey, count, ["Rs", "G"]) if free.weakness else free


def _behind_thevenin(survey: Survey, count: int, names: list[str]) -> Findings:
    """`names` are the parameters that keep the conventional model's values."""
    curve, v, i, Rs = survey.curve, survey.v, survey.i, survey.values["Rs"]
    held = {name: survey.values[name] for name in names}
    used = np.ones(len(v), bool)

    def current(p: Parameters, at: Floats) -> Floats:
        linear = {"Rs": Rs.value, "Gp1": p.get("G", survey.values["G"].value), "Iph": p["Iph"]}
        return model.branched_current(at, **_branches(p), **linear, **conditions(curve))

    form = Form(lambda p: current(p, v) - i, curve, v, i)
    starts = ({k: x for k, x in start.items() if k not in held} for start in _starts(survey, count))
    p = by_rising_n(form.fit(starts).parameters)
    values, residual = own_values(form, p, survey, used, 1.0), -form.residuals(p)
    for k, n in enumerate(each(p, "n"), 1):
        # The model knows Is only as Is exp(Rs Iph/a).
        Is, shift = values[f"Is{k}"], Rs.sigma * p["Iph"] / (n * curve.thermal_voltage)
        values[f"Is{k}"] = Value(Is.value, math.hypot(Is.sigma, Is.value * shift), Is.unit)
    values |= held | {"rmse": Value(np.mean(residual**2) ** 0.5, unit="A")}
    return _findings(
        survey, values, used, partial(current, p), {"residual_A_vs_V_V": (v, residual)}
    )


def _findings(
    survey: Survey,
    values: dict[str, Value],
    used: Mask,
    current: Callable[[Floats], Floats],
    curves: dict[str, tuple[Floats, Floats]],
) -> Findings:
    """The branches count as an approximation, unless they fit better than a shared resistance."""
    v, i, sigma = survey.v[used], survey.i[used], survey.sigma[used]
    shared = conventional(survey.parameters, v, survey.curve)
    gain = np.sum(((shared - i) / sigma) ** 2 - ((current(v) - i) / sigma) ** 2)
    weakness = "" if gain > EARNED else "its branches only approximate a shared resistance"
    return Findings(values, used, current, curves, weakness)


def _branches(p: Parameters) -> Parameters:
    return {"Is": each(p, "Is"), "n": each(p, "n"), "Rb": each(p, "Rs")}


def _starts(survey: Survey, count: int) -> Iterator[Parameters]:
    """The conventional fit, with its later branches' resistances equal to Rs and far above it."""
    p = starts_with(survey, count)
    Rs = max(p.pop("Rs"), 0.01 / survey.slope.max())
    for factor in (1, 5, 100, 3000):
        yield p | {f"Rs{k + 1}": Rs * factor**k for k in range(int(count))}
