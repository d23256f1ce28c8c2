"""Checks the options of the methods for lit cells and for several exponentials."""

import math
from numbers import Real

from thermiv.errors import InputError


def positive(name: str, value: object) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} is {value!r}; give a number above 0.")
    return float(value)
