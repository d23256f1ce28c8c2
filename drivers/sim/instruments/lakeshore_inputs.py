"""The curves of a Lake Shore controller, and how an input turns ohms into kelvin with them."""

import bisect
import math
from dataclasses import dataclass, field

from thermiv.drivers.sim.physics.probe import resistance_ohm

PLATINUM, NTC = 2, 3
OHMS, LOG_OHMS = 3, 4
# The bits of RDGST?.
INVALID, TOO_COLD, TOO_HOT, ZERO_UNITS, OVER_UNITS = 1, 16, 32, 64, 128
_MOST_OHM = {PLATINUM: 1e4, NTC: 1e5}


@dataclass
class SensorCurve:
    name: str = "User Curve"
    serial: str = ""
    format: int = 0
    limit_K: float = 375.0
    # Sensor units and kelvin. The curve ends at the first point that is missing.
    points: list[tuple[float, float]] = field(default_factory=list)

    def suits(self, sensor_type: int) -> bool:
        formats = {PLATINUM: (OHMS,), NTC: (OHMS, LOG_OHMS)}.get(sensor_type, ())
        return self.format in formats and len(self.points) >= 2

    def read(self, sensor_type: int, ohm: float) -> tuple[float, int]:
        """Kelvin and the status bits. Any fault reads 0 K."""
        if not self.suits(sensor_type):
            return 0.0, INVALID
        if ohm > _MOST_OHM[sensor_type]:
            return 0.0, OVER_UNITS
        if ohm < 0.1:
            return 0.0, ZERO_UNITS
        units = math.log10(ohm) if self.format == LOG_OHMS else ohm
        above = bisect.bisect(self.points, (units, 0))
        if above in (0, len(self.points)):
            rises = self.points[1][1] > self.points[0][1]
            return 0.0, TOO_HOT if rises == bool(above) else TOO_COLD
        (x0, t0), (x1, t1) = self.points[above - 1 : above + 1]
        return t0 + (t1 - t0) * (units - x0) / (x1 - x0), 0


def installed_curves() -> dict[int, SensorCurve]:
    """The two platinum standards, and in 21 the curve that the bench's owner has entered."""
    curves = {number: SensorCurve() for number in range(60)}
    for number, probe, name in ((6, "pt100", "PT-100"), (7, "pt1000", "PT-1000")):
        points = [(resistance_ohm(probe, t), float(t)) for t in range(75, 801, 5)]
        curves[number] = SensorCurve(name, "Standard", OHMS, 800, points)
    points = [(math.log10(resistance_ohm("thermistor", t)), float(t)) for t in range(430, 240, -1)]
    curves[21] = SensorCurve("10K3A", "BENCH", LOG_OHMS, 425, points)
    return curves
