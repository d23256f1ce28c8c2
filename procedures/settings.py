"""The campaign file."""

import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from thermiv.constants import ZERO_CELSIUS_K, kelvin
from thermiv.curve import Floats
from thermiv.drivers.roles import SweepPlan
from thermiv.procedures.limits import Limit
from thermiv.settings import BadKey, Section

MAX_SWEEPS = 100_000
MAX_POINTS = 100_000
MAX_LIMITS = 500

Celsius = Annotated[float, Field(gt=-ZERO_CELSIUS_K)]


class TemperatureSettings(Section):
    points_C: list[Celsius] | None = Field(None, min_length=1)
    start_C: Celsius | None = None
    stop_C: Celsius | None = None
    step_C: float | None = None
    there_and_back: bool = False
    tolerance_C: float = Field(0.05, gt=0)
    slope_C_per_min: float | None = Field(None, gt=0)
    hold_s: float | None = Field(None, ge=0)
    probe: bool = True
    device_lag_s: float = Field(0.0, ge=0, le=150)
    ramp_C_per_min: float | None = Field(None, gt=0)
    timeout_s: float = Field(1800.0, gt=0)
    on_timeout: Literal["stop", "sweep"] = "stop"
    max_drift_C: float = Field(0.5, gt=0)
    retakes: int = Field(1, ge=0, le=100)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _one_form(self, "points_C", ("start_C", "stop_C", "step_C"))
        if self.step_C == 0:
            raise BadKey("step_C", "is 0; give the size of a step.")
        if self._steps() >= MAX_SWEEPS:
            raise BadKey("step_C", f"makes over {MAX_SWEEPS:,} temperatures; take larger steps.")
        if (self.hold_s or 0) >= self.timeout_s:
            raise BadKey("hold_s", f"outlasts the timeout_s of {self.timeout_s:g}; raise that.")
        return self

    def targets_C(self) -> list[float]:
        points = self.points_C
        if points is None:
            assert self.start_C is not None
            assert self.stop_C is not None
            step = math.copysign(self.step_C or 0, self.stop_C - self.start_C)
            steps = math.floor(self._steps() + 1e-9)
            points = [round(self.start_C + k * step, 9) for k in range(steps + 1)]
        return [*points, *points[-2::-1]] if self.there_and_back else list(points)

    def _steps(self) -> float:
        if self.start_C is None or self.stop_C is None or not self.step_C:
            return 0
        return abs((self.stop_C - self.start_C) / self.step_C)


