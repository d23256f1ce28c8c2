"""The methods that fit a part of the diode's equation directly."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.model.lambert import solve_junction
from thermiv.plugins.dark.appraisal import Estimate, appraise
from thermiv.plugins.dark.completion import named
from thermiv.plugins.dark.regression import gauss_newton, line, solve, weight_of
from thermiv.plugins.dark.survey import MEASURED, TWIN, Index, Survey, positive
from thermiv.result import Result

_NO_SHUNT = "a range of currents in which the shunt is negligible"


def shockley(curve: Curve, *, range_A: Sequence[float] | None = None) -> Result:
    """Is and n from the straight part of ln I = ln Is + V/(n kT/q) (eq. 3 of the review)."""

    def method(survey: Survey) -> Iterator[Estimate]:
        clear = survey.clear
        whole = survey.voltage[clear], np.log(survey.current[MEASURED, clear])
        for points in survey.windows(range_A, high=True):
            v, log_i = survey.voltage[points], np.log(survey.current[:, points])
            log_Is, slope = line(v, log_i)
            yield Estimate(points, named(survey.vth, log_Is, 1 / slope), {"ln_I_vs_V_V": whole})

    return appraise(curve, method, "a range in which neither Rs nor the shunt bends ln I")


def vertical(curve: Curve, *, range_A: Sequence[float] | None = None) -> Result:
    """Is, n and Rs by plain least squares in the current (section 2.2.1 and eq. 6 of the review).

    The highest currents dominate such a fit, so n suffers where Rs is large.
    """

    def method(survey: Survey) -> Iterator[Estimate]:
        return (_fit_current(survey, points) for points in survey.windows(range_A))

    return appraise(curve, method, f"{_NO_SHUNT}, and little noise on the highest of them")


def lateral(curve: Curve, *, range_A: Sequence[float] | None = None) -> Result:
    """Is, n and Rs by plain least squares in the voltage (section 2.2.1 and eq. 5 of the review).

    V = Rs I + n kT/q ln(1 + I/Is)
    """

    def method(survey: Survey) -> Iterator[Estimate]:
        return (_fit_voltage(survey, points, weighted=False) for points in survey.windows(range_A))

    return appraise(curve, method, _NO_SHUNT)


def cataldo_high(curve: Curve, *, threshold_A: float | None = None) -> Result:
    """Is, n and Rs from the currents above a threshold (eq. 7 of Cataldo et al. 2017).

    The equation is that of `lateral`. As in `cataldo`, each point is weighted by its noise.
    """
    range_A = None if threshold_A is None else (positive("threshold_A", threshold_A), math.inf)

    def method(survey: Survey) -> Iterator[Estimate]:
        return (_fit_voltage(survey, points, weighted=True) for points in survey.windows(range_A))

    return appraise(curve, method, _NO_SHUNT)


def cataldo_low(curve: Curve, *, threshold_A: float | None = None) -> Result:
    """Is, n and G from the currents below a threshold (eq. 5 of Cataldo et al. 2017).

    I = G V + Is (exp(B V) - 1), with each point weighted by its noise.
    """
    range_A = None if threshold_A is None else (0, positive("threshold_A", threshold_A))

    def method(survey: Survey) -> Iterator[Estimate]:
        windows = survey.windows(range_A, low=False, high=True)
        return (_fit_low_currents(survey, points) for points in windows)

    return appraise(curve, method, "a range of currents in which Rs is negligible")


def _start(v: Floats, i: Floats) -> Floats:
    """(ln Is, a, Rs) from eq. 27 of the review, which is linear in its unknowns."""
    intercept, a, Rs = solve([1.0, np.log(i), i], np.broadcast_to(v, i.shape))
    return np.array([-intercept / a, a, Rs])


def _fit_voltage(survey: Survey, points: Index, *, weighted: bool) -> Estimate:
    v, i = survey.voltage[points], survey.current[:, points]

    def evaluate(p: Floats) -> tuple[Floats, list[Floats]]:
        log_Is, a, Rs = p
        ratio = i / np.exp(log_Is)
        u = np.log1p(ratio)
        return v - a * u - Rs * i, [-a * ratio / (1 + ratio), u, i]

    p = gauss_newton(evaluate, _start(v, i), 1.0)
    if weighted:
        p = gauss_newton(evaluate, p, weight_of(evaluate(p[:, [TWIN]])[0]))
    curves = {"residual_V_vs_I_A": (i[MEASURED], evaluate(p)[0][MEASURED])}
    return Estimate(points, named(survey.vth, p[0], p[1], Rs=p[2]), curves)


def _fit_current(survey: Survey, points: Index) -> Estimate:
    v, i = survey.voltage[points], survey.current[:, points]

    def evaluate(p: Floats) -> tuple[Floats, list[Floats]]:
        Is, a, Rs = np.exp(p[0]), p[1], p[2]
        u = solve_junction(v / a, Rs * Is / a)
        model = Is * np.expm1(u)
        slope = 1 / (Rs + a / (model + Is))
        return i - model, [model * (1 - Rs * slope), -slope * u, -slope * model]

    p = gauss_newton(evaluate, _start(v, i), 1.0)
    curves = {"residual_A_vs_V_V": (v, evaluate(p)[0][MEASURED])}
    return Estimate(points, named(survey.vth, p[0], p[1], Rs=p[2]), curves)


def _fit_low_currents(survey: Survey, points: Index) -> Estimate:
    v, i = survey.voltage[points], survey.current[:, points]

    def evaluate(p: Floats) -> tuple[Floats, list[Floats]]:
        Is, a, G = np.exp(p[0]), p[1], p[2]
        junction = Is * np.expm1(v / a)
        return i - junction - G * v, [junction, -(junction + Is) * v / a**2, v]

    known = survey.twin_values
    start = np.array([known["log_Is"], known["n"] * survey.vth, known["G"]])
    p = gauss_newton(evaluate, np.tile(start[:, None, None], (len(i), 1)), 1 / survey.sigma[points])
    curves = {"residual_A_vs_V_V": (v, evaluate(p)[0][MEASURED])}
    return Estimate(points, named(survey.vth, p[0], p[1], G=p[2]), curves)
