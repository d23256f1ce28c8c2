"""Norde's methods, which read the parameters off the minimum of F = V/γ - kT/q ln(I / 1 A)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.errors import InputError
from thermiv.plugins.dark.appraisal import Estimate, appraise
from thermiv.plugins.dark.completion import log_saturation, named
from thermiv.plugins.dark.regression import line, solve
from thermiv.plugins.dark.survey import FEWEST_POINTS, MEASURED, TWIN, Index, Survey, positive
from thermiv.plugins.fitting.readings import Unfit
from thermiv.result import Result, Value

# How far to either side of a minimum, in ln I, the points that locate it may reach.
_REACHES = (0.5, 1.0, 1.5)
_SAME_N = 0.01


@dataclass(frozen=True)
class _Minimum:
    points: Index
    voltage: Floats
    current: Floats


def norde(curve: Curve, *, n: float = 1.0) -> Result:
    """Rs and Is from the minimum of F = V/2 - kT/q ln I (eqs. 13 to 17 of the review).

    Rs = kT/q / Imin.

    Args:
        n: the ideality factor, which this method assumes and cannot find. As in the review, it
            multiplies kT/q.
    """
    n = positive("n", n)

    def method(survey: Survey) -> Iterator[Estimate]:
        a, true_n = n * survey.vth, survey.twin_values["n"]
        wrong_n = (
            f"The curve has n = {true_n:.3g} and not the {n:g} assumed; give that as the option "
            "n, or use 'norde-generalized'."
        )
        for reach in _REACHES:
            low = _minimum(survey, 2 * n, reach)
            Rs = a / low.current
            log_Is = log_saturation(low.voltage, low.current, a, Rs)
            v, f = _function(survey, 2 * n)
            yield Estimate(
                low.points,
                {"log_Is": log_Is.ravel(), "Rs": Rs.ravel()},
                {"F_V_vs_V_V": (v, n * f)},
                assumed={"n": Value(n)},
                doubts=[wrong_n] if abs(true_n - n) > _SAME_N * n else [],
                remarks=[f"n = {n:g} is assumed, not found."],
            )

    return appraise(curve, method, "the right n, and a sweep well past the minimum of F")


def norde_generalized(curve: Curve, *, gammas: Sequence[float] | None = None) -> Result:
    """n, Rs and Is from the minima of F for several γ (eqs. 18 to 22 of the review).

    The minima lie on the line Rs Imin = (γ - n) kT/q.

    Args:
        gammas: two or more values of γ above n; by default four whose minima the sweep covers.
    """
    given = None if gammas is None else _checked(gammas)

    def method(survey: Survey) -> Iterator[Estimate]:
        for gamma in _covered_gammas(survey) if given is None else [given]:
            curves = {f"F{k + 1}_V_vs_V_V": _function(survey, g) for k, g in enumerate(gamma)}
            for reach in _REACHES:
                minima = [_minimum(survey, g, reach) for g in gamma]
                v = np.hstack([low.voltage for low in minima])
                i = np.hstack([low.current for low in minima])
                intercept, slope = line(gamma, i)
                Rs, a = survey.vth / slope, -survey.vth * intercept / slope
                log_Is = log_saturation(v, i, a, Rs).mean(axis=1)
                yield Estimate(
                    np.unique(np.concatenate([low.points for low in minima])),
                    named(survey.vth, log_Is, a, Rs=Rs),
                    {**curves, "Imin_A_vs_gamma": (gamma, i[MEASURED])},
                )

    return appraise(curve, method, "a sweep well into the range where Rs bends the curve")


def _checked(gammas: Sequence[float]) -> Floats:
    values = np.unique([positive("A value of gammas", g) for g in np.ravel(gammas).tolist()])
    if len(values) < 2:
        raise InputError(f"gammas is {gammas!r}; give two or more different values above n.")
    return values


def _covered_gammas(survey: Survey) -> Iterator[Floats]:
    known = survey.twin_values
    i = survey.current[TWIN, next(survey.windows(None))]
    # Far above the knee, a minimum says much about Rs and nothing about n.
    top = min(0.7 * i[-1] * known["Rs"] / survey.vth, 5 * known["n"])
    bottom = 1.3 * i[0] * known["Rs"] / survey.vth
    if not top > max(bottom, 1e-3):
        raise _no_minimum()
    for span in (3, 10, 30):
        yield known["n"] + np.geomspace(max(top / span, bottom), top, 4)


def _function(survey: Survey, gamma: float) -> tuple[Floats, Floats]:
    v, i = survey.voltage[survey.clear], survey.current[MEASURED, survey.clear]
    return v, v / gamma - survey.vth * np.log(i)


def _minimum(survey: Survey, gamma: float, reach: float) -> _Minimum:
    """Between the points, from a quartic in ln I through the voltages around it."""
    known, usable = survey.twin_values, next(survey.windows(None))
    if gamma <= known["n"]:
        raise Unfit(
            f"Norde's function has no minimum unless n, here {known['n']:.3g}, is below "
            f"{gamma:g}; give the option n to 'norde', or larger gammas to 'norde-generalized'."
        )
    # A shunt gives F another minimum near 0 V, so the search starts where eq. 21 points.
    centre = np.log(np.float64(gamma - known["n"]) * survey.vth / known["Rs"])
    distance = np.log(survey.current[TWIN, usable]) - centre
    if not distance[0] < 0 < distance[-1]:
        raise _no_minimum()
    reach = max(reach, np.sort(np.abs(distance))[FEWEST_POINTS - 1])
    points = usable[np.abs(distance) <= reach]
    x = np.log(survey.current[:, points]) - centre
    # The noise is in x, and grows into a voltage in proportion to dV/dx.
    weight = 1 / (known["n"] + (gamma - known["n"]) * np.exp(x[TWIN]))
    c = solve([x**k for k in range(5)], np.broadcast_to(survey.voltage[points], x.shape), weight)
    at = np.zeros((len(x), 1))
    for _ in range(12):
        slope = sum(k * c[k] * at ** (k - 1) for k in range(1, 5)) - gamma * survey.vth
        bend = sum(k * (k - 1) * c[k] * at ** (k - 2) for k in range(2, 5))
        at = at - np.clip(slope / bend, -0.3, 0.3)
    found = (bend > 0) & (np.abs(slope / bend) < 1e-3) & (at > x[:, :1]) & (at < x[:, -1:])
    at = np.where(found, at, np.nan)
    return _Minimum(points, np.sum([c[k] * at**k for k in range(5)], axis=0), np.exp(at + centre))


def _no_minimum() -> Unfit:
    return Unfit(
        "Norde's function has no minimum in the range where one exponential holds; sweep on until "
        "Rs takes a few kT/q, or use 'diode'."
    )
