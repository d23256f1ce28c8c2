"""The shapes that every subject uses."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field

EventKind = Literal["job", "rig", "sweep", "log", "run", "campaign", "schedule"]
Verdict = Literal["pass", "marginal", "fail"]

LARGEST_ID = 2**53


def _plausible(moment: datetime) -> datetime:
    if not 1971 <= moment.year <= 2999:
        raise ValueError("the year should lie between 1971 and 2999")
    return moment


Moment = Annotated[AwareDatetime, AfterValidator(_plausible)]
Name = Annotated[str, Field(min_length=1, max_length=60)]


def moment_of(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


def seconds_of(moment: datetime | None) -> float | None:
    return None if moment is None else moment.timestamp()


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Toml(Request):
    """Give one of `toml` and `tables`."""

    toml: str | None = Field(None, max_length=200_000)
    tables: dict[str, Any] | None = Field(None, description="What the TOML would hold.")


class Problem(BaseModel):
    error: str = Field(description="One sentence, with the cause and the remedy.")
    key: str | None = Field(None, description="The field or key to blame, as `sweep.stop_V`.")


class Value(BaseModel):
    value: float | None
    sigma: float | None
    unit: str


class Result(BaseModel):
    status: Literal["ok", "doubtful", "failed"]
    messages: list[str]
    values: dict[str, Value]


class Event(BaseModel):
    id: int
    time: datetime
    kind: EventKind
    data: dict[str, Any]


class Events(BaseModel):
    events: list[Event]
    last_id: int = Field(description="Give this as `after` next time.")
    gap: bool = Field(description="Events were lost, so fetch afresh whatever you show.")


class Access(BaseModel):
    read_only: bool
    version: str
    computer: str


class Health(BaseModel):
    status: Literal["ok", "failing"]
    problems: list[str]
