"""Gives a cell's parameters their names, and says in words whether to trust them."""

import math

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.plugins.solar.fit import Fit
from thermiv.result import Value

_DOUBTFUL_N_ERROR = 0.1
_PLAUSIBLE_N = (0.9, 4.0)
_MOST_OUTLIERS = 0.15
_SILICON_VOC_V = 0.62


def cell_values(curve: Curve, parameters: Floats, sigmas: Floats) -> dict[str, Value]:
    """`Iph`, `Is`, `n`, `Rs` and `Rp` from (Iph, ln Is, B, Rs, G) and their sigmas."""
    Iph, log_Is, B, Rs, G = parameters
    Is, n = math.exp(log_Is), 1 / (B * curve.thermal_voltage)
    thermometer = np.nan_to_num(curve.temperature_sigma) / curve.temperature
    return {
        "Iph": Value(Iph, sigmas[0], "A"),
        "Is": Value(Is, Is * sigmas[1], "A"),
        "n": Value(n, n * math.hypot(sigmas[2] / B, thermometer)),
        "Rs": Value(Rs, sigmas[3], "ohm"),
        "Rp": shunt_value(G, sigmas[4]),
    }


def shunt_value(G: float, sigma: float) -> Value:
    """Rp. Where G may be zero Rp has no upper bound, and so no sigma."""
    return Value(1 / G if G > 0 else math.inf, sigma / G**2 if 2 * sigma < G else math.nan, "ohm")


def undetermined(Rs: float, Rs_sigma: float, G: float, G_sigma: float) -> list[str]:
    """A sentence for each resistance that the data give only a bound for."""
    remarks = []
    if Rs < 2 * Rs_sigma:
        remarks.append(
            f"Rs is undetermined: the data show only that it is below "
            f"{max(Rs, 0) + 2 * Rs_sigma:.2g} ohm; sweep beyond Voc to find it."
        )
    if 2 * G_sigma > G:
        remarks.append(
            f"Rp is undetermined: the data show only that it is above "
            f"{1 / (max(G, 0) + 2 * G_sigma):.2g} ohm; sweep into reverse bias to find it."
        )
    return remarks


def doubts_about_ideality(curve: Curve, n: Value, Voc: float) -> list[str]:
    """A sentence for each reason not to trust this ideality factor."""
    doubts = []
    if n.value > 2.2 and Voc / curve.cells > (1.2 if n.value > _PLAUSIBLE_N[1] else 1.5):
        doubts.append(
            f"n = {n.value:.3g} and Voc = {Voc / curve.cells:.3g} V per cell look like a module; "
            "pass the number of cells in series, as --cells N or Curve(..., cells=N) (about "
            f"{round(Voc / _SILICON_VOC_V)} if they are silicon)."
        )
    elif not _PLAUSIBLE_N[0] - 2 * n.sigma <= n.value <= _PLAUSIBLE_N[1] and n.sigma < n.value:
        doubts.append(
            f"n = {n.value:.3g} is implausible for one junction; check the temperature, the units "
            "and the number of cells (--cells N)."
        )
    if not n.sigma <= _DOUBTFUL_N_ERROR * n.value:
        doubts.append(
            f"n and Is are undetermined (n = {n.value:.3g} ± {n.sigma:.2g}); sweep from 0 V to "
            "beyond Voc, with more points or less noise."
        )
    return doubts


def doubts_about_fit(fit: Fit, tolerance: float) -> list[str]:
    doubts = []
    if fit.misfit > tolerance:
        doubts.append(
            f"The single-diode model misses the curve by {fit.misfit:.1%} of Isc (rms), as with "
            "a second exponential, a barrier, shading or changing light; its five parameters "
            "describe the cell only roughly."
        )
    if not fit.converged:
        doubts.append("The fit did not converge; look at the curve.")
    if len(np.unique(fit.readings.voltage[fit.used])) < 8:
        doubts.append("Fewer than 8 voltages cannot check five parameters; sweep more finely.")
    if (fit.inside & ~fit.used).sum() > _MOST_OUTLIERS * fit.inside.sum():
        doubts.append("Many readings are outliers; check the contacts and the lamp.")
    return doubts


def left_out(fit: Fit) -> list[str]:
    """A sentence for each kind of point that was not fitted."""
    remarks = []
    if not fit.inside.all():
        v = fit.readings.voltage[fit.inside]
        remarks.append(
            f"Only {v[0]:.3g} to {v[-1]:.3g} V is fitted, as the rest of the sweep would pull the "
            "model away from the power quadrant."
        )
    if count := int((fit.inside & ~fit.used).sum()):
        remarks.append(f"Outliers left out: {count}.")
    if fit.readings.clamped:
        remarks.append(f"Points left out as being at a compliance limit: {fit.readings.clamped}.")
    return remarks


def extrapolated(fit: Fit, Voc: float, Vmp: float) -> tuple[list[str], list[str]]:
    """The doubts and the remarks about figures that lie beyond the ends of the sweep."""
    first, last = fit.readings.voltage[fit.used][[0, -1]]
    beyond = {"Isc": first > 0.05 * Voc, "Voc": last < 0.99 * Voc, "Pmp": not first < Vmp < last}
    names = [name for name, is_beyond in beyond.items() if is_beyond]
    span = f"{first:.3g} to {last:.3g} V"
    said = [f"Extrapolated, as the sweep covers only {span}: {', '.join(names)}."]
    return (said, []) if beyond["Pmp"] else ([], said if names else [])
