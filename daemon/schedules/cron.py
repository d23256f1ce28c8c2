"""Cron expressions, with the meaning that Vixie cron gives them.

APScheduler's own trigger counts weekdays from Monday, joins day and weekday with AND, and fires
twice or not at all around clock changes. So the times are worked out here.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import product

from thermiv.daemon.schedules.zones import first_instant, instants
from thermiv.errors import InputError, suggest

_MACROS = {
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
    "@monthly": "0 0 1 * *",
    "@weekly": "0 0 * * 0",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@hourly": "0 * * * *",
}
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "sunday monday tuesday wednesday thursday friday saturday"
_LONGEST_MONTHS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_MAX_LENGTH = 1000
_TERM = re.compile(r"(?:\*|(?P<first>\w+)(?:-(?P<last>\w+))?)(?:/(?P<step>\d+))?", re.ASCII)
# Some date of every expression comes within 40 years: that is 29 February on a given weekday.
_PATIENCE = timedelta(days=41 * 366)
_LAST_DAY = date(9999, 12, 29)


@dataclass(frozen=True)
class _Field:
    noun: str
    low: int
    high: int
    names: str = ""

    def parse(self, text: str) -> frozenset[int]:
        return frozenset(value for term in text.split(",") for value in self._term(term))

    def _term(self, term: str) -> range:
        parts = _TERM.fullmatch(term)
        if not parts:
            raise ValueError(
                f"has {term[:20]!r} as its {self.noun}; "
                "write *, a number, a range such as 1-5, or a step such as */2."
            )
        first, last, step = self.low, self.high, int(parts["step"] or 1)
        if parts["first"]:
            first = self._number(parts["first"])
            last = (
                self._number(parts["last"]) if parts["last"] else last if parts["step"] else first
            )
        if self.names == _WEEKDAYS and last == 0 < first:
            last = 7
        if first > last:
            raise ValueError(
                f"has the backward range {term} as its {self.noun}; "
                f"write {first}-{self.high},{self.low}-{last}."
            )
        if not 1 <= step <= self.high - self.low + 1:
            raise ValueError(
                f"steps its {self.noun} by {parts['step'][:20]}; "
                f"step by 1 to {self.high}, or use every_s for other intervals."
            )
        return range(first, last + 1, step)

    def _number(self, word: str) -> int:
        names = self.names.split()
        for number, name in enumerate(names, self.low):
            if word in (name, name[:3]):
                return number
        if word.isdigit() and self.low <= int(word) <= self.high:
            return int(word)
        by_name = f", or {names[0][:3]} to {names[-1][:3]}" if names else ""
        raise ValueError(
            f"has {word[:20]!r} as its {self.noun}; use {self.low} to {self.high}{by_name}."
        )


_FIELDS = (
    _Field("minute", 0, 59),
    _Field("hour", 0, 23),
    _Field("day of the month", 1, 31),
    _Field("month", 1, 12, _MONTHS),
    _Field("weekday", 0, 7, _WEEKDAYS),
)


class Cron:
    """Five fields, or a word such as @daily. Raises `InputError` for one that can never fire."""

    def __init__(self, expression: str) -> None:
        try:
            self._parse(expression)
        except ValueError as error:
            raise InputError(f"The cron expression {expression[:60]!r} {error}") from None

    def fires(self, after: datetime, zone: tzinfo) -> Iterator[datetime]:
        """Each time later than the aware `after`, in order and in UTC."""
        latest = after.astimezone(UTC)
        day = after.astimezone(zone).date()
        while day <= _LAST_DAY and day - latest.date() < _PATIENCE:
            if self._is_on(day):
                for instant in sorted(self._instants(day, zone)):
                    if instant > latest:
                        latest = instant
                        yield instant
            day += timedelta(days=1)

    def _parse(self, expression: str) -> None:
        text = expression.strip().lower()
        if len(text) > _MAX_LENGTH:
            raise ValueError(f"is over {_MAX_LENGTH} characters long; use ranges and steps.")
        if text.startswith("@") and text not in _MACROS:
            raise ValueError(f"names no time; {suggest(text, _MACROS)}")
        words = _MACROS.get(text, text).split()
        if len(words) != len(_FIELDS):
            raise ValueError(
                "does not have five fields; give minute, hour, day of the month, month and "
                "weekday, in quotes, as in '0 22 * * 1-5'."
            )
        self._minutes, self._hours, self._days, self._months, weekdays = (
            field.parse(word) for field, word in zip(_FIELDS, words, strict=True)
        )
        self._weekdays = {weekday % 7 for weekday in weekdays}
        # Cron looks at a field's first character only, so */2 counts as a star too.
        minute, hour, day, _, weekday = (word.startswith("*") for word in words)
        self._either_day = not (day or weekday)
        self._time_of_day = not (minute or hour)
        longest = max(_LONGEST_MONTHS[month - 1] for month in self._months)
        if not self._either_day and min(self._days) > longest:
            raise ValueError("names a date that never comes; choose a day that the month has.")

    def _is_on(self, day: date) -> bool:
        matches = (day.day in self._days, day.isoweekday() % 7 in self._weekdays)
        return day.month in self._months and (any if self._either_day else all)(matches)

    def _instants(self, day: date, zone: tzinfo) -> Iterator[datetime]:
        """A time of day comes once, whatever the clocks do. A star follows the clocks."""
        for hour, minute in product(self._hours, self._minutes):
            wall = datetime.combine(day, time(hour, minute))
            if not self._time_of_day:
                yield from instants(wall, zone)
                continue
            instant = first_instant(wall, zone)
            # Where the jump ends the day, as in Greenland, the fire keeps to its own day.
            for candidate in (instant, instant - timedelta(minutes=1)):
                if candidate.astimezone(zone).date() == day:
                    yield candidate
                    break
