"""A thermistor's law as the table of breakpoints that a Lake Shore controller needs."""

import math
import zlib

import numpy as np

from thermiv.constants import kelvin
from thermiv.drivers.limits import Limits
from thermiv.drivers.sensors.probes import Probe

NAME = "THERMIV NTC"
MAX_OHM = 1e5
# Straight lines between points this far apart stay within 4 mK of the law.
_STEP_K = 2.0
_HEADROOM_K = 30.0


def breakpoints(probe: Probe, limits: Limits) -> list[str]:
    """Each is "log10 of ohms,kelvin", to the instrument's six digits, in rising resistance."""
    # A block at rest in a cool or a warm room must read too, whatever the limits.
    coldest_K = max(min(limits.min_temperature_K, kelvin(20)) - _HEADROOM_K, kelvin(-70))
    hottest_K = min(max(limits.max_temperature_K, kelvin(20)) + _HEADROOM_K, kelvin(250))
    count = math.ceil((hottest_K - coldest_K) / _STEP_K) + 1
    return [
        f"{math.log10(probe.resistance_ohm(point_K)):.5f},{point_K:.3f}"
        for point_K in np.linspace(hottest_K, coldest_K, count).round(3).tolist()
    ]


def serial_number(points: list[str]) -> str:
    """Tells whether the instrument has this curve already, which spares its flash memory."""
    return f"{zlib.crc32(';'.join(points).encode()):08X}"
