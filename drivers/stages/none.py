"""No stage at all: sweeps at the temperature of the room."""

import math
from typing import Any

from pydantic import Field

from thermiv.constants import ZERO_CELSIUS_K, celsius, kelvin
from thermiv.drivers.roles import Context, Sensor, Stage, StageReading
from thermiv.errors import InputError
from thermiv.settings import Section

_ROOM_C = (15.0, 35.0)


class NoStageSettings(Section):
    sensor: dict[str, Any] | None = None
    temperature_C: float | None = Field(None, gt=-ZERO_CELSIUS_K)


class NoStage(Stage):
    """The temperature is the sensor's, or else the stated one, or else unknown (NaN)."""

    Settings = NoStageSettings
    settings: NoStageSettings
    controls_temperature = False

    def __init__(self, settings: NoStageSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.sensor = None
        if settings.sensor is not None:
            self.sensor = self.add_part("sensor", Sensor, settings.sensor)

    def check(self, target_K: float) -> None:
        stated_C = self.settings.temperature_C
        is_stated = stated_C is not None and abs(celsius(target_K) - stated_C) < 1
        if not (is_stated or _ROOM_C[0] <= celsius(target_K) <= _ROOM_C[1]):
            raise InputError(
                f"A rig with no stage cannot reach {celsius(target_K):g} °C; "
                "leave out [temperature] to sweep at the room's own."
            )

    def read(self) -> StageReading:
        if self.sensor:
            return StageReading(self.sensor.read())
        stated_C = self.settings.temperature_C
        return StageReading(math.nan if stated_C is None else kelvin(stated_C))

    def steer(self, target_K: float, reading: StageReading) -> None:
        """There is nothing to drive."""

    def off(self) -> None:
        """There is nothing to switch."""

    def is_off(self) -> bool:
        return True
