"""Any PyMeasure thermometer or ohmmeter as a sensor."""

from typing import Literal, Self

from pydantic import model_validator

from thermiv.constants import kelvin
from thermiv.drivers.adapter.base import Adapted, AdapterSettings
from thermiv.drivers.roles import Context, Sensor
from thermiv.drivers.sensors.probes import Probe
from thermiv.errors import SensorFault
from thermiv.settings import BadKey

# Thermometers show a broken sensor as 0 K, or as a number far off their scale.
_LIKELY_K = (0.01, 1500.0)


class PyMeasureSensorSettings(AdapterSettings, Probe):
    read: str
    unit: Literal["K", "C", "ohm"]

    @model_validator(mode="after")
    def _probe_needs_ohms(self) -> Self:
        if (given := self.model_fields_set & Probe.model_fields.keys()) and self.unit != "ohm":
            raise BadKey(min(given), "is only for unit = 'ohm'; remove it.")
        return self


class PyMeasureSensor(Adapted, Sensor):
    Settings = PyMeasureSensorSettings
    settings: PyMeasureSensorSettings

    def __init__(self, settings: PyMeasureSensorSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.declare("get", "read")

    def connect(self) -> None:
        super().connect()
        self.queued_errors()
        self.do("setup")
        self.raise_queued_errors()

    def read(self) -> float:
        reading, unit = self.get("read"), self.settings.unit
        if unit == "ohm":
            return self.settings.temperature_K(reading)
        temperature_K = kelvin(reading) if unit == "C" else reading
        if not _LIKELY_K[0] < temperature_K < _LIKELY_K[1]:
            raise SensorFault(
                f"The {self.remote.name} reads {reading:g} {unit}, as for an open or shorted "
                "sensor; check its leads and the rig file's 'unit'."
            )
        return temperature_K
