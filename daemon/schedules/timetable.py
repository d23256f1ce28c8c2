"""How far one schedule has got, and which of its fires are due."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice, takewhile

from thermiv.daemon.schedules.settings import Schedule, in_utc

# As in cron: a clock set back by less than this repeats no fire. More is a correction.
_CORRECTION = timedelta(hours=3)
_MAX_COUNTED = 1000


@dataclass(frozen=True)
class Due:
    first: datetime
    latest: datetime
    count: int
    # With these fires dealt with, the schedule has got this far.
    through: datetime


class Timetable:
    """A `fresh` one owes nothing to the time before `now`. All times are in UTC."""

    def __init__(self, schedule: Schedule, now: datetime, *, fresh: bool) -> None:
        self.schedule = schedule
        self.has_begun = False
        self.last: datetime | None = None
        self.upcoming = next(schedule.fires(now), None) if schedule.enabled else None
        self._seen, self._fresh = now.astimezone(UTC), fresh

    def has_times_of(self, other: Schedule) -> bool:
        keys = ("cron", "every_s", "at", "timezone", "enabled")
        return all(getattr(self.schedule, key) == getattr(other, key) for key in keys)

    def begin(self, stored: datetime | None) -> None:
        stored = stored.astimezone(UTC) if stored else None
        if self.schedule.at:
            self.pass_to(stored)
        elif not self.schedule.enabled:
            self.pass_to(None)
        elif stored is None or self._fresh:
            self.pass_to(self._seen)
        else:
            self.pass_to(stored)
        self.has_begun = True

    def pass_to(self, last: datetime | None) -> None:
        schedule, self.last = self.schedule, last
        if not schedule.enabled:
            self.upcoming = None
        elif schedule.at:
            # Owed until it is dealt with, even if it was past when first seen.
            once = in_utc(schedule.at, schedule.zone)
            self.upcoming = None if last == once else once
        else:
            assert last
            self.upcoming = next(schedule.fires(last), None)

    def due(self, now: datetime) -> Due | None:
        schedule, now = self.schedule, now.astimezone(UTC)
        if self.last and not schedule.at:
            tolerated = timedelta(0) if schedule.every_s else _CORRECTION
            if self.last - now > tolerated:
                self.pass_to(now)
        first = self.upcoming
        if first is None or first > now:
            return None
        if schedule.at:
            return Due(first, first, 1, first)
        if schedule.every_s:
            step = timedelta(seconds=schedule.every_s)
            further = (now - first) // step
            return Due(first, first + further * step, further + 1, first + further * step)
        fires = [first, *self._between(first, now)]
        if len(fires) <= _MAX_COUNTED:
            return Due(first, fires[-1], len(fires), fires[-1])
        # Of all the rest, it only matters whether one is still in time.
        fires += self._between(max(fires[-1], now - timedelta(seconds=schedule.grace_s)), now)
        return Due(first, fires[-1], len(fires), now)

    def _between(self, after: datetime, until: datetime) -> list[datetime]:
        fires = takewhile(lambda fire: fire <= until, self.schedule.fires(after))
        return list(islice(fires, _MAX_COUNTED))
