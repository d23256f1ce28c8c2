"""Rigs, and what they are doing."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from thermiv.daemon.service.shapes.common import Result

RigState = Literal["idle", "running", "paused", "securing", "tripped", "off", "missing"]
HoldKind = Literal["tripped", "off"]


class Hold(BaseModel):
    """Why a rig takes no job until a person clears it."""

    kind: HoldKind
    reason: str
    since: datetime


class Sample(BaseModel):
    time_s: float
    temperature_K: float | None
    setpoint_K: float | None
    drive: float | None


class Progress(BaseModel):
    activity: str = "starting"
    sweeps: int = 0
    planned_sweeps: int = 0
    time_left_s: float = 0.0
    sample: Sample | None = None
    drive_unit: str = ""
    fits: dict[str, Result] = Field(default_factory=dict, description="Of the latest sweep.")
    results: dict[str, Result] = Field(default_factory=dict, description="Of the run so far.")
    ticks: int = Field(0, description="Of the control loop.")
    missed_ticks: int = Field(0, description="Those that came a whole period late, or more.")
    worst_delay_s: float = 0.0


class Rig(BaseModel):
    name: str
    state: RigState
    is_bench: bool
    hold: Hold | None
    warning: str | None
    job: int | None = Field(description="The job that has the rig.")
    run_id: int | None = Field(description="The run that is going, or else the last one.")
    queued: int
    progress: Progress | None


class Estimate(BaseModel):
    """What the run plugins made of the first `sweeps` sweeps."""

    sweeps: int
    results: dict[str, Result]


class Remark(BaseModel):
    time_s: float
    date: str
    level: str
    text: str


class RigHistory(BaseModel):
    """Of the present or last job. A list that grows long is thinned."""

    job: int | None
    samples: list[Sample]
    estimates: list[Estimate]
    remarks: list[Remark]


class Switched(BaseModel):
    off: bool
    unconfirmed: dict[str, str] = Field(description="Why each of these outputs may still be on.")
