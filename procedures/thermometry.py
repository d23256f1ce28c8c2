"""Uses the device's own junction as its thermometer.

At a small, steady forward current a junction's voltage falls by about 2 mV for each kelvin. The
stage's sensor says where the block is; only this says whether the device has caught up.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermiv.curve import Curve
from thermiv.drivers.roles import Source, SweepPlan
from thermiv.errors import InputError

_PROBE_A = (1e-4, 1e-5, 1e-6)
_READINGS_AT_ONCE = 8
# n kT/q, near enough to take a source's wobble in current out of the voltage.
_SLOPE_V = 0.04
_LAGS_S = np.geomspace(0.5, 150, 50)
_LEAST_WINDOW_S, _LEAST_READINGS = 6.0, 8
# Fits within three sigma of the best all count as possible.
_PLAUSIBLE_CHI2 = 9.0

# Assumed until the device has shown its own: low, so that errors are overestimated.
CAUTIOUS_V_PER_K = 1e-3
LEAST_V_PER_K = 2e-4


def probe_plans(sweep: SweepPlan, source: Source) -> list[SweepPlan]:
    """Probes to try in turn. None puts more on the device than the campaign's own sweep does."""
    forward = float(sweep.levels.max())
    volts, amps = (
        (forward, sweep.compliance) if sweep.source == "voltage" else (sweep.compliance, forward)
    )
    plans = []
    for current_A in _PROBE_A:
        if volts > 0 and current_A <= amps / 2:
            plan = SweepPlan("current", np.full(_READINGS_AT_ONCE, current_A), volts, 1.0, 0.005)
            try:
                source.check(plan)
            except InputError:
                continue
            plans.append(plan)
    return plans


def junction_voltage(readings: Curve, plan: SweepPlan) -> float | None:
    """None if the probe's current did not flow."""
    share = readings.current / plan.levels
    if not (readings.valid.all() and (np.abs(share - 1) < 0.5).all()):
        return None
    return float(np.mean(readings.voltage - _SLOPE_V * np.log(share)))


@dataclass(frozen=True)
class Drift:
    """`left_V` is the most that the voltage plausibly still has to go. `noise_V` is the scatter."""

    left_V: float
    noise_V: float


def remaining_drift(times_s: Sequence[float], volts: Sequence[float]) -> Drift:
    """From how the drift dies away: V = final + A exp(-t / lag), over the later half of the record.

    A slow device looks nearly still, and its lag is then poorly known. So every lag that the data
    allow is tried, and the worst answer is given.
    """
    t, v = np.array(times_s) - times_s[-1], np.array(volts)
    window_s = max(-t[0] / 2, _LEAST_WINDOW_S)
    if -t[0] < window_s or len(t) < _LEAST_READINGS:
        return Drift(math.inf, 0.0)
    count = max(int(np.sum(t >= -window_s)), _LEAST_READINGS)
    t, v = t[-count:], v[-count:] - v[-count:].mean()
    shapes = np.exp(-(t - t[0]) / _LAGS_S[:, None])
    at_end = shapes[:, -1].copy()
    shapes -= shapes.mean(axis=1, keepdims=True)
    norms = np.sum(shapes**2, axis=1)
    amplitudes = shapes @ v / norms
    misfits = np.maximum(v @ v - amplitudes**2 * norms, 0)
    variance = max(misfits.min() / (count - 3), 1e-18)
    slack = misfits.min() + _PLAUSIBLE_CHI2 * variance - misfits
    plausible = slack >= 0
    left = (np.abs(amplitudes) + np.sqrt(np.maximum(slack, 0) / norms)) * at_end
    # A second, slower lag hides under a quick one at first, but shows in the latest slope.
    recent = max(count // 4, 4)
    slope = abs(np.polyfit(t[-recent:], v[-recent:], 1)[0])
    by_slope = slope * min(_LAGS_S[misfits.argmin()], window_s)
    noise_V = float(np.median(np.abs(np.diff(v, 2)))) / 1.65
    return Drift(float(max(left[plausible].max(), by_slope)), noise_V)
