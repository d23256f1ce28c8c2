"""The integration methods that allow for a shunt."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.errors import InputError, suggest
from thermiv.plugins.dark.appraisal import Estimate, appraise
from thermiv.plugins.dark.calculus import co_content
from thermiv.plugins.dark.completion import log_saturation, named, resistance
from thermiv.plugins.dark.regression import line, plateau, solve, weight_of
from thermiv.plugins.dark.survey import (
    FEWEST_POINTS,
    MEASURED,
    TWIN,
    Index,
    Survey,
    positive,
    stands_out,
)
from thermiv.result import Result

_NEEDS = "a fine sweep from 0 V, and no zero offset"
_SHUNTS = ("terminals", "junction")
# How closely the Is of eq. 45 must meet the curve to be kept, in ln Is.
_MEETS_CURVE = 0.01


def d_function(
    curve: Curve,
    *,
    shunt: Literal["terminals", "junction"] = "terminals",
    Rs_ohm: float | None = None,
    range_A: Sequence[float] | None = None,
) -> Result:
    """Is, n, Rs and a shunt from the fit of D = I V - 2 ∫I dV (section 2.3.1 of the review).

    D = D_V1 V + D_I1 I + D_V2 V² + D_I2 I² + sqrt(1 + 4 D_I2 D_V2) V I (eqs. 36 and 41). Four
    coefficients give four values, so one curve cannot tell where its shunt lies.

    Args:
        shunt: across the "terminals" (`Gp2`) or the "junction" (`Gp1`), as in Table 1.
        Rs_ohm: the series resistance, if known. Eqs. 42 to 45 then give both shunts.
    """
    if shunt not in _SHUNTS:
        raise InputError(f"shunt is {shunt!r}; {suggest(str(shunt), _SHUNTS)}")
    given = None if Rs_ohm is None else positive("Rs_ohm", Rs_ohm)

    def method(survey: Survey) -> Iterator[Estimate]:
        v, i = survey.voltage, survey.current
        d = i * v - 2 * co_content(v, i)
        curves = {"D_W_vs_V_V": (v, d[MEASURED])}
        twin = _circuit(_twin_coefficients(survey), shunt, given)
        expected = {name: float(x[0]) for name, x in _d_values(survey, twin, shunt, given).items()}
        expected["log_Is"] = survey.twin_values["log_Is"] + math.log1p(twin["Rs"] * twin["Gp1"])
        for points in survey.windows(range_A):
            found = _circuit(_fit_d(v[points], i[:, points], d[:, points]), shunt, given)
            # Eq. 45 is a small difference of large terms wherever n kT/q G exceeds Is.
            on_curve = _saturation_on_curve(survey, points, found)
            meets = np.abs(found["log_Is"] - on_curve) < _MEETS_CURVE
            found["log_Is"] = np.where(meets, found["log_Is"], on_curve)
            remark = "The coefficients of D do not fix Is, so it comes from the diode's equation."
            yield Estimate(
                points,
                _d_values(survey, found, shunt, given),
                curves,
                expected,
                doubts=_doubts_about_resistance(twin, given),
                remarks=[] if meets[MEASURED, 0] else [remark],
            )

    return appraise(curve, method, _NEEDS)


def g_iterative(curve: Curve, *, range_A: Sequence[float] | None = None) -> Result:
    """The shunt `Gp2` that makes G straightest against ln(I - Gp2 V) (section 2.3.2 of the review).

    That line gives Is and n as in `g_function`, and Rs follows from eq. 5.
    """

    def method(survey: Survey) -> Iterator[Estimate]:
        integral = co_content(survey.voltage, survey.current)
        for window in survey.windows(range_A):
            points = _where_junction_shows(survey, window)
            if len(points) >= FEWEST_POINTS:
                yield _straighten(survey, points, integral[:, points])

    return appraise(curve, method, f"{_NEEDS}, up to far above Is")


def _where_junction_shows(survey: Survey, points: Index) -> Index:
    return points[stands_out((survey.junction / survey.sigma)[points], 30)]


def _straighten(survey: Survey, points: Index, integral: Floats) -> Estimate:
    v, i = survey.voltage[points], survey.current[:, points]
    shunt = np.full((len(i), 1), survey.twin_values["G"])
    for _ in range(20):
        diode = i - shunt * v  # eq. 46
        ratio = (2 * integral - shunt * v**2) / diode
        g, x = v - ratio, np.log(diode)
        intercept, a = line(x, g)
        # How each point leaves the line as the shunt grows.
        pull = v * (v - ratio + a) / diode
        weight = weight_of(g - a[TWIN] * x - (shunt - shunt[TWIN]) * pull)
        intercept, a, step = solve([1.0, x, -pull], g, weight)
        room = (diode / v).min(axis=1, keepdims=True)
        shunt = shunt + np.minimum(step, room / 2)
        if not (np.abs(step) > 1e-4 * room).any():
            break
    log_Is = np.where(np.abs(step) < 1e-2 * room, -intercept / a - 2, np.nan)
    Rs = plateau(resistance(v, diode, a, log_Is))
    values = named(survey.vth, log_Is, a, Rs=Rs, G=shunt, Gp2=shunt)
    return Estimate(points, values, {"G_V_vs_ID_A": (diode[MEASURED], g[MEASURED])})


def _fit_d(v: Floats, i: Floats, d: Floats) -> Floats:
    """(D_V1, D_I1, D_V2, D_I2), with the fifth coefficient tied to them by eq. 41."""
    c = np.zeros((4, len(i), 1))
    weight = 1 / i[TWIN]
    for _ in range(6):
        share = v * i / np.sqrt(1 + 4 * c[2] * c[3])
        columns = [v, i, v**2 + 2 * c[3] * share, i**2 + 2 * c[2] * share]
        c = c + solve(columns, d - _function_d(c, v, i), weight)
        weight = weight_of(d - _function_d(c[:, TWIN], v, i))
    return c


def _function_d(c: Floats, v: Floats, i: Floats) -> Floats:
    V1, I1, V2, I2 = c
    d: Floats = V1 * v + I1 * i + V2 * v**2 + I2 * i**2 + np.sqrt(1 + 4 * V2 * I2) * v * i
    return d


def _twin_coefficients(survey: Survey) -> Floats:
    """The last column of Table 1."""
    known = survey.twin_values
    Is, a, Rs, G = math.exp(known["log_Is"]), known["n"] * survey.vth, known["Rs"], known["G"]
    return np.array([2 * Is * (1 + Rs * G) + 2 * a * G, -2 * (Rs * Is + a), -G - Rs * G**2, -Rs])


def _circuit(c: Floats, shunt: str, given: float | None) -> dict[str, Floats]:
    """Eqs. 42 to 45. The roots are written so that nothing cancels when Rs G is small."""
    V1, I1, V2, I2 = c
    if given is not None:
        Rs = np.full_like(I2, given)
        Gp1 = -(I2 + Rs) / Rs**2
    elif shunt == "junction":
        Rs, Gp1 = -2 * I2 / (1 + np.sqrt(1 + 4 * V2 * I2)), -V2
    else:
        Rs, Gp1 = -I2, np.zeros_like(I2)
    Gp2 = -2 * (V2 + Gp1) / (1 + 2 * Rs * Gp1 + np.sqrt(1 - 4 * Rs * V2 * (1 + Rs * Gp1)))
    a = -(Rs * V1 + (1 + Rs * Gp2) * I1) / 2
    Is = ((1 + Rs * Gp1) * (V1 + Gp2 * I1) + Gp1 * I1) / 2
    return {"log_Is": np.log(Is), "a": a, "Rs": Rs, "Gp1": Gp1, "Gp2": Gp2}


def _d_values(
    survey: Survey, found: dict[str, Floats], shunt: str, given: float | None
) -> dict[str, Floats]:
    names = ("Gp1", "Gp2") if given else ("Gp1",) if shunt == "junction" else ("Gp2",)
    shunts = {"G": found["Gp1"] + found["Gp2"], **{name: found[name] for name in names}}
    return named(survey.vth, found["log_Is"], found["a"], Rs=found["Rs"], **shunts)


def _saturation_on_curve(survey: Survey, window: Index, found: dict[str, Floats]) -> Floats:
    """ln Is from eq. 29, with the other values as found."""
    points = _where_junction_shows(survey, window)
    v = survey.voltage[points]
    through_Rs = survey.current[:, points] - found["Gp2"] * v
    inner = v - found["Rs"] * through_Rs
    diode = through_Rs - found["Gp1"] * inner
    return plateau(log_saturation(inner, diode, found["a"], np.zeros(1)))


def _doubts_about_resistance(twin: dict[str, Floats], given: float | None) -> list[str]:
    if given is None or min(twin["Gp1"], twin["Gp2"]) >= -0.05 * (twin["Gp1"] + twin["Gp2"]):
        return []
    return [f"Rs_ohm = {given:g} makes a shunt negative; give it more exactly, or leave it out."]
