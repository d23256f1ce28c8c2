"""Tells a dark diode from the other things that end up between two probes."""

import numpy as np

from thermiv.plugins.fitting.readings import Readings, Unfit
from thermiv.plugins.fitting.robust import median, scatter

_OPEN_OHM = 1e10
_SHORT_OHM = 1.0
_SHORT_V = 0.005


def require_dark_diode(readings: Readings) -> None:
    """Raise `Unfit`, naming what the curve looks like, unless it may be a forward dark diode."""
    v, i = readings.voltage, readings.smooth
    if max(-v[0], v[-1]) < _SHORT_V and np.abs(i).max() > 1e-6:
        raise Unfit("No voltage builds up, which looks like a short circuit; check the leads.")
    if v[-1] - v[0] < _SHORT_V:
        raise Unfit("The voltage hardly changes; give a sweep across the diode's forward range.")
    noise = scatter(readings.current)
    if i.max() - i.min() <= 5 * noise:
        raise Unfit(
            "The current does not follow the voltage, which looks like an open circuit (or a "
            "reversed diode); check the contacts and the polarity, or sweep further."
        )
    _refuse_straight_line(readings, noise)
    _refuse_lit(readings)
    _refuse_reversed(readings)


def _refuse_straight_line(readings: Readings, noise: float) -> None:
    v, i = readings.voltage[2:-2], readings.smooth[2:-2]
    if len(v) < 4 or v[0] == v[-1]:
        v, i = readings.voltage, readings.smooth
    mean_v, mean_i = v.sum() / len(v), i.sum() / len(i)
    dv, di = v - mean_v, i - mean_i
    slope = float(dv @ di / (dv @ dv))
    bend = np.abs(di - slope * dv).max()
    if slope == 0 or bend > 0.005 * (i.max() - i.min()) + 3.5 * noise:
        return
    ohm = 1 / abs(slope)
    if ohm > _OPEN_OHM:
        raise Unfit(
            f"Only leakage flows ({ohm:.2g} Ω), which looks like an open circuit (or a reversed "
            "diode); check the contacts and the polarity, or sweep further."
        )
    # A diode behind a large resistance is straight too, but its line misses the origin.
    if abs(mean_v - mean_i / slope) > min(0.1 * np.abs(v).max(), 0.1 + noise * ohm):
        return
    if ohm < _SHORT_OHM:
        raise Unfit(f"The curve looks like a short circuit ({ohm:.2g} Ω); check the leads.")
    raise Unfit(
        f"The curve is a straight line, which looks like a resistor of {ohm:.4g} Ω and not a "
        "diode; check the device and its polarity, or sweep further."
    )


def _refuse_lit(readings: Readings) -> None:
    v, i = readings.voltage, readings.smooth
    low = (v >= -0.05 * v[-1]) & (v <= 0.3 * v[-1])
    if not low.any():
        return
    level = median(i[low])
    falls_back = (i[-1] - level) * level < 0
    if not (falls_back and abs(level) > max(0.02 * np.abs(i).max(), 10 * readings.floor)):
        return
    if abs(np.interp(0, v, i) - level) < 0.3 * abs(level):
        raise Unfit(
            f"{abs(level):.3g} A flows at 0 V, which looks like a lit solar cell; measure it in "
            "the dark, or use a method for lit cells."
        )


def _refuse_reversed(readings: Readings) -> None:
    v, i = readings.voltage, readings.smooth
    if v[-1] > 0 and i[-1] < 0 and i[-1] < i[0]:
        raise Unfit(
            "The current falls as the voltage rises, so its sign looks reversed; give it as "
            "positive into the anode."
        )
    # A forward junction at least doubles its current over the upper half of the sweep.
    if v[-1] > 0 and i[-1] > 0:
        half = float(np.interp(v[-1] / 2, v, i))
        zero = float(np.interp(0, v, i)) if v[0] <= 0.1 * v[-1] else 0.0
        if v[0] > v[-1] / 2 or i[-1] - zero > 2 * (half - zero):
            return
    raise Unfit(
        "The current does not rise as a forward junction's does, which looks like a reversed "
        "diode; swap the leads, or the signs of both columns."
    )
