"""The methods that treat a lit curve's two ends apart: Chegaar's, Bouzidi's, Haouari-Merbah's."""

import numpy as np

from thermiv import model
from thermiv.curve import Curve, Floats
from thermiv.plugins.fitting.readings import Unfit
from thermiv.plugins.fitting.robust import Mask
from thermiv.plugins.lit.appraisal import Estimate, Sweep, appraise
from thermiv.plugins.solar.circuit import arguments, bounds, estimate_start, respond
from thermiv.plugins.solar.figures import regress
from thermiv.plugins.solar.solver import by_differences, minimise
from thermiv.result import Result

_NO_SHUNT = "it neglects the shunt's current near open circuit"
_FEWEST_POINTS = 6


def chegaar(curve: Curve) -> Result:
    """A lateral fit without the shunt, which the slope at 0 V then gives (review 4.4.5).

    V ≈ F(I) = Rs I + a ln(1 + (I + Iph)/Is),    1/Rp ≈ dI/dV at Isc    (eqs. 105 and 106)
    """
    return appraise(curve, _by_approximate_voltage, _NO_SHUNT)


def bouzidi(curve: Curve) -> Result:
    """A line at low voltage and a lateral fit at high voltage (review 4.4.6).

    I = (V G - Iph)/(1 + Rs G)                           (eq. 108)
    V = Rs I + a ln((I (1 + Rs G) + Iph)/Is + 1)         (eq. 110)
    """
    return appraise(curve, _by_regions, _NO_SHUNT)


def haouari_merbah(curve: Curve) -> Result:
    """One fit, of the current near short circuit and the voltage near open circuit (review 4.4.7).

    The ranges meet at the maximum power point. Errors count as fractions of the current and the
    voltage there, which makes the two kinds equal where they meet.
    """
    return appraise(curve, _by_both_errors, "it weighs the points otherwise")


def _by_approximate_voltage(sweep: Sweep) -> Estimate:
    Isc, G, low = sweep.short_circuit()
    high = _exponential_part(sweep, Isc, G)
    v, i = sweep.v[high], sweep.i[high]

    def eq_105(p: Floats) -> Floats:
        Iph, log_Is, a, Rs = p
        voltage: Floats = Rs * i + a * np.log1p((i + Iph) / np.exp(log_Is))
        return voltage

    scales = np.array([Isc, 1, v[-1], v[-1] / Isc])
    lower = np.array([-i.min() + 1e-6 * Isc, -300, 1e-3 * v[-1], 0])
    problem = by_differences(lambda p: eq_105(p) - v, scales)
    start = np.array([Isc, *_lateral_line(v, i, Isc)])
    p = minimise(problem, start, lower, 100 * scales).parameters
    values = {"Iph": p[0], "Is": np.exp(p[1]), "n": p[2] / sweep.thermal_voltage, "Rs": p[3]}
    curves = {"F_V_vs_I_A": (i, eq_105(p)), "residual_V_vs_I_A": (i, v - eq_105(p))}
    return Estimate(values | {"G": G}, high | low, curves)


def _by_regions(sweep: Sweep) -> Estimate:
    Isc, slope, low = sweep.short_circuit()
    high = _exponential_part(sweep, Isc, slope)
    v, i = sweep.v[high], sweep.i[high]
    # By eq. 108, I (1 + Rs G) + Iph is (1 + Rs G)(I + Isc).
    log_Is, a, Rs = _lateral_line(v, i, Isc)
    factor = 1 / (1 - Rs * slope)
    values = {"Iph": Isc * factor, "Is": np.exp(log_Is) * factor}
    values |= {"n": a / sweep.thermal_voltage, "Rs": Rs, "G": slope * factor}
    curves = {
        "residual_A_vs_V_V": (sweep.v[low], (sweep.i + Isc - slope * sweep.v)[low]),
        "residual_V_vs_I_A": (i, v - Rs * i - a * np.log1p((i + Isc) / np.exp(log_Is))),
    }
    return Estimate(values, low | high, curves)


def _by_both_errors(sweep: Sweep) -> Estimate:
    v, i = sweep.v, sweep.i
    peak = int(np.argmin(v * i))
    low, high = v <= v[peak], v > v[peak]
    if min(low.sum(), high.sum()) < 2:
        raise Unfit("This method needs points on both sides of the maximum power; sweep further.")

    def problem(p: Floats) -> tuple[Floats, Floats]:
        voltage = model.voltage(i[high], **arguments(p))
        vertical, lateral = respond(p, v[low]), respond(p, voltage)
        residuals = ((vertical.current - i[low]) / -i[peak], (voltage - v[high]) / v[peak])
        columns = (
            vertical.jacobian / -i[peak],
            lateral.jacobian / (-v[peak] * lateral.slope[:, None]),
        )
        return np.concatenate(residuals), np.concatenate(columns)

    p = minimise(problem, estimate_start(v, i), *bounds(v, i)).parameters
    Iph, log_Is, B, Rs, G = p
    values = {"Iph": Iph, "Is": np.exp(log_Is), "n": 1 / (B * sweep.thermal_voltage), "Rs": Rs}
    residual = problem(p)[0]
    curves = {
        "residual_A_vs_V_V": (v[low], residual[low] * i[peak]),
        "residual_V_vs_I_A": (i[high], -residual[high] * v[peak]),
    }
    return Estimate(values | {"G": G}, low | high, curves)


def _exponential_part(sweep: Sweep, Isc: float, G: float) -> Mask:
    """The points at which the diode's current is well above the shunt's, or else the last few."""
    rise = sweep.i + Isc
    if (rise > 0.03 * Isc).sum() < _FEWEST_POINTS:
        raise Unfit("Too few points lie beyond the knee; sweep further or more finely.")
    wanted = np.clip(20 * G * sweep.v[-1], 0.1 * Isc, 0.35 * Isc)
    high: Mask = rise >= min(wanted, np.sort(rise)[-_FEWEST_POINTS])
    return high


def _lateral_line(v: Floats, i: Floats, Isc: float) -> tuple[float, float, float]:
    """ln Is, a and Rs of V = Rs I + a ln((I + Isc + Is)/Is), linear but for the inner Is."""
    Is = 0.0
    for _ in range(4):
        (constant, a, Rs), _ = regress([np.ones(len(v)), np.log(i + Isc + Is), i], v)
        Is = float(np.exp(min(-constant / a, np.log(Isc))))
    return -constant / a, a, Rs
