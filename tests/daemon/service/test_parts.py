"""Parts of the daemon in this process, with no job running."""

import io
import json
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest
import tomli_w

from thermiv.daemon.service.home import Home
from thermiv.daemon.service.jobs.handover import Ending, Orders
from thermiv.daemon.service.jobs.holds import Holds
from thermiv.daemon.service.opening import occupied
from thermiv.daemon.service.processes import job as job_process
from thermiv.daemon.service.processes.reporting import Reporter
from thermiv.daemon.service.rigs.securing import secure
from thermiv.daemon.service.service import Service
from thermiv.daemon.service.settings import Settings
from thermiv.daemon.service.shapes.jobs import Plan
from thermiv.runfile import Event, Run, open_run
from thermiv.runfile.journal import Journal
from thermiv.runfile.run import Outcome, Setup

TRIP = "Safety trip: too hot."
PLAN = Plan(name="c", device="", planned_sweeps=1, duration_s=1, warnings=[], on_interrupt="resume")


@pytest.fixture
def service(tmp_path):
    """Its rigs' threads end as they begin."""
    with occupied(home := Home(tmp_path)):
        made = Service(home, Settings())
        made.shared.stopping.set()
        with closing(made.shared.database):
            yield made


def test_only_a_resumed_job_that_has_a_run_goes_first(service):
    jobs, failed = service.shared.jobs, {"state": "failed", "started": 1e9, "ended": 1e9}
    stillborn = jobs.add("bench", "", PLAN, **failed)
    urgent = jobs.add("bench", "", PLAN, priority=1)
    begun = jobs.add("bench", "", PLAN, file="one.h5", **failed)
    for job in (stillborn, begun):
        service.queue.resume(job)
    assert [row["id"] for row in jobs.queued("bench")] == [begun, urgent, stillborn]
    assert service.queue.cancel(stillborn).state == "cancelled"


def test_a_trip_holds_the_rig_before_its_run_has_ended(service):
    reporter = Reporter(pipe := io.BytesIO())
    reporter.event(Event(1.0, "", "info", TRIP))
    reporter.close(Ending(state="interrupted"))
    job = service.shared.jobs.add("bench", "", PLAN)
    for line in pipe.getvalue().splitlines():
        service.fleet.keeper("bench").attendant._hear(job, json.loads(line))
    assert service.shared.jobs.holds.get("bench").reason == TRIP
    assert service.shared.jobs.next_for("bench") is None


def test_a_trip_is_told_even_if_the_run_s_disk_is_gone(tmp_path):
    run = Run(tmp_path / "gone.h5")
    run.outcome = Outcome("failed", TRIP)
    texts = dict.fromkeys(("name", "campaign", "rig", "rig_copy", "run", "cache"), "a")
    host = job_process._Host(Orders(job=1, baseline=None, again=False, **texts), iter(()))
    ending = host._ending(run)
    assert (ending.is_unsafe, ending.alert.kind) == (True, "tripped")


def test_switching_off_does_not_need_the_folder_of_runs(service):
    (service.shared.home.rigs / "a.toml").write_text("[sorce]", encoding="utf-8")
    service.shared.home.runs.rmdir()
    assert "sorce" in secure(service.shared.home, "a", "switch_off")["rig"]


def test_a_report_never_replaces_somebody_s_file(tmp_path, capsys):
    Journal.create(tmp_path / "one.h5", Setup("c", "", "2026-01-01T00:00:00+00:00", 1)).close()
    (notes := tmp_path / "one.html").write_text("my notes", encoding="utf-8")
    job_process._after_the_run(open_run(tmp_path / "one.h5"), tmp_path)
    assert notes.read_text(encoding="utf-8") == "my notes"
    assert "never overwritten" in capsys.readouterr().err


def test_a_hold_and_an_ending_wait_in_memory_while_nothing_can_be_stored(service, monkeypatch):
    database, jobs, keeper = (
        service.shared.database,
        service.shared.jobs,
        service.fleet.keeper("bench"),
    )
    job, alerts = jobs.add("bench", "", PLAN), []
    monkeypatch.setattr(service.shared.alerter, "send", alerts.append)

    def attend(job, again):
        database.rows("PRAGMA query_only = ON")
        keeper.attendant.is_still.set()
        assert service.fleet.switch_off("bench").off
        return Ending(state="failed", reason="The disk is full.")

    monkeypatch.setattr(keeper.attendant, "attend", attend)
    for step in (keeper._take_a_job, lambda: keeper._conclude(job)):
        with pytest.raises(sqlite3.OperationalError):
            step()
    assert (jobs.holds.get("bench").kind, Holds(database).rigs()) == ("off", set())

    database.rows("PRAGMA query_only = OFF")
    assert keeper._conclude(job) == "failed"
    jobs.holds.store()
    assert (Holds(database).rigs(), len(alerts)) == ({"bench"}, 1)


def test_a_resumed_job_is_still_resumed_after_a_crash_at_its_start(service, monkeypatch):
    jobs, keeper, asked = service.shared.jobs, service.fleet.keeper("bench"), []
    job = jobs.add("bench", "", PLAN, state="aborted", started=1e9, ended=1e9, file="one.h5")
    monkeypatch.setattr(keeper.attendant, "attend", lambda job, again: asked.append(again))
    service.queue.resume(job)
    keeper._take_a_job()
    keeper._take_a_job()
    assert asked == [True, True]


def test_jobs_wait_while_the_folder_of_runs_is_gone(service):
    job, keeper = service.shared.jobs.add("bench", "", PLAN), service.fleet.keeper("bench")
    service.shared.home.runs.rmdir()
    assert not keeper._take_a_job()
    assert service.queue.get(job).state == "queued"
    assert str(service.shared.home.runs) in keeper.view().warning


def test_a_fire_is_missed_for_a_mistake_in_its_file_but_never_for_its_own_job(service):
    schedules, shelf = service.schedules, service.shared.schedules
    text = tomli_w.dumps({"campaign": "band-gap", "rig": "bench", "every_s": 3600})
    shelf.write("s", text)
    schedules.reload()
    schedules.scheduler.look()

    def fire():
        due = schedules.scheduler.next_fire("s")
        schedules.scheduler._now = lambda: due + timedelta(seconds=1)
        schedules.scheduler.look()
        return [miss.reason for miss in schedules.get("s").missed]

    # As a crash leaves it, between queueing a fire and noting that.
    due = schedules.scheduler.next_fire("s").timestamp()
    job = service.shared.jobs.add("bench", "", PLAN, schedule="s", due=due)
    assert fire() == []
    service.queue.cancel(job)
    shelf.write("s", f"{text}prority = 1")
    schedules.reload()
    (reason,) = fire()
    assert "prority" in reason
