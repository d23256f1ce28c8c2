"""Time zones, and the wall-clock times that a clock change skips or repeats."""

import warnings
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from thermiv.errors import InputError, suggest


def zone_named(name: str | None) -> tzinfo:
    """An IANA zone such as "Europe/Berlin", or for None the computer's own."""
    if name is None:
        return _own_zone()
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = available_timezones()
    city = f"/{name.lower().replace(' ', '_')}"
    same_city = sorted(zone for zone in known if zone.lower().endswith(city))
    advice = suggest(same_city[0] if same_city else name, known)
    if not advice.endswith("?"):
        advice = "use a name such as 'Europe/Berlin' or 'UTC'."
    raise InputError(f"There is no time zone {name[:60]!r}; {advice}")


def instants(wall: datetime, zone: tzinfo) -> list[datetime]:
    """When, in UTC, the zone's clocks show this time: once, twice or never."""
    first, second = _both_readings(wall, zone)
    if first > second:
        return []
    return [first] if first == second else [first, second]


def first_instant(wall: datetime, zone: tzinfo) -> datetime:
    """When, in UTC, the zone's clocks first show this time, or else jump over it."""
    after, before = _both_readings(wall, zone)
    while (seconds := (after - before) // timedelta(seconds=1)) > 1:
        middle = before + timedelta(seconds=seconds // 2)
        if middle.astimezone(zone).replace(tzinfo=None) < wall:
            before = middle
        else:
            after = middle
    return after


def _both_readings(wall: datetime, zone: tzinfo) -> tuple[datetime, datetime]:
    """By the offset before a clock change, and by the one after it."""
    old, new = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return old, new


def _own_zone() -> tzinfo:
    import tzlocal

    try:
        with warnings.catch_warnings(action="ignore"):
            return tzlocal.get_localzone()
    except (LookupError, ValueError, OSError):
        raise InputError(
            "This computer's time zone cannot be told; name one, such as 'Europe/Berlin'."
        ) from None
