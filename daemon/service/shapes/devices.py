"""Devices, and their parameters over time."""

from datetime import datetime

from pydantic import BaseModel, Field

from thermiv.daemon.service.shapes.common import LARGEST_ID, Request, Verdict
from thermiv.daemon.service.shapes.runs import RunState


class Device(BaseModel):
    device: str
    runs: int
    last_run: datetime
    baseline: int | None = Field(description="The run that was chosen as its baseline.")


class BaselineChoice(Request):
    run: int = Field(ge=1, le=LARGEST_ID)


class Bounds(BaseModel):
    min: float | None
    max: float | None
    marginal_min: float | None
    marginal_max: float | None
    max_drift: float | None
    baseline: float | None


class Point(BaseModel):
    run: str
    run_id: int
    started: str
    sweep: int | None
    value: float | None
    sigma: float | None
    status: str
    verdict: Verdict | None
    limits: Bounds | None


class Parameter(BaseModel):
    """One value at one set point. A run plugin's value has no temperature."""

    name: str
    temperature_K: float | None
    unit: str
    limits: Bounds | None = Field(description="The latest that it was held to.")
    points: list[Point]


class PastRun(BaseModel):
    run: str
    run_id: int
    name: str
    started: str
    state: RunState
    verdict: Verdict | None
    baseline: str | None


class DeviceHistory(BaseModel):
    """Oldest first."""

    device: str
    runs: list[PastRun]
    parameters: list[Parameter]
    more: bool = Field(description="Still older runs were left out.")
