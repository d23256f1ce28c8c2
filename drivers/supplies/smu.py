"""A source-measure unit as the Peltier's supply: a current source with a voltage limit."""

from typing import ClassVar, Literal

from pydantic import Field

from thermiv.drivers.link import VisaSettings
from thermiv.drivers.roles import Supply
from thermiv.drivers.sources.keithley2400 import Keithley2400Unit
from thermiv.drivers.sources.keithley2450 import Keithley2450Unit
from thermiv.drivers.sources.keysight_b2900 import KeysightB2900Unit
from thermiv.drivers.sources.tsp import Keithley2600Unit
from thermiv.drivers.sources.unit import Quantity, Unit
from thermiv.drivers.visa import number
from thermiv.settings import Section

# A rating lies up to 5 % beyond the range that gives it.
_WITHIN_RANGE = 0.95


class SmuSupplySettings(VisaSettings):
    max_voltage_V: float = Field(gt=0)
    timeout_s: float = Field(1.0, gt=0, le=600)


class TerminalsSettings(SmuSupplySettings):
    terminals: Literal["front", "rear"] = "front"


class ChannelSettings(SmuSupplySettings):
    channel: Literal["a", "b"] = "a"


class SmuSupply(Unit, Supply):
    Settings: ClassVar[type[Section]] = SmuSupplySettings

    def check(self, current_A: float) -> None:
        super().check(current_A)
        remedy = "set max_heating_A, max_cooling_A and the supply's max_voltage_V to "
        self.check_envelope(self.settings.max_voltage_V, abs(current_A), remedy)
        self.check_compliance("current", self.settings.max_voltage_V)

    def on(self) -> None:
        self.check(0.0)
        limit_V = self.settings.max_voltage_V
        self.reset_to("current", limit_V, limit_V)
        # One range, or the relays would click whenever the drive passes through zero.
        self.fix_range("current", _WITHIN_RANGE * self.ratings.max_current_A(limit_V))
        self.switch_on()

    def set_current(self, current_A: float) -> None:
        self.check(current_A)
        self.hold_current(current_A)
        if self.is_off():
            raise self.fault("has switched its output off")


class Keithley2400Supply(Keithley2400Unit, SmuSupply):
    Settings = TerminalsSettings

    def reset_to(self, source: Quantity, compliance: float, max_voltage_V: float) -> None:
        super().reset_to(source, compliance, max_voltage_V)
        # With nothing being measured it does not autorange, and its range would be the limit.
        self.configure(f":SENS:VOLT:RANG {number(compliance)}")


class Keithley2450Supply(Keithley2450Unit, SmuSupply):
    Settings = TerminalsSettings


class Keithley2600Supply(Keithley2600Unit, SmuSupply):
    Settings = ChannelSettings


class KeysightB2900Supply(KeysightB2900Unit, SmuSupply):
    pass
