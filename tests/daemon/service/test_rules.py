"""The daemon's decisions, each by itself."""

import json
from itertools import pairwise

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from thermiv.daemon.service.events import KEPT, EventLog
from thermiv.daemon.service.files import is_name
from thermiv.daemon.service.jobs.fate import fate_of
from thermiv.daemon.service.jobs.forecast import Waiting, forecast
from thermiv.daemon.service.jobs.handover import Ending
from thermiv.daemon.service.processes.checking import check_alone
from thermiv.daemon.service.rigs.live import Thinned
from thermiv.errors import InputError

FOR_DAEMON = Ending(state="interrupted", for_daemon=True)


def fate(ending, *, on_interrupt="resume", has_run=True, **columns):
    plan = {"name": "c", "device": "", "planned_sweeps": 9, "duration_s": 1, "warnings": []}
    plan = json.dumps({**plan, "on_interrupt": on_interrupt})
    job = {"id": 1, "name": "c", "rig": "a", "state": "running", "request": None, "plan": plan}
    job |= {"sweeps": 2, "crashes": 0, **columns}
    return fate_of(job, ending, has_run=has_run, max_crashes=3)


@pytest.mark.parametrize(
    ("ending", "job", "state", "hold", "alert"),
    [
        (None, {}, "queued", None, None),
        (None, {"crashes": 2}, "failed", None, "failed"),
        (None, {"state": "paused"}, "paused", None, None),
        (None, {"request": "pause"}, "paused", None, None),
        (None, {"request": "abort"}, "aborted", None, None),
        (None, {"on_interrupt": "stop"}, "interrupted", None, "failed"),
        (None, {"on_interrupt": "stop", "has_run": False}, "queued", None, None),
        (FOR_DAEMON, {"crashes": 2}, "queued", None, None),
        (FOR_DAEMON, {"on_interrupt": "stop"}, "interrupted", None, "failed"),
        (Ending(state="interrupted", sweeps=3), {"crashes": 2}, "queued", None, None),
        (Ending(state="busy"), {"crashes": 2, "on_interrupt": "stop"}, "queued", None, None),
        (Ending(state="failed", reason="No answer."), {}, "failed", None, "failed"),
        (Ending(state="failed", tripped=True), {}, "failed", "tripped", "tripped"),
        (
            Ending(state="failed", reason="ALARM: on"),
            {"request": "abort"},
            "failed",
            "tripped",
            "tripped",
        ),
        (Ending(state="aborted"), {"request": "abort"}, "aborted", None, None),
        (Ending(state="aborted"), {}, "aborted", "off", "failed"),
    ],
)
def test_what_becomes_of_a_job(ending, job, state, hold, alert):
    found = fate(ending, **job)
    assert found.columns["state"] == state
    assert (found.hold and found.hold[0]) == hold
    assert (found.alert and found.alert.kind) == alert
    assert ("ended" in found.columns) == (state not in ("queued", "paused"))


def test_a_job_that_must_wait_lets_others_by():
    queue = [Waiting(1, 10, 105), Waiting(2, 10, 0), Waiting(3, 10, 500), Waiting(4, 10, 0)]
    assert forecast(queue, 100) == {2: (100, 110), 1: (110, 120), 4: (120, 130), 3: (500, 510)}


@given(st.lists(st.tuples(st.integers(1, 50), st.integers(0, 200)), max_size=12))
def test_no_two_jobs_overlap_and_none_starts_early(jobs):
    times = forecast([Waiting(k, *job) for k, job in enumerate(jobs)], 0)
    assert all(times[k][0] >= not_before for k, (_, not_before) in enumerate(jobs))
    assert all(one[1] <= other[0] for one, other in pairwise(sorted(times.values())))


@given(st.integers(1, 3000), st.integers(4, 40))
def test_a_history_stays_bounded_and_even_and_keeps_both_ends(count, most):
    history = Thinned(most)
    for number in range(count):
        history.add(number)
    kept = history.items()
    assert min(count, most // 2) <= len(kept) <= most
    assert (kept[0], kept[-1]) == (0, count - 1)
    assert len({b - a for a, b in pairwise(kept[:-1])}) <= 1


def test_a_client_catches_up_or_learns_that_it_cannot():
    log = EventLog()
    start = log.after(None).last_id
    for number in range(KEPT + 1):
        log.add("log", {"number": number})
    assert [e.data["number"] for e in log.after(log.last_id - 2).events] == [KEPT - 1, KEPT]
    assert [log.after(seen).gap for seen in (start, start + 1, log.last_id + 1)] == [
        True,
        False,
        True,
    ]


@pytest.mark.parametrize(
    "name", ["", "..", "../a", "a/b", "a\\b", "C:a", ".a", "a\n", "NUL", "com1.x"]
)
def test_a_name_is_never_a_path(name):
    assert not is_name(name)
    assert is_name("Prüfung 1N4148 (v1.2)")


@pytest.mark.parametrize(
    ("tables", "key"),
    [
        ({"procedure": {"name": "theirs"}}, "procedure.name"),
        ({"procedure": {"name": "allowed", "parameters": {"at": "GPIB::3"}}}, "parameters.at"),
        ({"extract": {"options": {"diode": {"log": "../token"}}}}, "diode.log"),
        ({"extract": {"options": {"diode": {"f": [{"g": "exit()"}]}}}}, "diode.f.g"),
        ({"extract": {"max_memory_MB": 1e6}}, "extract.max_memory_MB"),
        ({"limits": {"max_voltage_V": 100}}, "limits"),
        ({"device": "x" * 201}, "device"),
    ],
)
def test_a_sent_campaign_names_no_path_code_or_limit(tables, key):
    sweep = {"sweep": {"start_V": 0.0, "stop_V": 0.8, "points": 3, "compliance_A": 0.004}}
    check_alone(tomli_w.dumps({**sweep, "procedure": {"name": "allowed"}}), "c", ["allowed"])
    with pytest.raises(InputError, match=f"{key}'"):
        check_alone(tomli_w.dumps(sweep | tables), "c", ["allowed"])
