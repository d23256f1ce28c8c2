"""Two differential inputs as a quiet voltmeter: ranged, zeroed and averaged over mains periods."""

import math
from typing import NamedTuple

import numpy as np

from thermiv.curve import Floats
from thermiv.drivers.ni6221.board import MAX_RATE_HZ, Board
from thermiv.drivers.roles import Checkpoint
from thermiv.settings import BadKey

RANGES_V = (0.2, 1.0, 5.0, 10.0)
# The converter clips at 1.05 of its range. The gap between these two keeps ranges from flapping.
_CLIPPED, _FITS = 1.03, 0.95
# One acquisition holds the converter no longer than this, so that the control loop gets its turn.
PERIODS_AT_ONCE = 4
# About a minute of the control loop's ticks.
_READINGS_PER_ZERO = 250
_MIN_SCANS = 4

# An input's 100 pF and two metres of cable, left to settle to a part in 10⁸ of the step.
_INPUT_F, _TIME_CONSTANTS, _AMPLIFIER_S = 300e-12, 19, 10e-6


def settling_s(source_ohm: float) -> float:
    """How long an input takes to forget the channel before it."""
    return _AMPLIFIER_S + _TIME_CONSTANTS * source_ohm * _INPUT_F


class Reading(NamedTuple):
    volts: Floats
    periods: int
    # Whether a smaller range would have held one of the two.
    coarse: bool
    overflowed: bool


class Voltmeter:
    def __init__(
        self, board: Board, channels: tuple[str, str], mains_Hz: int, settle_s: float
    ) -> None:
        self._board, self._channels = board, channels
        self._mains_Hz, self._settle_s = mains_Hz, settle_s
        # A scan of both channels must end before the next begins, however the clocks are rounded.
        self._scans = math.floor(1 / (2.1 * settle_s * mains_Hz))
        if self._scans < _MIN_SCANS:
            raise BadKey("settle_s", "leaves too few samples in a mains period; stay below 0.0019.")
        self._ranges = [RANGES_V[-1]] * 2
        self._zeros: dict[float, float] = {}
        self._readings = 0

    def forget(self) -> None:
        """Take new zero readings, and choose the ranges afresh."""
        self._zeros.clear()
        self._readings = 0
        self._ranges = [RANGES_V[-1]] * 2

    def read(self, periods: int, checkpoint: Checkpoint = lambda: None) -> Reading:
        """On the ranges that suited the last reading, or on larger ones if those clip."""
        while True:
            ranges = self._ranges
            means, peaks = self._average(periods, checkpoint)
            clipped = [peak >= _CLIPPED * full for peak, full in zip(peaks, ranges, strict=True)]
            fitting = [_range_for(peak) for peak in peaks]
            larger = [
                fit if over else full
                for fit, over, full in zip(fitting, clipped, ranges, strict=True)
            ]
            if larger == ranges:
                break
            self._ranges = larger
        self._ranges = list(map(min, fitting, ranges))
        self._readings += 1
        if self._readings % _READINGS_PER_ZERO == 0:
            self._zeros.clear()
        zeros = [self._zero(full, checkpoint) for full in ranges]
        return Reading(means - zeros, periods, self._ranges != ranges, any(clipped))

    def _average(self, periods: int, checkpoint: Checkpoint) -> tuple[Floats, Floats]:
        inputs = list(zip(self._channels, self._ranges, strict=True))
        total, peaks = np.zeros(2), np.zeros(2)
        for done in range(0, periods, PERIODS_AT_ONCE):
            checkpoint()
            count = self._scans * min(PERIODS_AT_ONCE, periods - done)
            rate_Hz = self._scans * self._mains_Hz
            samples = self._board.acquire(inputs, count, rate_Hz, self._settle_s)
            total += samples.sum(axis=1)
            peaks = np.maximum(peaks, np.abs(samples).max(axis=1))
        return total / (self._scans * periods), peaks

    def _zero(self, full_V: float, checkpoint: Checkpoint) -> float:
        # From the board's own ground: with the output at 0 V a lit cell still gives a signal.
        if full_V not in self._zeros:
            checkpoint()
            count = round(MAX_RATE_HZ / self._mains_Hz)
            samples = self._board.acquire([("_aignd_vs_aignd", full_V)], count, MAX_RATE_HZ, 0)
            self._zeros[full_V] = float(samples.mean())
        return self._zeros[full_V]


def _range_for(peak_V: float) -> float:
    return next((full for full in RANGES_V if peak_V < _FITS * full), RANGES_V[-1])
