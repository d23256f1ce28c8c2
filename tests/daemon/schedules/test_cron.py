import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import islice, takewhile
from zoneinfo import ZoneInfo

import pytest
from cronsim import CronSim
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from thermiv.daemon.cli import app
from thermiv.daemon.schedules import Cron
from thermiv.errors import InputError

# Havana, Santiago and Beirut change at midnight, Nuuk just before it, Lord Howe by half an hour.
ZONES = [
    "UTC",
    "Europe/Berlin",
    "America/New_York",
    "Asia/Kathmandu",
    "America/Havana",
    "America/Santiago",
    "Asia/Beirut",
    "America/Nuuk",
    "Australia/Lord_Howe",
]
EXPRESSIONS = [
    "0 22 * * 1-5",
    "30 2 * * *",
    "0 0 * * 0",
    "0 0 * * 7",
    "0 9 13 * fri",
    "0 9 */2 * mon",
    "15 */8 * jan-mar,OCT sat",
    "5,35 1-23/11 1,15,31 * *",
    "0 12 * * 5-7",
]


def year_of(times):
    return list(takewhile(lambda time: time.year < 2028, times))


def fires(expression, zone, after, count):
    zone = ZoneInfo(zone)
    found = Cron(expression).fires(datetime.fromisoformat(after).replace(tzinfo=zone), zone)
    return [fire.astimezone(zone).isoformat(timespec="minutes") for fire in islice(found, count)]


@pytest.mark.parametrize("name", ZONES)
def test_a_year_agrees_with_cronsim_away_from_the_clock_changes(name):
    zone = ZoneInfo(name)
    start, day = datetime(2027, 1, 1, tzinfo=zone), timedelta(days=1)

    def steady(times):
        return [t.isoformat() for t in times if (t - day).utcoffset() == (t + day).utcoffset()]

    for expression in EXPRESSIONS:
        ours = steady(year_of(t.astimezone(zone) for t in Cron(expression).fires(start, zone)))
        assert len(ours) > 20
        assert ours == steady(year_of(CronSim(expression, start))), expression


def field(low, high):
    number = st.integers(low, high)
    span = st.tuples(number, number).map(lambda pair: f"{min(pair)}-{max(pair)}")
    stepped = st.tuples(span.filter(lambda s: len(set(s.split("-"))) > 1), st.integers(1, 7))
    term = number.map(str) | span | stepped.map(lambda pair: f"{pair[0]}/{pair[1]}")
    return st.sampled_from(["*", "*/2", "*/5"]) | st.lists(term, min_size=1, max_size=3).map(
        ",".join
    )


@settings(max_examples=60)
@given(st.tuples(field(0, 59), field(0, 23), field(1, 28), field(1, 12), field(0, 7)))
def test_any_expression_agrees_with_cronsim(fields):
    expression, start = " ".join(fields), datetime(2027, 5, 17, 11, 7, tzinfo=UTC)
    ours = list(islice(Cron(expression).fires(start, UTC), 8))
    assert ours == list(islice(CronSim(expression, start), 8))


@pytest.mark.parametrize("name", ZONES)
def test_a_daily_job_fires_once_on_every_day_of_a_year(name):
    zone = ZoneInfo(name)
    start = datetime(2026, 12, 31, 23, 59, tzinfo=zone)
    for expression in ("@daily", "30 0 * * *", "30 1 * * *", "15 2 * * *", "30 23 * * *"):
        times = year_of(t.astimezone(zone) for t in Cron(expression).fires(start, zone))
        assert Counter(Counter(time.date() for time in times).values()) == {1: 365}, expression


def test_a_skipped_time_fires_at_the_jump_and_a_repeated_one_the_first_time():
    assert fires("30 2 * * *", "Europe/Berlin", "2027-03-28", 1) == ["2027-03-28T03:00+02:00"]
    assert fires("30 2 * * *", "Europe/Berlin", "2027-10-31", 2) == [
        "2027-10-31T02:30+02:00",
        "2027-11-01T02:30+01:00",
    ]


@pytest.mark.parametrize("day", [datetime(2027, 3, 27), datetime(2027, 10, 30)])
def test_a_starred_hour_keeps_its_pace_through_a_clock_change(day):
    start = day.replace(tzinfo=UTC)
    times = list(islice(Cron("*/30 * * * *").fires(start, ZoneInfo("Europe/Berlin")), 100))
    assert times == [start + timedelta(minutes=30 * k) for k in range(1, 101)]


def test_rare_dates_and_ranges_that_end_on_sunday():
    assert fires("0 0 29 2 *", "UTC", "2096-03-01", 1) == ["2104-02-29T00:00+00:00"]
    assert fires("0 0 30 2 mon", "UTC", "2027-01-01", 1) == ["2027-02-01T00:00+00:00"]
    days = [time[8:10] for time in fires("0 0 * * Sat-Sunday", "UTC", "2027-01-01", 3)]
    assert days == ["02", "03", "09"]


@pytest.mark.parametrize(
    ("expression", "told"),
    [
        ("0 0 30 2 *", "never comes"),
        ("0 0 31 apr,jun */2", "never comes"),
        ("60 * * * *", "0 to 59"),
        ("0 0 * * 8", "0 to 7"),
        ("0 0 0 * *", "1 to 31"),
        ("0 22-2 * * *", "22-23,0-2"),
        ("*/0 * * * *", "step by 1"),
        ("*/90 * * * *", "every_s"),
        ("0 0 0 * * *", "five fields"),
        ("", "five fields"),
        ("@dayly", "@daily"),
        ("@reboot", "names no time"),
        ("1,,2 * * * *", "minute"),
        ("² * * * *", "minute"),
    ],
)
def test_what_is_no_cron_expression_is_refused(expression, told):
    with pytest.raises(InputError, match=told):
        Cron(expression)


def test_the_command_prints_an_iso_time_a_line():
    command = ["schedule", "next", "0 22 * * 1-5", "--timezone", "Europe/Berlin", "--count", "2"]
    wanted = ["2027-03-26T22:00:00+01:00", "2027-03-29T22:00:00+02:00"]
    plain = CliRunner().invoke(app, [*command, "--after", "2027-03-25T22:00:00"])
    assert plain.stdout.split() == wanted
    listed = CliRunner().invoke(app, [*command, "--after", "2027-03-26T20:59:59Z", "--json"])
    assert json.loads(listed.stdout) == wanted
