"""The reasons not to trust a band gap."""

import math
from collections.abc import Sequence

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.bandgap.laws import Law
from thermiv.plugins.bandgap.series import Series
from thermiv.plugins.fitting.robust import median
from thermiv.result import Value

_NARROWEST_SPAN_K = 15.0
_IDEAL_N = (0.9, 2.5)
_N_SPREAD = 0.1
_MISFIT = 0.05
_LARGEST_ERROR = 0.03
_DISAGREEMENT = 0.05
# Above this n, a Schottky diode's current is not thermionic emission alone.
THERMIONIC_N = 1.3


def about_span(temperature: Floats) -> list[str]:
    if (span := np.ptp(temperature)) >= _NARROWEST_SPAN_K:
        return []
    return [f"The temperatures span only {span:.1f} K; cover {_NARROWEST_SPAN_K:.0f} K or more."]


def about_ideality(series: Series) -> list[str]:
    doubts, n = [], series.n
    typical, margin = median(n), 2 * n * np.sqrt(series.var_B) / series.B
    if (n - margin).max() - (n + margin).min() > _N_SPREAD * typical:
        doubts.append(
            f"n runs from {n.min():.2f} to {n.max():.2f}, while every law takes it as constant."
        )
    if not _IDEAL_N[0] <= typical <= _IDEAL_N[1]:
        doubts.append(f"n is about {typical:.2f}, too far from ideal for Is to follow the gap.")
    return doubts


def about_laws(of_Is: Sequence[Law], voltage: Law) -> list[str]:
    """Only one law can be the device's, so the doubt is whether any of those for Is is."""
    if all(_misses(law) for law in of_Is):
        best = min(law.misfit for law in of_Is)
        return [f"No law fits: Is departs from the best of them by {best:.0%} rms."]
    if min(law.Eg.value for law in (*of_Is, voltage)) <= 0:
        return ["Is does not rise with temperature as a junction's does; check the temperatures."]
    return about_precision(of_Is[0].Eg) or _about_agreement(of_Is[0].Eg, voltage.Eg)


def _about_agreement(of_Is: Value, of_voltage: Value) -> list[str]:
    """With one n the two are the same, and only the second rests on the thermometer."""
    apart = abs(of_Is.value - of_voltage.value)
    if apart <= max(_DISAGREEMENT * of_Is.value, 2 * math.hypot(of_Is.sigma, of_voltage.sigma)):
        return []
    return [
        f"Eg_cataldo and Eg_vt are {apart:.2f} eV apart, so n changes with temperature, or the "
        "device was not at the recorded temperatures; check its settling and self-heating."
    ]


def about_precision(Eg: Value, what: str = "The gap") -> list[str]:
    if Eg.sigma <= _LARGEST_ERROR * Eg.value:
        return []
    return [f"{what} is known only to {Eg.sigma:.2g} eV; cover a wider span of temperature."]


def about_barrier(series: Series, law: Law) -> list[str]:
    if (n := median(series.n)) > THERMIONIC_N:
        return [f"n is about {n:.2f}, too high for thermionic emission; the barrier is apparent."]
    if _misses(law):
        return [f"The Richardson plot is not straight: Is departs from it by {law.misfit:.0%} rms."]
    return about_precision(law.Eg, "The barrier")


def _misses(law: Law) -> bool:
    return law.scatter > 4 and law.misfit > _MISFIT
