"""The methods that integrate the current of a diode with a series resistance and no shunt."""

from collections.abc import Iterator, Sequence

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.plugins.dark.appraisal import Estimate, appraise
from thermiv.plugins.dark.calculus import co_content
from thermiv.plugins.dark.completion import log_saturation, named, resistance
from thermiv.plugins.dark.regression import line, plateau
from thermiv.plugins.dark.survey import MEASURED, Index, Survey, positive
from thermiv.plugins.fitting.readings import Unfit
from thermiv.result import Result

_FROM_ZERO = "a fine sweep from low currents to far above Is and the shunt's current"
# Nearer to the reference than this, in ln I, eq. 10 is close to 0/0.
_NEAR_REFERENCE = 0.2


def integration(curve: Curve, *, range_A: Sequence[float] | None = None) -> Result:
    """n and Rs from ∫I dV = Rs I²/2 + n kT/q I (eq. 8 of the review), then Is from eq. 5."""

    def method(survey: Survey) -> Iterator[Estimate]:
        i = survey.current
        integral = co_content(survey.voltage, i)
        curves = {"co_content_W_vs_I_A": _diagnostic(survey, integral)}
        for points in survey.windows(range_A):
            a, half_Rs = line(i[:, points], (integral / i)[:, points])
            yield Estimate(points, _with_saturation(survey, points, a, 2 * half_Rs), curves)

    return appraise(curve, method, _FROM_ZERO)


def kaminski(curve: Curve, *, range_A: Sequence[float] | None = None) -> Result:
    """n and Rs from an integral that starts at the range's first point (eq. 9 of the review).

    ∫I dV / (I - Ii) = Rs (I + Ii)/2 + n kT/q. Is then follows from eq. 5.
    """

    def method(survey: Survey) -> Iterator[Estimate]:
        whole = co_content(survey.voltage, survey.current)
        for points in survey.windows(range_A):
            i, integral = survey.current[:, points], whole[:, points]
            x = i[:, 1:] + i[:, :1]
            y = (integral[:, 1:] - integral[:, :1]) / (i[:, 1:] - i[:, :1])
            a, half_Rs = line(x, y)
            curves = {"Y_V_vs_I_plus_Ii_A": (x[MEASURED], y[MEASURED])}
            yield Estimate(points, _with_saturation(survey, points, a, 2 * half_Rs), curves)

    return appraise(curve, method, "a fine sweep far above Is and the shunt's current")


def g_function(curve: Curve, *, range_A: Sequence[float] | None = None) -> Result:
    """Is and n from a function that Rs does not enter (eqs. 10 to 12 of the review).

    G = V - 2 ∫I dV / I = n kT/q (ln I - ln Is - 2). Rs then follows from eq. 5.
    """

    def method(survey: Survey) -> Iterator[Estimate]:
        g = _function_g(survey)
        for points in survey.windows(range_A):
            v, i = survey.voltage[points], survey.current[:, points]
            intercept, a = line(np.log(i), g[:, points])
            log_Is = -intercept / a - 2
            values = named(survey.vth, log_Is, a, Rs=plateau(resistance(v, i, a, log_Is)))
            yield Estimate(points, values, {"G_V_vs_I_A": _diagnostic(survey, g)})

    return appraise(curve, method, _FROM_ZERO)


def delta_g(
    curve: Curve, *, reference_A: float | None = None, range_A: Sequence[float] | None = None
) -> Result:
    """n, Is and Rs against the current, by the integration method of the 2018 paper.

    n = (G - G_R) / (kT/q ln(I/I_R)) (eq. 10), then Is (eq. 11) and Rs (eq. 12). Each value is
    the level of its curve over the range.

    Args:
        reference_A: I_R, for which the nearest point is taken; by default the range's first.
    """
    wanted = None if reference_A is None else positive("reference_A", reference_A)

    def method(survey: Survey) -> Iterator[Estimate]:
        v, i, g = survey.voltage, survey.current, _function_g(survey)
        log_i = np.log(i)
        for points in survey.windows(range_A):
            at = points[0] if wanted is None else _nearest(survey, wanted)
            delta, distance = g - g[:, [at]], log_i - log_i[:, [at]]
            each_a = np.where(
                np.abs(distance[MEASURED]) > _NEAR_REFERENCE, delta / distance, np.nan
            )
            a = plateau(each_a[:, points])
            each_log_Is = log_i - g / a - 2
            log_Is = plateau(each_log_Is[:, points])
            each_Rs = resistance(v, i, a, log_Is)
            curves = {
                "G_V_vs_I_A": g,
                "delta_G_V_vs_I_A": delta,
                "n_vs_I_A": each_a / survey.vth,
                "Is_A_vs_I_A": np.exp(each_log_Is),
                "Rs_ohm_vs_I_A": each_Rs,
            }
            yield Estimate(
                points,
                named(survey.vth, log_Is, a, Rs=plateau(each_Rs[:, points])),
                {name: _diagnostic(survey, y) for name, y in curves.items()},
                remarks=[f"The reference current is {i[MEASURED, at]:.3g} A."],
            )

    return appraise(curve, method, _FROM_ZERO)


def _function_g(survey: Survey) -> Floats:
    return survey.voltage - 2 * co_content(survey.voltage, survey.current) / survey.current


def _nearest(survey: Survey, current_A: float) -> np.intp:
    clear = np.flatnonzero(survey.clear)
    i = survey.current[MEASURED, clear]
    if not i.min() <= current_A <= i.max():
        raise Unfit(
            f"reference_A is {current_A:.3g}; give a current that the sweep covers, from "
            f"{i.min():.3g} to {i.max():.3g} A."
        )
    return np.intp(clear[np.argmin(np.abs(np.log(i / current_A)))])


def _with_saturation(survey: Survey, points: Index, a: Floats, Rs: Floats) -> dict[str, Floats]:
    each = log_saturation(survey.voltage[points], survey.current[:, points], a, Rs)
    return named(survey.vth, plateau(each), a, Rs=Rs)


def _diagnostic(survey: Survey, y: Floats) -> tuple[Floats, Floats]:
    """Against all the currents above the noise, so that the plot shows where the model ends."""
    return survey.current[MEASURED, survey.clear], y[MEASURED, survey.clear]
