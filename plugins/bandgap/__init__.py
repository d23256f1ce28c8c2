"""`bandgap`: the band gap from how a junction's fit changes with temperature."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np

from thermiv.curve import Curve
from thermiv.errors import InputError
from thermiv.plugins.bandgap.laws import Law, common_current, saturation_law, voltage_law
from thermiv.plugins.bandgap.series import MIN_TEMPERATURES, Series, gather
from thermiv.plugins.fitting.readings import Unfit
from thermiv.plugins.fitting.robust import median
from thermiv.result import Result

_POWER = 1.5
_SPICE_XTI = 3.0

_NARROWEST_SPAN_K = 15.0
_IDEAL_N = (0.9, 2.5)
_N_SPREAD = 0.1
_MISFIT = 0.05
_LARGEST_ERROR = 0.03


def bandgap(
    curves: Sequence[Curve], *, method: str = "diode", current_A: float | None = None
) -> Result:
    """The band gap under each of four laws, from curves at three temperatures or more.

    With B = q/nkT, `Eg_cataldo` and `IA` fit Is = IA exp(-B Eg) (Cataldo et al. 2017, eq. 2).
    `Eg_power` has a further factor T^1.5, and `Eg_spice` SPICE's T^(3/n). `Eg_vt` is the junction's
    voltage at a fixed current, extended in a straight line to 0 K.

    Args:
        method: the sweep plugin whose Is and n are used. Curves that lack its result are fitted.
        current_A: the current for `Eg_vt`; by default 1 mA, or the nearest that every fit covers.
    """
    if current_A is not None and not (isinstance(current_A, Real) and 0 < current_A < math.inf):
        raise InputError(f"current_A is {current_A!r}; give a current above 0, in amperes.")
    try:
        series, doubts, remarks = gather(curves, method)
    except Unfit as reason:
        return Result.failure(str(reason))
    if np.ptp(series.B) <= 1e-9 * series.B.max():
        return Result.failure("The curves are alike at every temperature; check the thermometer.")

    current = current_A or common_current(series)
    laws = {
        "Eg_cataldo": saturation_law(series, 0.0),
        "Eg_power": saturation_law(series, _POWER),
        "Eg_spice": saturation_law(series, _SPICE_XTI / median(series.n)),
        "Eg_vt": voltage_law(series, current),
    }
    doubts += _doubts_about_series(series) + _doubts_about_laws(laws)
    values = {name: law.Eg for name, law in laws.items()}
    values = {"Eg_cataldo": values["Eg_cataldo"], "IA": laws["Eg_cataldo"].prefactor} | values
    used = np.zeros(len(curves), bool)
    used[series.index] = True
    arrays = {
        "B": series.B,
        "Is": np.exp(series.log_Is),
        "temperature": series.temperature,
        "used": used,
        "current": np.array([current]),
    }
    return Result(values, "doubtful" if doubts else "ok", doubts + remarks, arrays)


bandgap.min_temperatures = MIN_TEMPERATURES  # type: ignore[attr-defined]


def _doubts_about_series(series: Series) -> list[str]:
    doubts = []
    if (span := np.ptp(series.temperature)) < _NARROWEST_SPAN_K:
        doubts.append(
            f"The temperatures span only {span:.1f} K; cover {_NARROWEST_SPAN_K:.0f} K or more."
        )
    n = series.n
    typical, margin = median(n), 2 * n * np.sqrt(series.var_B) / series.B
    if (n - margin).max() - (n + margin).min() > _N_SPREAD * typical:
        doubts.append(
            f"n runs from {n.min():.2f} to {n.max():.2f}, while every law takes it as constant."
        )
    if not _IDEAL_N[0] <= typical <= _IDEAL_N[1]:
        doubts.append(f"n is about {typical:.2f}, too far from ideal for Is to follow the gap.")
    return doubts


def _doubts_about_laws(laws: dict[str, Law]) -> list[str]:
    """Only one law can be the device's, so the doubt is whether any of those for Is is."""
    of_Is = [law for name, law in laws.items() if name != "Eg_vt"]
    if all(law.scatter > 4 and law.misfit > _MISFIT for law in of_Is):
        best = min(law.misfit for law in of_Is)
        return [f"No law fits: Is departs from the best of them by {best:.0%} rms."]
    if min(law.Eg.value for law in laws.values()) <= 0:
        return ["Is does not rise with temperature as a junction's does; check the temperatures."]
    Eg = laws["Eg_cataldo"].Eg
    if not Eg.sigma <= _LARGEST_ERROR * Eg.value:
        return [f"The gap is known only to {Eg.sigma:.2g} eV; cover a wider span of temperature."]
    return []
