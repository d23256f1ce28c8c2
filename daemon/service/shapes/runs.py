"""Runs."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from thermiv.daemon.service.shapes.common import Result, Verdict
from thermiv.daemon.service.shapes.rigs import Remark

RunState = Literal["running", "paused", "interrupted", "complete", "aborted", "failed"]


class RunHeading(BaseModel):
    id: int
    run: str = Field(description="The file's path.")
    job: int | None
    rig: str
    name: str
    device: str
    started: datetime
    state: RunState
    reason: str | None
    verdict: Verdict | None
    duration_s: float
    sweeps: int
    planned_sweeps: int
    results: dict[str, Result]


class RunPage(BaseModel):
    runs: list[RunHeading]
    total: int
    unindexed: int = Field(description="Files in runs/ that have yet to be read.")


class CurveSummary(BaseModel):
    model_config = ConfigDict(extra="allow")

    time_s: float | None
    temperature_K: float
    temperature_sigma_K: float | None
    points: int
    flags: list[str]
    results: dict[str, Result]


class RunSummary(RunHeading):
    """All that `thermiv show --json` prints, and more."""

    model_config = ConfigDict(extra="allow")

    warnings: list[str]
    curves: list[CurveSummary]
    checks: list[dict[str, Any]] = Field(default_factory=list)
    remarks: list[Remark] = Field(description="The last 500 of the run's events.")
    campaign: str
    instruments: dict[str, str]


class Curve(CurveSummary):
    number: int
    cells: int
    voltage_V: list[float | None]
    current_A: list[float | None]
    point_flags: list[int]


class CurvePage(BaseModel):
    curves: list[Curve]
    total: int = Field(description="Sweeps in the whole run.")
    more: bool = Field(description="Ask again, `after` the last number given.")


class TemperatureLog(BaseModel):
    time_s: list[float | None]
    temperature_K: list[float | None]
    setpoint_K: list[float | None]
    drive: list[float | None]
    drive_unit: str
    total: int = Field(description="Rows before thinning.")
