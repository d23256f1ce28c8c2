"""Finds a block's model, and PID gains to go with it, from a record of its drive and reading."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from thermiv.curve import Floats
from thermiv.drivers.control.model import BlockModel

# The loop is made as quick as its tick allows, but is not asked to undo more of the sensor's lag
# than a first-order model can be trusted for.
_LOOP_TICKS, _LOOP_SHARE_OF_LAG = 5.0, 0.3
_INTEGRAL_IN_LOOP_TIMES = 5.0


@dataclass(frozen=True)
class Tuning:
    model: BlockModel
    gains: dict[str, float]
    misfit_K: float


def identify(
    times_s: Sequence[float],
    readings_K: Sequence[float],
    currents_A: Sequence[float],
    room_K: float,
) -> Tuning:
    """`currents_A[k]` is the heating current that flowed up to `times_s[k]`.

    The heat sinks are fitted too, as one more lag, because they would otherwise bias the rest. They
    change slowly enough for the PID, so the model leaves them out.
    """
    steps_s = np.diff(times_s)
    measured: Floats = np.array(readings_K)
    drive = list(zip(steps_s.tolist(), currents_A[1:], strict=True))

    def misfit(x: Floats) -> Floats:
        modelled: Floats = np.array(_simulate(x.tolist(), drive, readings_K[0], room_K))
        return modelled - measured[1:]

    pumping = max(np.max(np.abs(np.diff(measured) / steps_s)) / np.max(np.abs(currents_A)), 1e-4)
    leak = pumping / 50
    start, lowest, highest = zip(
        (pumping, pumping / 20, pumping * 20),
        (pumping / 10, 0, pumping * 5),
        (leak, 1e-5, 0.5),
        (3.0, 0.05, 60),  # the sensor's lag
        (70.0, 30, 600),  # the sinks' lag
        (pumping / 10, 0, pumping),  # their answer to I,
        (pumping / 100, 0, pumping),  # to I²,
        (leak / 10, 0, 0.5),  # and to the block
        (0.0, -30, 30),  # how far the room is from what the rig file says
        (0.0, -1, 1),  # what the sinks still held at the start
        strict=True,
    )
    fit = least_squares(
        misfit,
        np.clip(start, lowest, highest),
        bounds=(lowest, highest),
        x_scale="jac",
        ftol=1e-4,
        max_nfev=60,
    )
    pumping, joule, leak, lag_s = (float(f"{value:.4g}") for value in fit.x[:4])
    model = BlockModel(
        pumping_K_per_s_A=pumping,
        joule_K_per_s_A2=joule,
        relaxation_s=float(f"{1 / leak:.4g}"),
        sensor_lag_s=lag_s,
    )
    loop_s = max(_LOOP_TICKS * float(np.median(steps_s)), _LOOP_SHARE_OF_LAG * lag_s)
    gains = {
        "gain_A_per_K": 1 / (pumping * loop_s),
        "integral_s": _INTEGRAL_IN_LOOP_TIMES * loop_s,
        "derivative_s": lag_s,
    }
    rounded = {name: float(f"{value:.3g}") for name, value in gains.items()}
    return Tuning(model, rounded, float(np.sqrt(np.mean(fit.fun**2))))


def _simulate(
    x: list[float], drive: list[tuple[float, float]], start_K: float, room_K: float
) -> list[float]:
    pumping, joule, leak, lag_s, sink_lag_s, sink_pumping, sink_joule, sink_leak, room, sinks = x
    block_K = sensor_K = start_K
    readings = []
    for step_s, amps in drive:
        above_K = block_K - room_K - room
        rate = (pumping * block_K / 300 + joule * amps) * amps - leak * above_K + sinks
        steady = (sink_joule * amps - sink_pumping) * amps + sink_leak * above_K
        sinks += (steady - sinks) * step_s / sink_lag_s
        behind_K = sensor_K - block_K + rate * lag_s
        # Bounded, so that a wild guess on the way gives a large misfit and no overflow.
        block_K = min(max(block_K + rate * step_s, 0.0), 2000.0)
        sensor_K = block_K - rate * lag_s + behind_K * math.exp(-step_s / lag_s)
        readings.append(sensor_K)
    return readings
