"""Parts of the daemon in this process, with no job running."""

import io
import json
from contextlib import closing

import pytest

from thermiv.daemon.service.home import Home
from thermiv.daemon.service.jobs.handover import Ending, Orders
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
    assert service.shared.jobs.hold("bench").reason == TRIP
    assert service.shared.jobs.next_for("bench") is None


def test_a_trip_is_told_even_if_the_run_s_disk_is_gone(tmp_path):
    run = Run(tmp_path / "gone.h5")
    run.outcome = Outcome("failed", TRIP)
    texts = dict.fromkeys(("name", "campaign", "rig", "run", "cache"), "a")
    host = job_process._Host(Orders(job=1, baseline=None, again=False, **texts), iter(()))
    ending = host._ending(run)
    assert (ending.is_unsafe, ending.alert.kind) == (True, "tripped")


def test_switching_off_does_not_need_the_folder_of_runs(service):
    (service.shared.home.rigs / "a.toml").write_text("[sorce]", encoding="utf-8")
    service.shared.home.runs.rmdir()
    assert "sorce" in secure(service.shared, "a", "switch_off")["rig"]


def test_a_report_never_replaces_somebody_s_file(tmp_path, capsys):
    Journal.create(tmp_path / "one.h5", Setup("c", "", "2026-01-01T00:00:00+00:00", 1)).close()
    (notes := tmp_path / "one.html").write_text("my notes", encoding="utf-8")
    job_process._after_the_run(open_run(tmp_path / "one.h5"), tmp_path)
    assert notes.read_text(encoding="utf-8") == "my notes"
    assert "never overwritten" in capsys.readouterr().err
