"""The schedule file."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import count
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from thermiv.daemon.schedules.cron import Cron
from thermiv.daemon.schedules.zones import first_instant, zone_named
from thermiv.errors import InputError
from thermiv.settings import BadKey, Document, Section, validate

_TEN_YEARS_S = 3.2e8


class Schedule(Section):
    """Which campaign runs on which rig, and when. `campaign` and `rig` are names in the home."""

    campaign: str
    rig: str
    cron: str | None = None
    every_s: float | None = Field(None, ge=1, le=_TEN_YEARS_S)
    at: datetime | None = None
    timezone: str | None = None
    on_missed: Literal["skip", "run"] = "skip"
    grace_s: float = Field(300.0, ge=5, le=_TEN_YEARS_S)
    on_overlap: Literal["skip", "queue"] = "skip"
    priority: int = Field(0, ge=-1000, le=1000)
    enabled: bool = True

    @field_validator("campaign", "rig")
    @classmethod
    def _plain_name(cls, name: str) -> str:
        if not re.fullmatch(r"[^./\\:\x00-\x1f][^/\\:\x00-\x1f]{0,199}", name):
            raise ValueError(f"is {name[:40]!r}; give the name of a file, without its folder.")
        return name.removesuffix(".toml")

    @field_validator("at", mode="before")
    @classmethod
    def _date_and_time(cls, given: Any) -> Any:
        if given is None:
            return None
        try:
            return parse_time(str(given), needs_time=True)
        except InputError as error:
            raise ValueError(_refusal(error)) from None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = [key for key in ("cron", "every_s", "at") if getattr(self, key) is not None]
        if not given:
            raise BadKey("cron", "is missing; say when to run, with 'cron', 'every_s' or 'at'.")
        if len(given) > 1:
            raise BadKey(given[1], f"cannot go with '{given[0]}'; keep one of them.")
        for key, check in (("cron", Cron), ("timezone", zone_named)):
            try:
                if key == "timezone" or self.cron is not None:
                    check(getattr(self, key))
            except InputError as error:
                raise BadKey(key, _refusal(error)) from None
        return self

    @property
    def zone(self) -> tzinfo:
        return zone_named(self.timezone)

    def fires(self, after: datetime) -> Iterator[datetime]:
        """Each time later than the aware `after`, in UTC. An interval counts from `after`."""
        after = after.astimezone(UTC)
        if self.cron is not None:
            return Cron(self.cron).fires(after, self.zone)
        if self.every_s is not None:
            step = timedelta(seconds=self.every_s)
            return (after + number * step for number in count(1))
        assert self.at
        return iter([once] if (once := in_utc(self.at, self.zone)) > after else [])


def read_schedule(document: Document) -> Schedule:
    """Raises `InputError` with the file and the key. Whether campaign and rig exist is not seen."""
    tables = document.tables()
    try:
        return validate(Schedule, tables)
    except InputError as error:
        raise document.blame(error) from None


def parse_time(text: str, *, needs_time: bool = False) -> datetime:
    """An ISO 8601 time, with or without its offset from UTC."""
    try:
        found = datetime.fromisoformat(text)
    except ValueError:
        found = None
    if found is None or (needs_time and len(text) <= len("2027-03-01")):
        raise InputError(
            f"The time {text[:40]!r} is not complete; write it as 2027-03-01T22:00:00."
        )
    if not 1970 <= found.year <= 9000:
        raise InputError(f"The time {text[:40]!r} is far off; give a year from 1970 to 9000.")
    return found


def in_utc(moment: datetime, zone: tzinfo) -> datetime:
    """A time without an offset is one on the zone's clocks."""
    return moment.astimezone(UTC) if moment.tzinfo else first_instant(moment, zone)


def _refusal(error: InputError) -> str:
    text = str(error)
    return f"is refused: {text[0].lower()}{text[1:]}"
