"""Finds the steps in which an instrument or a file rounds its readings.

Where noise is smaller than a step, neighbouring readings share their rounding error. It then
neither shows between neighbours nor averages away, so it has to be counted apart from the noise.
"""

from dataclasses import dataclass

import numpy as np

from thermiv.curve import Floats

_COARSEST_VOLTAGE_STEP_V = 0.002
_STANDSTILL_V = 0.005


@dataclass(frozen=True)
class Rounding:
    """The variances, in A² and V², that rounding gives to readings in order of voltage."""

    current: Floats | float
    voltage: float

    @classmethod
    def of(cls, voltage: Floats, current: Floats) -> "Rounding":
        return cls(_of_current(voltage, current), _of_voltage(voltage))

    @property
    def floor(self) -> float:
        """The least standard deviation of a current, in amperes."""
        return float(np.asarray(self.current).min() ** 0.5)


def _of_current(voltage: Floats, current: Floats) -> Floats | float:
    """Each current's rounding variance, times the number of readings that share its error.

    Currents that a source was set to are not rounded: they never stand still as the voltage moves.
    """
    if not ((current[1:] == current[:-1]) & (voltage[1:] > voltage[:-1])).any():
        return 0.0
    first = np.flatnonzero(np.diff(current, prepend=np.inf))
    lengths = np.diff(first, append=len(current))
    if (voltage[first + lengths - 1] - voltage[first]).max() < _STANDSTILL_V:
        return 0.0
    gaps = np.diff(np.unique(current))
    if _evenly(gaps):
        return 0.0
    sharing: Floats = np.repeat(lengths, lengths).astype(float)
    return _step(gaps[:12]) ** 2 / 12 * sharing


def _of_voltage(voltage: Floats) -> float:
    """The voltages' rounding variance, times the number of readings that share an error.

    An even grid counts as exact. One that slips by a step now and then has been rounded.
    """
    gaps = voltage[1:] - voltage[:-1]
    gaps = gaps[gaps > 0]
    if _evenly(gaps):
        return 0.0
    slips = np.abs(np.diff(gaps))
    slips = slips[slips > 1e-7]
    step = _step(np.concatenate((slips, gaps)))
    if step > 1.001 * _COARSEST_VOLTAGE_STEP_V or not (slips < 1.5 * step).any():
        return 0.0
    return step**2 / 12 * len(gaps) / len(slips)


def _evenly(gaps: Floats) -> bool:
    return len(gaps) < 2 or bool(gaps.min() > 0.999 * gaps.max())


def _step(gaps: Floats) -> float:
    """The largest step of which all the gaps are multiples, or 0 if there is none."""
    steps = gaps.min() / np.arange(1, 11)
    multiples = gaps[:50] / steps[:, None]
    whole = (np.abs(multiples - np.round(multiples)) < 0.02).all(axis=1)
    return float(steps[np.argmax(whole)]) if whole.any() else 0.0
