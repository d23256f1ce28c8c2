"""Campaigns, and the jobs that run them."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from thermiv.daemon.service.shapes.common import Moment, Name, Request, Toml, Verdict

JobState = Literal[
    "queued", "running", "paused", "interrupted", "complete", "aborted", "failed", "cancelled"
]
Priority = Annotated[int, Field(ge=-1000, le=1000, description="Higher goes first.")]


class Proposal(Toml):
    """Give one of `campaign`, `toml` and `tables`."""

    rig: Name
    campaign: Name | None = Field(None, description="The name of a stored campaign.")
    name: Name | None = Field(None, description="For a campaign that has no `name` of its own.")


class Submission(Proposal):
    priority: Priority = 0
    not_before: Moment | None = None


class Plan(BaseModel):
    name: str
    device: str
    planned_sweeps: int
    duration_s: float = Field(description="An estimate, by the rig's clock.")
    warnings: list[str]
    on_interrupt: Literal["resume", "stop"]


class Validation(BaseModel):
    valid: bool
    error: str | None = None
    key: str | None = None
    plan: Plan | None = None
    toml: str | None = Field(None, description="The campaign as it would be stored.")
    tables: dict[str, Any] | None = Field(None, description="Null if the text is not TOML.")


class StoredCampaign(BaseModel):
    name: str
    toml: str
    tables: dict[str, Any] | None = Field(description="Null if the text is not TOML.")


class Job(Plan):
    id: int
    state: JobState
    run: str | None = Field(description="The run file's path, once the job has started.")
    run_id: int | None
    rig: str
    reason: str | None
    verdict: Verdict | None
    request: Literal["pause", "abort"] | None = Field(description="Asked for, not yet done.")
    priority: int
    position: int | None = Field(description="Among its rig's queued jobs, from 1.")
    schedule: str | None
    sweeps: int
    not_before: datetime | None
    submitted: datetime
    started: datetime | None
    ended: datetime | None
    estimated_start: datetime | None = Field(description="Null while it waits for a person.")
    estimated_end: datetime | None


class JobChange(Request):
    """What is left out stays as it is."""

    priority: Priority | None = None
    not_before: Moment | None = Field(None, description="Null lifts it.")
    position: int | None = Field(
        None, ge=1, le=1_000_000, description="It takes the priority that this place needs."
    )
