"""The true resistance of each kind of thermometer."""

import math

from thermiv.constants import celsius


def resistance_ohm(probe: str, temperature_K: float) -> float:
    if probe == "thermistor":
        # The Steinhart-Hart cubic of a 10K3A, by Cardano's formula.
        a, b, c = 1.129241e-3, 2.341077e-4, 8.775468e-8
        half = (a - 1 / temperature_K) / (2 * c)
        root = math.sqrt((b / (3 * c)) ** 3 + half**2)
        return math.exp(math.cbrt(root - half) - math.cbrt(root + half))
    t = celsius(temperature_K)
    ratio = 1 + 3.9083e-3 * t - 5.775e-7 * t**2 - (4.183e-12 * (t - 100) * t**3 if t < 0 else 0)
    return ratio * (100 if probe == "pt100" else 1000)
