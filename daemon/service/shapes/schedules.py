"""Schedules."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field


class Miss(BaseModel):
    due: datetime
    count: int = Field(description="How many fires, from `due` on.")
    cause: Literal["late", "overlap", "refused"]
    reason: str


class StoredSchedule(BaseModel):
    name: str
    toml: str
    tables: dict[str, Any] | None = Field(description="Null if the text is not TOML.")
    error: str | None = Field(description="Why it does not fire.")
    next_fire: datetime | None
    last_job: int | None
    missed: list[Miss] = Field(description="The last 20, newest first.")
