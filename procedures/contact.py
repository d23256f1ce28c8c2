"""Tells from a sweep whether there is a device between the leads at all."""

import numpy as np

from thermiv.curve import Curve, PointFlag

DEVICE_OPEN = "device-open"
DEVICE_SHORT = "device-short"

ADVICE = {
    DEVICE_OPEN: "passes no current, as if open; check its contacts",
    DEVICE_SHORT: "drops no voltage, as if shorted; check it and its leads",
}

# Any junction that a sweep is meant for passes more than this by the top of it.
_OPEN_A, _OPEN_FROM_V = 2e-8, 0.3
_SHORT_OHM, _SHORT_V = 1.0, 0.12


def judge_contact(curve: Curve) -> str | None:
    """`DEVICE_OPEN`, `DEVICE_SHORT`, or None for anything else."""
    read = (curve.point_flags & PointFlag.OVERFLOW) == 0
    read &= np.isfinite(curve.voltage) & np.isfinite(curve.current)
    if not read.any():
        return None
    voltage, current = curve.voltage[read], curve.current[read]
    peak_V, peak_A = np.abs(voltage).max(), np.abs(current).max()
    if peak_V < _SHORT_V and peak_V < _SHORT_OHM * peak_A + 1e-3 and peak_A > 1e-5:
        return DEVICE_SHORT
    # Only forward bias can tell, and the spread leaves the instrument's offset out of it.
    if voltage.max() >= _OPEN_FROM_V and np.ptp(current) < _OPEN_A and peak_A < 10 * _OPEN_A:
        return DEVICE_OPEN
    return None
