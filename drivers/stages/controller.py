"""What the stages with a PID of their own share.

Such an instrument goes on regulating when its link is lost, so it is never switched on without
protection limits of its own.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from pydantic import Field

from thermiv.constants import celsius
from thermiv.drivers.link import VisaSettings
from thermiv.drivers.roles import Context, Sensor, Stage, StageReading
from thermiv.drivers.sensors.probes import Probe
from thermiv.drivers.visa import VisaDriver
from thermiv.errors import SafetyTrip
from thermiv.settings import Section

POWER_ON_EVENT = 128
# To try a sensor that seems stuck, the guards move the target a little, even past a limit.
_NUDGE_K = 2.0


class ControllerSettings(VisaSettings, Probe):
    timeout_s: float = Field(1.0, gt=0, le=600)
    # Room for the overshoot at a target that lies on one of the rig's limits.
    protection_margin_K: float = Field(2.0, ge=1, le=10)
    sink_sensor: dict[str, Any] | None = None


@dataclass(frozen=True)
class Status:
    reading: StageReading
    is_on: bool


class Controller(VisaDriver, Stage):
    Settings: ClassVar[type[Section]] = ControllerSettings
    settings: ControllerSettings

    def __init__(self, settings: ControllerSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.sink_sensor = None
        if settings.sink_sensor is not None:
            self.sink_sensor = self.add_part("sink_sensor", Sensor, settings.sink_sensor)
        # None while the output is meant to be off.
        self.target_K: float | None = None
        self._protected_K = self._protection_K()

    @abstractmethod
    def prepare(self) -> None:
        """Set up the sensor and the loop, with the output off."""

    @abstractmethod
    def protect(self, low_K: float, high_K: float) -> None:
        """Have the instrument switch itself off outside these temperatures."""

    @abstractmethod
    def aim(self, target_K: float) -> None:
        """Set the set-point, and raise if it was not taken."""

    @abstractmethod
    def switch(self, on: bool) -> None:
        """Switching off asks nothing."""

    @abstractmethod
    def status(self) -> Status:
        """Raise for a broken sensor, and if the instrument has restarted."""

    def connect(self) -> None:
        self.target_K = None
        super().connect()
        # A live loop must not see its sensor change under it.
        self.switch(False)
        self.prepare()
        self._protect(self._protection_K())
        for part in self.parts.values():
            part.connect()

    def close(self) -> None:
        super().close()
        for part in self.parts.values():
            part.close()

    def read(self) -> StageReading:
        status = self.status()
        if self.target_K is not None and not status.is_on:
            self.target_K = None
            raise SafetyTrip(self._why_off(status.reading.temperature_K))
        return replace(status.reading, sink_K=self.sink_sensor.read() if self.sink_sensor else None)

    def steer(self, target_K: float, reading: StageReading) -> None:
        wanted_K = self._protection_K(reading.temperature_K)
        is_starting = self.target_K is None
        is_nudge = not is_starting and abs(target_K - reading.temperature_K) <= _NUDGE_K
        if target_K != self.target_K and not is_nudge:
            self.check(target_K)
        if is_starting:
            if not self.identity:
                self.connect()
            # It may have restarted while it was off. Asking again raises for that.
            self.status()
        if is_starting or self._protected_K != wanted_K == self._protection_K():
            self._protect(wanted_K)
        if target_K != self.target_K:
            self.aim(target_K)
        if is_starting:
            self.switch(True)
        self.target_K = target_K

    def off(self) -> None:
        self.target_K = None
        self.switch(False)

    def _protect(self, span_K: tuple[float, float]) -> None:
        self.protect(*span_K)
        self._protected_K = span_K

    def _protection_K(self, *also_K: float) -> tuple[float, float]:
        """The rig's limits, widened for a block that starts outside them until it is inside."""
        limits, margin_K = self.context.limits, self.settings.protection_margin_K
        held_K = (limits.min_temperature_K, limits.max_temperature_K, *also_K)
        return min(held_K) - margin_K, max(held_K) + margin_K

    def _why_off(self, now_K: float) -> str:
        low_K, high_K = self._protected_K
        said = f"The {self.model} switched its output off at {celsius(now_K):.1f} °C"
        if low_K + 1 < now_K < high_K - 1:
            return f"{said}; check its display, and that nobody else is using it."
        limit_K = low_K if now_K - low_K < high_K - now_K else high_K
        return (
            f"{said}, at its protection limit of {celsius(limit_K):g} °C; "
            "check the polarity of its output, its sensor and its PID settings."
        )
