"""Tells from a sweep whether there is a device between the leads at all."""

import numpy as np

from thermiv.curve import Curve, Floats, PointFlag

DEVICE_OPEN = "device-open"
DEVICE_SHORT = "device-short"

ADVICE = {
    DEVICE_OPEN: "passes no current, as if open; check its contacts",
    DEVICE_SHORT: "drops no voltage, as if shorted; check it and its leads",
}

# Any junction that a sweep is meant for passes more than this by the top of it.
_OPEN_A, _OPEN_FROM_V = 1e-9, 0.3
# What an instrument may show with nothing connected, and the most that is put down to noise.
_OFFSET_A, _NOISY_A = 2e-7, 3e-7
# Too few points cannot show their own noise, and are allowed that of a multiplexed board.
_ENOUGH_POINTS, _FEW_POINTS_A = 10, 5e-9
_SHORT_OHM, _SHORT_V = 1.0, 0.12


def judge_contact(curve: Curve) -> str | None:
    """`DEVICE_OPEN`, `DEVICE_SHORT`, or None for anything else."""
    read = (curve.point_flags & PointFlag.OVERFLOW) == 0
    read &= np.isfinite(curve.voltage) & np.isfinite(curve.current)
    if not read.any():
        return None
    voltage, current = curve.voltage[read], curve.current[read]
    peak_V, peak_A = np.abs(voltage).max(), np.abs(current).max()
    is_driven = peak_A > 1e-5 or (
        peak_A > 1e-6 and (curve.point_flags & PointFlag.COMPLIANCE).any()
    )
    if is_driven and peak_V < _SHORT_V and peak_V < _SHORT_OHM * peak_A + 1e-3:
        return DEVICE_SHORT
    # Only forward bias can tell, and the spread leaves the instrument's offset out of it.
    allowed_A = _spread_of_nothing_A(current)
    is_flat = np.ptp(current) < allowed_A and peak_A < _OFFSET_A + allowed_A
    return DEVICE_OPEN if is_flat and voltage.max() >= _OPEN_FROM_V else None


def _spread_of_nothing_A(current: Floats) -> float:
    """How far the readings of an open circuit would spread, at this sweep's own noise."""
    if len(current) < _ENOUGH_POINTS:
        return _FEW_POINTS_A
    # Second differences leave out a smooth curve; for white noise their median size is 1.65 sigma.
    sigma_A = float(np.median(np.abs(np.diff(current, 2)))) / 1.65
    return min(max(12 * sigma_A, _OPEN_A), _NOISY_A)
