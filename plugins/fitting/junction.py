"""The junction behind its series resistance, and the values that dark methods report for it."""

import math

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.model.lambert import solve_junction
from thermiv.result import Value

# Trial parameters may give any current; this cap keeps its square finite.
_LARGEST_A = 1e12
# No fit goes below this ln Is, so that Is squared is still a float.
LEAST_LOG_IS = -300.0
# IA of Is = IA exp(-B Eg), of which only the logarithm matters.
USUAL_PREFACTOR_A = 1e4
# Between a small diode's junction and its holder.
_SMALL_PACKAGE_K_PER_W = 100

_DOUBTFUL_N_ERROR = 0.02
_PLAUSIBLE_N = (0.9, 4.0)


def junction(v: Floats, log_Is: float, B: float, Rs: float) -> tuple[Floats, Floats]:
    """The root Ij of Ij = Is (exp(B (V - Rs Ij)) - 1), and its slope dIj/dV."""
    Is = math.exp(log_Is)
    u = solve_junction(B * v, np.float64(B * Rs * Is))  # type: ignore[arg-type]
    current = Is * np.expm1(np.minimum(u, math.log(_LARGEST_A) - log_Is))
    inner = B * (current + Is)
    return current, inner / (1.0 + Rs * inner)


def diode_values(curve: Curve, parameters: Floats, covariance: Floats) -> dict[str, Value]:
    """`Is`, `n`, `Rs` and `G` from (ln Is, B, Rs, G) and their covariance."""
    log_Is, B, Rs, G = parameters[:4]
    sigma = np.sqrt(covariance.diagonal())
    Is, n = math.exp(log_Is), 1 / (B * curve.thermal_voltage)
    sigma_K = 0.0 if math.isnan(curve.temperature_sigma) else curve.temperature_sigma
    thermometer = sigma_K / curve.temperature
    return {
        "Is": Value(Is, Is * sigma[0], "A"),
        "n": Value(n, n * math.hypot(sigma[1] / B, thermometer), ""),
        "Rs": Value(Rs, sigma[2], "ohm"),
        "G": Value(G, sigma[3], "S"),
    }


def undetermined(values: dict[str, Value]) -> list[str]:
    """A sentence for each of `Rs` and `G` that the data cannot tell from zero."""
    remedies = {"Rs": "sweep to higher currents", "G": "measure lower currents or reverse bias"}
    return [
        f"{name} is undetermined: the data show only that it is below "
        f"{value.value + 2 * value.sigma:.2g} {value.unit}; {remedy} to find it."
        for name, remedy in remedies.items()
        if (value := values[name]).value < 2 * value.sigma
    ]


def self_heating(curve: Curve, values: dict[str, Value], top_A: float) -> list[str]:
    """A sentence if a small package's heating would move Rs by 1 %, and beyond its error bar.

    The junction warms by Rth V I and its voltage falls in step, just as a smaller Rs would have it.
    No curve can tell the two apart, so the error bar cannot hold both.
    """
    Is, Rs = values["Is"].value, values["Rs"]
    if not top_A > 0 or Rs.value < 2 * Rs.sigma:
        return []
    a = values["n"].value * curve.thermal_voltage
    fall_V_per_K = a * math.log(USUAL_PREFACTOR_A / (top_A + Is)) / curve.temperature
    ohm_per_K_per_W = fall_V_per_K * a * math.log1p(top_A / Is) / curve.cells
    if _SMALL_PACKAGE_K_PER_W * ohm_per_K_per_W < max(0.01 * Rs.value, 2 * Rs.sigma):
        return []
    return [
        "Rs is as a steady sweep shows it: self-heating, which its error bar leaves out, lowers it "
        f"by up to about {float(f'{_SMALL_PACKAGE_K_PER_W * ohm_per_K_per_W:.0e}'):g} ohm for each "
        f"{_SMALL_PACKAGE_K_PER_W} K/W of the package."
    ]


def doubts_about_ideality(n: Value) -> list[str]:
    """A sentence for each reason not to trust this ideality factor."""
    if not n.sigma <= _DOUBTFUL_N_ERROR * n.value:
        return [
            f"n and Is are poorly determined (n = {n.value:.3g} ± {n.sigma:.2g}); sweep more "
            "decades of current, or with less noise."
        ]
    if not _PLAUSIBLE_N[0] <= n.value <= _PLAUSIBLE_N[1]:
        return [
            f"n = {n.value:.3g} is implausible for one junction; check the temperature, the "
            "units and the number of cells."
        ]
    return []
