"""Kepco BOP bipolar supply with a BIT 4886 card, in current mode.

PyMeasure's class for it turns NaN into full negative output and clips what is too large, so this
driver speaks to the instrument itself.
"""

import re

from pydantic import Field

from thermiv.drivers.link import VisaSettings
from thermiv.drivers.roles import Supply
from thermiv.drivers.visa import VisaDriver, number
from thermiv.errors import InputError


class KepcoBopSettings(VisaSettings):
    max_voltage_V: float = Field(gt=0)
    timeout_s: float = Field(1.0, gt=0, le=600)


class KepcoBop(VisaDriver, Supply):
    Settings = KepcoBopSettings
    settings: KepcoBopSettings
    model = "Kepco BOP"
    identity_pattern = r"KEPCO.*(BIT 4886|BOP)"
    # Volts and amperes, once it has been connected.
    _rating: tuple[float, float] | None = None

    def connect(self) -> None:
        super().connect()
        rating = self._rating = self._find_rating()
        if self.settings.max_voltage_V > rating[0]:
            raise InputError(
                f"The {self.model} gives at most {rating[0]:g} V; lower the supply's "
                f"max_voltage_V from {self.settings.max_voltage_V:g}."
            )

    def check(self, current_A: float) -> None:
        super().check(current_A)
        if (rating := self._rating) and abs(current_A) > rating[1]:
            raise InputError(
                f"The {self.model} gives at most {rating[1]:g} A, not {abs(current_A):g}; "
                "lower the stage's max_heating_A and max_cooling_A."
            )

    def on(self) -> None:
        # In current mode, VOLT is the limit.
        limit = f"VOLT {number(self.settings.max_voltage_V)}"
        self.configure("*CLS", "OUTP OFF", "FUNC:MODE CURR", "CURR 0", limit)
        self.configure("OUTP ON")

    def set_current(self, current_A: float) -> None:
        self.check(current_A)
        self.link.write(f"CURR {number(current_A)}")
        # A write alone proves nothing: it succeeds with the cable out.
        if self.is_off():
            raise self.fault("has switched its output off")

    def off(self) -> None:
        self.link.write("OUTP OFF")
        self.link.write("CURR 0")

    def is_off(self) -> bool:
        return self.ask_number("OUTP?") == 0

    def _find_rating(self) -> tuple[float, float]:
        """Most model numbers state it, as 36-12. A current past it would only be ignored."""
        if found := re.search(r"(?:4886|BOP) ?(\d+)-(\d+(?:\.\d+)?)[A-Z]*[ ,]", self.identity):
            return float(found[1]), float(found[2])
        return self.ask_number("VOLT? MAX"), self.ask_number("CURR? MAX")
