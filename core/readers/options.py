"""What the user says about a file, checked once."""

import math
from dataclasses import dataclass
from numbers import Real

from thermiv.errors import InputError
from thermiv.readers.units import FAHRENHEIT, Quantity, Unit, parse_unit

# The signs of V and I, by the value of `flip`.
FLIPS = {"none": (1, 1), "voltage": (-1, 1), "current": (1, -1), "both": (-1, -1)}


@dataclass(frozen=True)
class Options:
    temperature: float | None
    voltage: str | None
    current: str | None
    temperature_column: str | None
    cells: int | None
    voltage_unit: Unit | None
    current_unit: Unit | None
    temperature_unit: Unit | None
    area_m2: float | None
    resistor_ohm: float | None
    signs: tuple[int, int] | None


def unit_option(option: str, text: str | None, examples: str, *allowed: Quantity) -> Unit | None:
    if text is None:
        return None
    unit = FAHRENHEIT if text == "F" else parse_unit(text)
    if unit is None or unit.quantity not in allowed:
        raise InputError(f"'{text}' is not a unit of {allowed[0].value}; give {option} {examples}.")
    return unit


def positive_option(name: str, value: float | None, unit: str) -> float | None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"The {name} is {value!r}; give it in {unit}, above 0.")
    return value
