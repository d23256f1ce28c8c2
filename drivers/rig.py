"""A rig: its file's settings, and the drivers that they name."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from pydantic import Field

from thermiv.clock import Clock
from thermiv.constants import kelvin
from thermiv.drivers.control.guards import GuardSettings
from thermiv.drivers.limits import Limits
from thermiv.drivers.roles import Context, Driver, Output, Source, Stage, build
from thermiv.settings import Section, validate


class Recovery(Section):
    source_wait_s: float = Field(900.0, ge=0)
    stage_wait_s: float = Field(300.0, ge=0)
    off_wait_s: float = Field(30.0, ge=0)
    sweep_retries: int = Field(5, ge=0)
    stage_retries: int = Field(5, ge=1)


class Room(Section):
    temperature_C: float = Field(23.0, ge=-40, le=60)
    humidity_percent: float = Field(50.0, gt=0, le=100)


class Thermometer(Section):
    sigma_K: float = Field(0.1, ge=0)


class BenchService(Section):
    """Something of a bench that is reached over loopback. Only a bench writes such tables."""

    address: str


class RigSettings(Section):
    source: dict[str, Any]
    stage: dict[str, Any] = Field(default_factory=lambda: {"driver": "none"})
    limits: Limits = Limits()
    guards: GuardSettings = GuardSettings()
    recovery: Recovery = Recovery()
    room: Room = Room()
    thermometer: Thermometer = Thermometer()
    clock: BenchService | None = None
    daqmx: BenchService | None = None


class Rig:
    """Making one checks the whole file, raising `BadKey`, and touches no instrument."""

    def __init__(self, tables: Mapping[str, Any], clock: Clock | None = None) -> None:
        self.tables = tables
        self.settings = validate(RigSettings, tables)
        self.limits = self.settings.limits
        self.clock = clock or Clock()
        context = Context(self.clock, self.limits)
        context.room_K = kelvin(self.settings.room.temperature_C)
        self.source = build("source", Source, self.settings.source, context)
        self.stage = build("stage", Stage, self.settings.stage, context)

    @property
    def outputs(self) -> dict[str, Output]:
        return {"stage": self.stage, "source": self.source}

    def drivers(self) -> Iterator[tuple[str, Driver]]:
        yield from self.source.walk("source")
        yield from self.stage.walk("stage")

    def addresses(self) -> dict[str, list[str]]:
        """Those of all the instruments behind each output."""
        return {
            name: [part.address for _, part in output.walk(name) if part.address]
            for name, output in self.outputs.items()
        }

    def identities(self) -> dict[str, str]:
        return {name: driver.identity for name, driver in self.drivers() if driver.identity}

    def close(self) -> None:
        for output in self.outputs.values():
            with suppress(Exception):
                output.close()
