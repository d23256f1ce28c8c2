"""Lateral fits: least squares in the voltage, which these shunt-free models give explicitly."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from thermiv import model
from thermiv.curve import Curve, Floats
from thermiv.plugins.fitting.robust import Mask
from thermiv.plugins.multi.diodes import conventional
from thermiv.plugins.multi.forms import Form, Parameters, by_rising_n, conditions, each
from thermiv.plugins.multi.survey import Survey, starts_with
from thermiv.plugins.multi.verdict import Findings, judge, own_values
from thermiv.plugins.solar.options import positive
from thermiv.result import Result, Value

_FEWEST_POINTS = 12


def double_lateral(curve: Curve, *, n1: float | None = None) -> Result:
    """Is1, Is2, n1 and Rs of two exponentials with n2 = 2 n1 (review 3.1, eq. 48).

        V = Rs I + 2 a1 ln(sqrt((Is2/2Is1 + 1)² + I/Is1) - Is2/2Is1)

    Args:
        n1: holds n1 at this value; 1 gives the model of Sah, Noyce and Shockley.
    """
    held = {} if n1 is None else {"n1": positive("n1", n1)}
    return judge(curve, partial(_double, held=held))


def multi_exp_lateral(curve: Curve, *, exponentials: int = 2, m: float | None = None) -> Result:
    """Is and n of each exponential, Rs and the joining factor m (review 3.5, eq. 60).

        V ≈ Rs I - m vth ln Σ (I/Is_k + 1)^(-n_k/m)

    The review prints the exponent without its minus.

    Args:
        m: the joining factor. It is not fitted, as the n would trade against it. By default it
            makes the voltage exact where neighbouring exponentials cross.
    """
    return judge(curve, _joining(exponentials, m), exponentials=exponentials)


def solar_multi_exp_lateral(
    curve: Curve, *, exponentials: int = 2, m: float | None = None
) -> Result:
    """`multi_exp_lateral` for a lit cell, with I + Iph for I (review 5.2, eq. 121)."""
    return judge(curve, _joining(exponentials, m), lit=True, exponentials=exponentials)


def _joining(count: int, m: float | None) -> Callable[[Survey], Findings]:
    return partial(_joined, count=count, m=None if m is None else positive("m", m))


def _joining_factor(n: list[float]) -> float:
    """The m of 2^(-m/n1) + 2^(-m/n2) = 1, averaged over each pair of neighbours."""
    m = np.geomspace(min(n), max(n), 200)
    pairs = pairwise(sorted(n))
    roots = [np.interp(-1, -(2 ** (-m / low) + 2 ** (-m / high)), m) for low, high in pairs]
    return float(np.mean(roots or n))


def _double(survey: Survey, held: Parameters) -> Findings:
    curve, used = survey.curve, _clear_of_shunt(survey)
    v, i = survey.v[used], survey.i[used]
    form = Form(
        lambda p: model.double_voltage(i, **p, **held, **conditions(curve)) - v, curve, v, i
    )

    surveyed = survey.parameters
    n1, vj = held.get("n1", surveyed["n1"]), v - surveyed["Rs"] * i
    Is1, Is2 = (np.min(i / np.expm1(vj / (n * curve.thermal_voltage))) for n in (n1, 2 * n1))
    start = {"Is1": Is1, "Is2": Is2 / 2, "Rs": surveyed["Rs"]} | ({} if held else {"n1": n1})
    p = form.fit([start]).parameters
    values = own_values(form, p, survey, used, 1 / survey.slope)
    first = values.setdefault("n1", Value(n1))
    values["n2"] = Value(2 * first.value, 2 * first.sigma)
    found = {name: x.value for name, x in values.items()}
    curves = {"residual_V_vs_I_A": (i, -form.residuals(p))}
    weakness = "it takes n2 to be 2 n1, and neglects the shunt"
    return Findings(values, used, lambda at: conventional(found, at, curve), curves, weakness)


def _joined(survey: Survey, count: int, m: float | None) -> Findings:
    curve, used = survey.curve, _clear_of_shunt(survey)
    v, i = survey.v[used], survey.i[used]
    start = starts_with(survey, count)
    del start["G"]
    m = m or _joining_factor(each(start, "n"))

    def voltage(p: Parameters, at: Floats) -> Floats:
        shape: Parameters = {"Is": each(p, "Is"), "n": each(p, "n"), "m": m}
        return model.joined_voltage(
            at, **shape, Rs=p["Rs"], Iph=p.get("Iph", 0), **conditions(curve)
        )

    form = Form(lambda p: voltage(p, i) - v, curve, v, i)
    p = by_rising_n(form.fit([start]).parameters)
    values = own_values(form, p, survey, used, 1 / survey.slope)
    values["m"] = Value(m)
    least = -p.get("Iph", 0) - min(each(p, "Is"))
    current = partial(_inverse, partial(voltage, p), least)
    curves = {"residual_V_vs_I_A": (i, -form.residuals(p))}
    weakness = "it joins the exponentials only roughly, and neglects the shunt"
    return Findings(values, used, current, curves, weakness)


def _clear_of_shunt(survey: Survey) -> Mask:
    """The points above the noise at which the shunt takes 2 % of the current; more if few do."""
    diodes, shunt = survey.shares()
    # Near 0 V the joined voltage is m vth ln N too low, whatever its parameters.
    clear = survey.above_noise() & (survey.v > 3 * survey.curve.thermal_voltage)
    if survey.values["G"].value < 2 * survey.values["G"].sigma:
        return clear
    for share in (0.02, 0.1, 0.5):
        used: Mask = clear & (shunt < share * diodes.sum(axis=0))
        if used.sum() >= _FEWEST_POINTS:
            break
    return used


@np.errstate(all="ignore")
def _inverse(voltage: Callable[[Floats], Floats], least: float, v: Floats) -> Floats:
    """The current at which a rising `voltage` is `v`, by bisecting ln(I - least)."""
    low, high = np.full(len(v), -300.0), np.full(len(v), 30.0)
    for _ in range(50):
        middle = (low + high) / 2
        above = voltage(least + np.exp(middle)) > v
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(np.isfinite(v), least + np.exp(low), np.nan)
