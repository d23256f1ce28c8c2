"""The methods that differentiate the current of a diode with a series resistance and no shunt."""

from collections.abc import Iterator, Sequence

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.plugins.dark.appraisal import Estimate, appraise
from thermiv.plugins.dark.calculus import log_derivatives
from thermiv.plugins.dark.completion import log_saturation, named
from thermiv.plugins.dark.regression import line, plateau, solve, weight_of
from thermiv.plugins.dark.survey import MEASURED, TWIN, Survey
from thermiv.result import Result

_NEEDS = "a fine sweep with little noise, far above Is and the shunt's current"
# The derivatives are smoothed over this many n kT/q.
_SMOOTHING = 2


def cheung(curve: Curve, *, range_A: Sequence[float] | None = None) -> Result:
    """n and Rs from dV/d(ln I) = Rs I + n kT/q (eq. 25 of the review), then Is from eq. 28.

    That is H = V - n kT/q ln(I / 1 A) = Rs I - n kT/q ln Is, whose slope is the value `Rs_H`.
    """

    def method(survey: Survey) -> Iterator[Estimate]:
        windows = list(survey.windows(range_A))
        v, i, clear = survey.voltage, survey.current, survey.clear
        ratio = 1 / _derivatives(survey)[0]
        for points in windows:
            a, Rs = line(i[:, points], ratio[:, points])
            h = v - a * np.log(i)
            # The error of n is common to all points, so it has no say in their weights.
            weight = weight_of(v - a[TWIN] * np.log(i) - Rs[TWIN] * i)
            intercept, Rs_H = solve([1.0, i[:, points]], h[:, points], weight[points])
            x = i[MEASURED, clear]
            curves = {
                "dV_dlnI_V_vs_I_A": (x, ratio[MEASURED, clear]),
                "H_V_vs_I_A": (x, h[MEASURED, clear]),
            }
            yield Estimate(points, named(survey.vth, -intercept / a, a, Rs=Rs, Rs_H=Rs_H), curves)

    return appraise(curve, method, _NEEDS)


def differentiation(curve: Curve, *, range_A: Sequence[float] | None = None) -> Result:
    """n, Rs and Is against the current, by the differentiation method of the 2018 paper.

    n = I² I'' / (kT/q I'³) (eq. 18, whose printed minus sign is wrong), then Rs (eq. 19) and
    Is (eq. 20). Each value is the level of its curve over the range.
    """

    def method(survey: Survey) -> Iterator[Estimate]:
        windows = list(survey.windows(range_A))
        v, i, clear = survey.voltage, survey.current, survey.clear
        slope, bend = _derivatives(survey)
        first, second = i * slope, i * (bend + slope**2)
        each_a = i**2 * second / first**3
        for points in windows:
            a = plateau(each_a[:, points])
            each_Rs = 1 / first - a / i
            Rs = plateau(each_Rs[:, points])
            each_log_Is = log_saturation(v, i, a, Rs)
            curves = {
                "n_vs_I_A": each_a / survey.vth,
                "Is_A_vs_I_A": np.exp(each_log_Is),
                "Rs_ohm_vs_I_A": each_Rs,
            }
            yield Estimate(
                points,
                named(survey.vth, plateau(each_log_Is[:, points]), a, Rs=Rs),
                {name: (i[MEASURED, clear], y[MEASURED, clear]) for name, y in curves.items()},
            )

    return appraise(curve, method, _NEEDS)


def _derivatives(survey: Survey) -> Floats:
    """Those of ln I, and NaN where the current is lost in the noise."""
    both = np.full((2, *survey.current.shape), np.nan)
    both[:, :, survey.clear] = log_derivatives(
        survey.voltage[survey.clear],
        survey.current[:, survey.clear],
        _SMOOTHING * survey.twin_values["n"] * survey.vth,
    )
    return both
