"""What a rig must never exceed."""

import math
from typing import Self

from pydantic import Field, model_validator

from thermiv.constants import ZERO_CELSIUS_K, celsius, kelvin
from thermiv.errors import InputError
from thermiv.settings import BadKey, Section


class Limits(Section):
    max_voltage_V: float = Field(10.0, gt=0)
    max_current_A: float = Field(0.1, gt=0)
    min_temperature_C: float = Field(5.0, gt=-ZERO_CELSIUS_K)
    max_temperature_C: float = 105.0
    max_ramp_C_per_min: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_temperature_C >= self.max_temperature_C:
            raise BadKey("min_temperature_C", "is not below max_temperature_C; mend one of them.")
        return self

    @property
    def min_temperature_K(self) -> float:
        return kelvin(self.min_temperature_C)

    @property
    def max_temperature_K(self) -> float:
        return kelvin(self.max_temperature_C)

    @property
    def max_ramp_K_per_s(self) -> float:
        return (self.max_ramp_C_per_min or math.inf) / 60

    # Each comparison is written so that NaN fails it.

    def check_voltage(self, voltage_V: float) -> None:
        if not abs(voltage_V) <= self.max_voltage_V:
            raise _past(f"{voltage_V:g} V", "max_voltage_V", self.max_voltage_V)

    def check_current(self, current_A: float) -> None:
        if not abs(current_A) <= self.max_current_A:
            raise _past(f"{current_A:g} A", "max_current_A", self.max_current_A)

    def check_temperature(self, temperature_K: float) -> None:
        asked = f"{celsius(temperature_K):g} °C"
        if not temperature_K <= self.max_temperature_K:
            raise _past(asked, "max_temperature_C", self.max_temperature_C)
        if temperature_K < self.min_temperature_K:
            raise _past(asked, "min_temperature_C", self.min_temperature_C)


def _past(asked: str, key: str, limit: float) -> InputError:
    return InputError(
        f"{asked} is past the rig's limit {key} = {limit:g}; "
        "stay within it, or change it in the rig file if that is safe."
    )
