"""Turns a lit cell's curve the right way up, and tells it from what is not one."""

from collections.abc import Callable

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.plugins.fitting.readings import Readings, Unfit, usable_readings
from thermiv.plugins.fitting.robust import median, running_median, scatter

# A smaller share of the largest current is an ammeter's offset or stray light.
_LEAST_PHOTOCURRENT = 1e-3
_LEAST_VOLTAGE_V = 0.005
_LEAKAGE_A = 1e-9


def signs(curve: Curve) -> tuple[int, int]:
    """The factors for voltage and current that make a cell deliver power at V > 0 and I < 0."""
    order = np.argsort(curve.voltage[curve.valid], kind="stable")
    v, i = curve.voltage[curve.valid][order], curve.current[curve.valid][order]
    if len(v) < 5:
        return 1, 1
    i, third = running_median(i), max(len(v) // 3, 3)
    # In a partial sweep the plateau's slope can be lost in noise, so the knee's end has a say.
    rise = (i[-third:].mean() - i[:third].mean()) + (i[-1] - i[0])
    rising = 1 if rise >= 0 else -1
    forward = 1 if v[np.argmin(rising * v * i)] >= 0 else -1
    return forward, forward * rising


def lit_readings(curve: Curve) -> Readings:
    """A lit cell's usable points, with I < 0 at 0 V. Raises `Unfit` for anything else."""
    of_voltage, of_current = signs(curve)
    upright = curve.replace(voltage=of_voltage * curve.voltage, current=of_current * curve.current)
    readings = usable_readings(upright)
    _require_lit_cell(readings)
    return readings


def playback(curve: Curve, current: Callable[[Floats], Floats]) -> Floats:
    """A model's `current` at each of the curve's voltages, in the curve's own signs."""
    of_voltage, of_current = signs(curve)
    return of_current * current(of_voltage * curve.voltage)


def plateau(readings: Readings) -> float:
    """Roughly the short-circuit current: the most that the cell delivers at a forward voltage."""
    return float(-readings.smooth[readings.voltage >= min(0, readings.voltage[-1])].min())


def _require_lit_cell(readings: Readings) -> None:
    v, i = readings.voltage, readings.smooth
    if np.ptp(v) < _LEAST_VOLTAGE_V:
        raise Unfit("The voltage hardly changes; check for a short, and sweep from 0 V to Voc.")
    noise = scatter(readings.current)
    if np.abs(i).max() < _LEAKAGE_A and np.ptp(i) < 10 * noise:
        raise Unfit("Only noise flows, which looks like an open circuit; check the contacts.")
    dv, di = v - v.mean(), i - i.mean()
    slope = float(dv @ di / (dv @ dv))
    straight = np.abs(di - slope * dv).max() <= 0.002 * np.ptp(i) + 3.5 * noise
    least = max(3 * min(noise, readings.floor), _LEAST_PHOTOCURRENT * np.abs(i).max())
    delivering = (v > 0) & (i < -least)
    lit = delivering.sum() >= 2 and v[delivering][-1] > _LEAST_VOLTAGE_V
    if straight and np.ptp(i) > 10 * noise and abs(i.mean() - slope * v.mean()) < 0.02 * np.ptp(i):
        raise Unfit(
            f"The curve is a straight line, which looks like a resistor of {1 / abs(slope):.4g} Ω "
            "and not a lit cell; check the device."
        )
    # A lit cell delivers most near 0 V, and a reversed dark diode least.
    if not lit or -i[delivering][0] < 0.2 * plateau(readings):
        raise Unfit(
            "The device delivers no power, which looks like a dark diode or an open circuit; "
            "light it and sweep from 0 V to Voc, or use the method 'diode'."
        )
    if straight or np.ptp(i) < 0.01 * plateau(readings):
        raise Unfit(
            f"About {-median(i[delivering]):.3g} A flows, but the curve has no knee; if this is a "
            "lit cell, sweep all the way from 0 V to Voc."
        )
