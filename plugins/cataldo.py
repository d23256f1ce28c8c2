"""`cataldo`: the iteration of Cataldo et al. 2017 (J. Phys. Commun. 1, 055008), section 3.1."""

import math
from numbers import Integral

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.errors import InputError
from thermiv.plugins.fitting.junction import (
    LEAST_LOG_IS,
    diode_values,
    doubts_about_ideality,
    junction,
    self_heating,
    undetermined,
)
from thermiv.plugins.fitting.noise import Noise
from thermiv.plugins.fitting.readings import Readings, Unfit, usable_readings
from thermiv.plugins.fitting.robust import Mask
from thermiv.plugins.fitting.rounding import Rounding
from thermiv.plugins.fitting.screening import require_dark_diode
from thermiv.plugins.fitting.start import estimate_start
from thermiv.result import Result, Value

_MAX_ITERATIONS = 50
# Step 7's "much less than the estimate of their errors".
_SETTLED = 0.1
_FIRST_FEW_THERMAL_VOLTAGES = 3
_MISFIT = 0.01


def cataldo(curve: Curve, *, low_points: int | None = None) -> Result:
    """Is, n, Rs and G by the iteration of Cataldo et al. 2017, section 3.1.

    It alternates between G, from the first few points, and a fit of eq. 7,
    V = ln(Ij/Is + 1)/B + Rs Ij, to the junction current Ij = I - G V. It assumes that eq. 3 holds
    over the whole forward sweep, and that the shunt carries most of the lowest currents.

    Args:
        low_points: how many forward points are "the first few"; by default those below 3 kT/q,
            and at least three.
    """
    if low_points is not None and not (isinstance(low_points, Integral) and low_points >= 1):
        raise InputError(f"low_points is {low_points!r}; give a whole number from 1 up.")
    try:
        readings = usable_readings(curve)
        require_dark_diode(readings)
        return _iterate(readings, _first_few(readings, low_points))
    except Unfit as reason:
        return Result.failure(str(reason))


def _first_few(readings: Readings, count: int | None) -> Mask:
    v = readings.voltage
    forward = v > 0.1 * readings.curve.thermal_voltage
    if count is None:
        low = v < _FIRST_FEW_THERMAL_VOLTAGES * readings.curve.thermal_voltage
        count = max(3, int((forward & low).sum()))
    return forward & (np.cumsum(forward) <= count)


def _iterate(readings: Readings, few: Mask) -> Result:
    v, i = readings.voltage, readings.current
    guess = estimate_start(readings)
    through_origin = v[few] / (v[few] @ v[few])
    G = through_origin @ i[few]  # step 1
    history = [np.array([guess.log_Is, guess.B, guess.Rs, G])]
    noise = Noise(readings.floor, Rounding.of(v, i))
    model_ij, slope = junction(v, *history[0][:3])
    sigma = noise.total(i, slope)
    # Eq. 7 takes a logarithm, so it gets the points where the junction outweighs shunt and noise.
    # The less the shunt matters to them, the sooner the iteration settles.
    for margin in (20, 5, 2):
        high = (v > 0) & ~few & (i > margin * abs(G) * v) & (i > 10 * readings.floor)
        if high.sum() >= 10 and i[high].max() > 100 * i[high].min():
            break
    if high.sum() < 4:
        raise Unfit(
            "Too few points rise above the line through the first ones; this method needs a "
            "sweep from near 0 V to well up the exponential. Try 'diode'."
        )
    for _ in range(_MAX_ITERATIONS):
        ij = i - G * v  # step 2
        high &= ij > 0
        weight = slope[high] / sigma[high]
        three, gain = _fit_equation_7(v[high], ij[high], weight, history[-1][:3])  # step 3
        model_ij, slope = junction(v, *three)  # step 4
        residual = i - (G * v + model_ij)  # step 5
        G += through_origin @ residual[few]  # step 6
        history.append(np.append(three, G))

        residual = i - G * v - model_ij
        noise.update(residual[v > 0], i[v > 0], slope[v > 0], parameters=4)
        sigma = noise.total(i, slope)
        # How an error in each current moves the parameters, through steps 3 and 6.
        response = np.zeros((4, len(v)))
        response[:3, high] = -gain * weight / slope[high]
        response[:, few] = np.outer(np.append(-response[:3] @ v, 1), through_origin)
        covariance = (response * sigma**2) @ response.T
        change = np.abs(history[-1] - history[-2])
        converged = bool((change < _SETTLED * np.sqrt(np.diag(covariance))).all())
        if converged:  # step 7
            break

    doubts = [] if converged else [f"The iteration had not settled in {_MAX_ITERATIONS} rounds."]
    scatter = float(np.mean((residual / sigma)[high] ** 2))
    misfit = math.sqrt(np.mean((residual[high] / i[high]) ** 2))
    if scatter > 4 and misfit > _MISFIT:
        doubts.append(f"The model misses the curve by {misfit:.1%} rms; try 'diode'.")
    if v[few][0] * history[-1][1] > 3 and model_ij[few].sum() > 0.5 * i[few].sum():
        doubts.append("The sweep starts too high for its first points to give G; try 'diode'.")
    # The method knows no zero offset. What one would do to it goes into the error bars.
    low = (v >= 0) & (v <= v[few][-1])
    offset = np.linalg.lstsq(np.vander(v[low], 2), residual[low])[0][1]
    shift = offset * response.sum(axis=1)
    covariance = covariance * max(1.0, scatter) + np.outer(shift, shift)
    return _report(readings, few | high, np.array(history), covariance, doubts)


def _fit_equation_7(v: Floats, ij: Floats, weight: Floats, start: Floats) -> tuple[Floats, Floats]:
    """Least squares in V for (ln Is, B, Rs), and how each weighted voltage moves them."""
    log_Is, B, Rs = start
    for _ in range(50):
        Is = math.exp(log_Is)
        logarithm = np.log1p(ij / Is)
        rows = np.array([-ij / (ij + Is) / B, -logarithm / B**2, ij]) * weight
        size = np.linalg.norm(rows, axis=1, keepdims=True)
        gain = np.linalg.pinv((rows / size).T) / size
        step = gain @ ((v - logarithm / B - Rs * ij) * weight)
        step /= max(1, abs(step[0]) / 5, abs(step[1]) / (0.3 * B))
        log_Is, B, Rs = np.clip(log_Is + step[0], LEAST_LOG_IS, 10), B + step[1], Rs + step[2]
        if abs(step[0]) < 1e-8:
            break
    # A negative resistance is noise about zero, and eq. 7 could not be solved with it.
    return np.array([log_Is, B, max(Rs, 0.0)]), gain


def _report(
    readings: Readings, used: Mask, history: Floats, covariance: Floats, doubts: list[str]
) -> Result:
    values = diode_values(readings.curve, np.maximum(history[-1], [-np.inf, 0, 0, 0]), covariance)
    doubts = doubts_about_ideality(values["n"]) + doubts
    top_A = float(readings.smooth[-1])
    return Result(
        {**values, "iterations": Value(len(history) - 1, 0)},
        "doubtful" if doubts else "ok",
        doubts + undetermined(values) + self_heating(readings.curve, values, top_A),
        {
            "used": readings.mask(used),
            "covariance": covariance,
            "start": history[0],
            "history": history[1:],
        },
    )
