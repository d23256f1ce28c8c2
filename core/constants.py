"""Physical constants, exact in the 2019 SI."""

BOLTZMANN_eV_PER_K = 1.380649e-23 / 1.602176634e-19
ZERO_CELSIUS_K = 273.15
# SPICE's nominal 27 °C, assumed wherever no temperature is given.
ROOM_TEMPERATURE_K = 300.15


def kelvin(temperature_C: float) -> float:
    return temperature_C + ZERO_CELSIUS_K


def celsius(temperature_K: float) -> float:
    return temperature_K - ZERO_CELSIUS_K
