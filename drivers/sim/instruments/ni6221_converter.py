"""The NI 6221's one multiplexed converter: codes, noise, offsets, hum and ghosting."""

import math
import random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thermiv.drivers.sim.instruments.ni6221_circuit import Signal
from thermiv.drivers.sim.world import World

# For each range: rms noise and the largest offset, in volts.
RANGES = {0.2: (13e-6, 66e-6), 1.0: (30e-6, 180e-6), 5.0: (122e-6, 780e-6), 10.0: (244e-6, 1530e-6)}
_GAIN_ERROR = 1e-4
_INPUT_F, _AMPLIFIER_S, _BIAS_A = 100e-12, 0.4e-6, 100e-12
_COMMON_MODE = 10 ** (-92 / 20)
# Thermal voltages in the leads, which no internal zero reading sees.
_LEADS_V = 1e-6
# The mains is never quite at its nominal frequency.
_MAINS_ERROR = 4e-4


class Scan(NamedTuple):
    channels: list[str]
    ranges: list[float]
    start_s: float
    rate_Hz: float
    convert_s: float


def code_V(full_V: float) -> float:
    return 2.1 * full_V / 2**16


class Converter:
    def __init__(self, world: World, rng: random.Random) -> None:
        self._given = world.settings.ni6221
        self._mains_Hz = world.settings.mains_Hz * (1 + rng.uniform(-1, 1) * _MAINS_ERROR)
        self._errors = {
            full: (rng.uniform(-1, 1) * _GAIN_ERROR, rng.uniform(-0.5, 0.5) * offset_V)
            for full, (_, offset_V) in RANGES.items()
        }
        self._leads_V = {f"ai{n}": rng.uniform(-1, 1) * _LEADS_V for n in range(16)}
        self._noise = np.random.default_rng(rng.getrandbits(64))

    def convert(
        self, scan: Scan, signals: list[Signal], first: int, count: int
    ) -> NDArray[np.int16]:
        """A row of codes for each channel."""
        times_s = scan.start_s + np.arange(first, first + count) / scan.rate_Hz
        codes = np.empty((len(signals), count), "<i2")
        for k, (channel, full_V) in enumerate(zip(scan.channels, scan.ranges, strict=True)):
            signal = signals[k]
            volts = signal.volts + _COMMON_MODE * signal.common_V
            volts += _BIAS_A * min(signal.source_ohm, 1e9)
            # The multiplexer moves on after each conversion. The first channel has the longest.
            rest_s = scan.convert_s
            if k == 0:
                rest_s = 1 / scan.rate_Hz - (len(signals) - 1) * scan.convert_s
            tau_s = _AMPLIFIER_S + signal.source_ohm * (_INPUT_F + self._given.cable_F)
            volts += (signals[k - 1].volts - signal.volts) * math.exp(-rest_s / tau_s)
            gain, offset_V = self._errors[full_V]
            row = self._noise.normal(volts * (1 + gain) + offset_V, RANGES[full_V][0], count)
            if channel in self._leads_V:
                phase = 2 * math.pi * self._mains_Hz * (times_s + k * scan.convert_s)
                row += self._leads_V[channel]
                row += self._given.hum_V * (np.sin(phase) + 0.2 * np.sin(3 * phase))
            codes[k] = np.rint(row / code_V(full_V)).clip(-(2**15), 2**15 - 1)
        return codes