class SweepSettings(Section):
    source: Literal["voltage", "current"] = "voltage"
    start_V: float | None = None
    stop_V: float | None = None
    points_V: list[float] | None = Field(None, min_length=1, max_length=MAX_POINTS)
    compliance_A: float | None = Field(None, gt=0)
    start_A: float | None = None
    stop_A: float | None = None
    points_A: list[float] | None = Field(None, min_length=1, max_length=MAX_POINTS)
    compliance_V: float | None = Field(None, gt=0)
    points: int | None = Field(None, ge=2, le=MAX_POINTS)
    spacing: Literal["linear", "log"] = "linear"
    there_and_back: bool = False
    nplc: float | None = Field(None, gt=0)
    delay_s: float | None = Field(None, ge=0, le=100)
    on_bad_contact: Literal["continue", "stop"] = "continue"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        own, other = self.units
        for key in (f"start_{other}", f"stop_{other}", f"points_{other}", f"compliance_{own}"):
            if getattr(self, key) is not None:
                meant = key[:-1] + (other if key.startswith("compliance") else own)
                raise BadKey(
                    key,
                    f"has no place in a {self.source} sweep; use '{meant}', or change 'source'.",
                )
        if getattr(self, f"compliance_{other}") is None:
            raise BadKey(f"compliance_{other}", "is missing; add the most that the device may get.")
        _one_form(self, f"points_{own}", (f"start_{own}", f"stop_{own}", "points"))
        if self.spacing == "log":
            start, stop = getattr(self, f"start_{own}"), getattr(self, f"stop_{own}")
            if start is None or np.sign(start) * np.sign(stop) <= 0:
                raise BadKey(
                    "spacing", f"is 'log'; give start_{own} and stop_{own} of one sign, neither 0."
                )
        return self

    @property
    def units(self) -> tuple[str, str]:
        """Of what is sourced, and of the compliance."""
        return ("V", "A") if self.source == "voltage" else ("A", "V")

    def plan(self) -> SweepPlan:
        levels = self._levels()
        if self.there_and_back:
            levels = np.concatenate([levels, levels[-2::-1]])
        compliance = getattr(self, f"compliance_{self.units[1]}")
        return SweepPlan(self.source, levels, compliance, self.nplc, self.delay_s)

    @np.errstate(all="ignore")
    def _levels(self) -> Floats:
        own = self.units[0]
        if self.points is None:
            return np.array(getattr(self, f"points_{own}"), float)
        start, stop = float(getattr(self, f"start_{own}")), float(getattr(self, f"stop_{own}"))
        if self.spacing == "log":
            return np.geomspace(start, stop, self.points).clip(min(start, stop), max(start, stop))
        levels = np.linspace(start, stop, self.points)
        # Rounding leaves 1e-17 where the sweep crosses zero.
        return np.where(np.abs(levels) < 1e-12 * abs(stop - start), 0.0, levels)


class ExtractSettings(Section):
    sweep: list[str] = Field(default_factory=lambda: ["diode"])
    run: list[str] = Field(default_factory=lambda: ["bandgap"])
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)
    timeout_s: float = Field(30.0, gt=0)
    max_memory_MB: float = Field(2000.0, gt=0)


class ProcedureSettings(Section):
    name: str = "sweep"
    parameters: dict[str, Any] = Field(default_factory=dict)


class Campaign(Section):
    name: str = "campaign"
    device: str = ""
    cells: int = Field(1, ge=1)
    cycles: int = Field(1, ge=1, le=MAX_SWEEPS)
    on_interrupt: Literal["resume", "stop"] = "resume"
    temperature: TemperatureSettings | None = None
    sweep: SweepSettings | None = None
    extract: ExtractSettings = ExtractSettings()
    procedure: ProcedureSettings = ProcedureSettings()
    limit: list[Limit] = Field(default_factory=list, max_length=MAX_LIMITS)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.sweep is None and self.procedure.name == "sweep":
            raise BadKey("sweep", "is missing; add a [sweep] table.")
        if self.temperature and self.cycles * len(self.temperature.targets_C()) > MAX_SWEEPS:
            raise BadKey("cycles", f"makes over {MAX_SWEEPS:,} sweeps; split the campaign.")
        return self

    def targets_K(self) -> list[float | None]:
        """One for each sweep. None means whatever temperature the device has."""
        if self.temperature is None:
            return [None] * self.cycles
        return [kelvin(target) for target in self.temperature.targets_C() * self.cycles]

    def asked_of_plugins(self) -> dict[str, tuple[dict[str, Any], list[str]]]:
        """By method, the options that it is given and the values that limits expect of it."""
        methods = [*self.extract.options, *(limit.method for limit in self.limit if limit.method)]
        return {
            method: (
                self.extract.options.get(method, {}),
                [limit.key for limit in self.limit if limit.method == method],
            )
            for method in methods
        }


def _one_form(section: Section, listed: str, ranged: Iterable[str]) -> None:
    """Values come either as a list or as a whole range."""
    for key in ranged:
        if getattr(section, listed) is not None and getattr(section, key) is not None:
            raise BadKey(key, f"cannot go with '{listed}'; keep the range or the list.")
        if getattr(section, listed) is None and getattr(section, key) is None:
            raise BadKey(key, f"is missing; add it, or list the values as '{listed}'.")
