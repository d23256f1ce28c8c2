"""Turns the resistance of a thermistor or a platinum probe into a temperature."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from thermiv.constants import celsius, kelvin
from thermiv.errors import SensorFault
from thermiv.settings import BadKey, Section

# The common 10 kΩ NTC of curve 10K3A.
_DEFAULT_STEINHART_HART = (1.129241e-3, 2.341077e-4, 8.775468e-8)
# Callendar-Van Dusen coefficients of IEC 60751.
_PT_A, _PT_B, _PT_C = 3.9083e-3, -5.775e-7, -4.183e-12
_PT_OHM_AT_ZERO = {"pt100": 100.0, "pt1000": 1000.0}
# Outside these, a reading tells of a broken sensor and not of a temperature.
_THERMISTOR_SPAN_K = (kelvin(-70), kelvin(250))
_PLATINUM_SPAN_K = (kelvin(-200), kelvin(850))


class Probe(Section):
    """The keys that describe a resistive probe, for any sensor driver's settings to inherit."""

    probe: Literal["thermistor", "pt100", "pt1000"] = "thermistor"
    steinhart_hart: list[float] | None = Field(None, min_length=3, max_length=3)
    beta_K: float | None = Field(None, ge=500, le=10_000)
    R25_ohm: float = Field(10_000.0, gt=0)

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        given = self.model_fields_set & {"steinhart_hart", "beta_K", "R25_ohm"}
        if given and self.probe != "thermistor":
            raise BadKey(min(given), f"is for a thermistor, not a {self.probe}; remove it.")
        if "steinhart_hart" in given and len(given) > 1:
            raise BadKey("steinhart_hart", "excludes beta_K and R25_ohm; keep one law.")
        if given == {"R25_ohm"}:
            raise BadKey("beta_K", "is missing; R25_ohm needs it.")
        if self.steinhart_hart and not self._is_an_ntc():
            raise BadKey(
                "steinhart_hart", "fits no NTC; give A, B, C in full, as [1.1e-3, 2.3e-4, 8.8e-8]."
            )
        return self

    def _is_an_ntc(self) -> bool:
        """Whether the law gives one likely resistance for each temperature of the span."""
        a, b, c = self.coefficients()
        if not (abs(a) < 5e-3 and 1e-4 <= b <= 2e-3 and abs(c) < 1e-5):
            return False
        try:
            logs = [math.log(self.resistance_ohm(end_K)) for end_K in _THERMISTOR_SPAN_K]
            at_25_ohm = self.resistance_ohm(kelvin(25))
        except (ArithmeticError, ValueError):
            return False
        return 1 <= at_25_ohm <= 1e7 and all(
            b + 3 * c * x * x > 0 and math.isclose(a + b * x + c * x**3, 1 / end_K, rel_tol=1e-6)
            for x, end_K in zip(logs, _THERMISTOR_SPAN_K, strict=True)
        )

    def temperature_K(self, resistance_ohm: float) -> float:
        """Raises `SensorFault` for an open circuit, which meters give as NaN, or a short."""
        is_thermistor = self.probe == "thermistor"
        coldest, hottest = _THERMISTOR_SPAN_K if is_thermistor else _PLATINUM_SPAN_K
        least, most = sorted((self.resistance_ohm(coldest), self.resistance_ohm(hottest)))
        if resistance_ohm < least:
            raise SensorFault(
                f"The {self.probe} reads {resistance_ohm:.3g} Ω, as if shorted; "
                "check its leads and the rig file's 'probe'."
            )
        if not resistance_ohm <= most:
            raise SensorFault(
                f"The {self.probe} reads as an open circuit; "
                "check its leads and the rig file's 'probe'."
            )
        if is_thermistor:
            a, b, c = self.coefficients()
            log_r = math.log(resistance_ohm)
            return 1 / (a + b * log_r + c * log_r**3)
        at_zero, temperature_K = _PT_OHM_AT_ZERO[self.probe], kelvin(0)
        for _ in range(8):
            slope = at_zero * (_PT_A + 2 * _PT_B * celsius(temperature_K))
            temperature_K += (resistance_ohm - self.resistance_ohm(temperature_K)) / slope
        return temperature_K

    def resistance_ohm(self, temperature_K: float) -> float:
        if self.probe != "thermistor":
            t = celsius(temperature_K)
            below_zero = _PT_C * (t - 100) * t**3 if t < 0 else 0.0
            return _PT_OHM_AT_ZERO[self.probe] * (1 + _PT_A * t + _PT_B * t * t + below_zero)
        a, b, c = self.coefficients()
        log_r = (1 / temperature_K - a) / b
        for _ in range(12):
            log_r -= (a + b * log_r + c * log_r**3 - 1 / temperature_K) / (b + 3 * c * log_r**2)
        return math.exp(log_r)

    def coefficients(self) -> tuple[float, ...]:
        """A thermistor's Steinhart-Hart A, B and C, whichever law describes it."""
        if self.beta_K is not None:
            return 1 / kelvin(25) - math.log(self.R25_ohm) / self.beta_K, 1 / self.beta_K, 0.0
        return tuple(self.steinhart_hart or _DEFAULT_STEINHART_HART)
