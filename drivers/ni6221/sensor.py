"""A resistive probe in a divider. Both halves are read, so the supply's value drops out."""

import math
from typing import Literal

from pydantic import Field

from thermiv.drivers.ni6221.base import AnalogInput, BoardDriver, BoardSettings
from thermiv.drivers.ni6221.voltmeter import PERIODS_AT_ONCE, Voltmeter, settling_s
from thermiv.drivers.roles import Context, Sensor
from thermiv.drivers.sensors.probes import Probe
from thermiv.errors import SensorFault

_LEAST_SUPPLY_V = 0.2
# With less than this share of the supply across the resistor, no current flows.
_OPEN_SHARE = 2e-3


class SensorSettings(BoardSettings, Probe):
    series_ohm: float = Field(ge=10, le=200_000)
    probe_input: AnalogInput = "ai2"
    resistor_input: AnalogInput = "ai3"
    mains_Hz: Literal[50, 60] = 50
    nplc: int = Field(1, ge=1, le=PERIODS_AT_ONCE)
    settle_s: float | None = Field(None, ge=4e-6)


class Ni6221Sensor(BoardDriver, Sensor):
    Settings = SensorSettings
    settings: SensorSettings

    def __init__(self, settings: SensorSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.assign("probe_input", "resistor_input")
        self._meter = Voltmeter(
            self.board,
            (settings.probe_input, settings.resistor_input),
            settings.mains_Hz,
            settings.settle_s or settling_s(settings.series_ohm),
        )

    def connect(self) -> None:
        super().connect()
        self._meter.forget()

    def read(self) -> float:
        given = self.settings
        reading = self._meter.read(given.nplc)
        if reading.coarse:
            reading = self._meter.read(given.nplc)
        probe_V, resistor_V = map(float, reading.volts)
        supply_V = probe_V + resistor_V
        is_reversed = min(probe_V, resistor_V) < -_OPEN_SHARE * supply_V
        if reading.overflowed or supply_V < _LEAST_SUPPLY_V or is_reversed:
            raise SensorFault(
                f"The {given.probe}'s divider reads {probe_V:.2f} V on {given.probe_input} and "
                f"{resistor_V:.2f} V on {given.resistor_input}; check its supply, and the leads "
                "and polarity of both inputs."
            )
        is_open = resistor_V < _OPEN_SHARE * supply_V
        return given.temperature_K(math.inf if is_open else given.series_ohm * probe_V / resistor_V)
