"""A real daemon is killed in every way. The bench's truth log and the run files are the judges."""

import socket
import sys
from contextlib import closing

import pytest
import tomli_w

from thermiv import open_run
from thermiv.daemon.service.database import Database
from thermiv.daemon.service.jobs.store import JobStore
from thermiv.daemon.service.shapes.jobs import Plan
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece
from thermiv.runfile.parts import Parts
from thermiv.runfile.run import Outcome, Setup

pytestmark = pytest.mark.timeout(600)

SWEEP = {"start_V": 0.0, "stop_V": 0.8, "points": 21, "compliance_A": 0.004}
UNFITTED = {"sweep": [], "run": []}
QUICK = {"sweep": SWEEP, "extract": UNFITTED}

CRASHER = """
import os
from pymeasure.experiment import Procedure

class Crash(Procedure):
    def execute(self):
        os._exit(9)
"""


def add_active_job(database):
    """As a daemon leaves it that dies while the rig `a` writes runs/one.h5."""
    plan = Plan(
        name="c", device="", planned_sweeps=1, duration_s=1, warnings=[], on_interrupt="resume"
    )
    active = {"state": "running", "active": 1, "started": 1e9, "file": "one.h5"}
    return JobStore(database).add("a", tomli_w.dumps(QUICK), plan, **active)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM")
def test_each_job_completes_and_each_sweep_is_there_once_whatever_is_killed(lab, daemon):
    lab.bench(speed=20)
    lab.serve()
    lab.write("rigs/other.toml", {"bench": {}})
    (lab.folder / "rig.toml").rename(daemon.home.rigs / "real.toml")
    client = daemon.start().client
    points_C = [30, 35, 40, 45, 50, 55]
    long = client.submit({**QUICK, "temperature": {"points_C": points_C}}, "real")
    last = client.submit(QUICK, "real")
    urgent = client.submit(QUICK, "real", priority=5)

    daemon.await_job(long, lambda job: job["sweeps"] >= 1)
    daemon.wait_for(lambda: lab.is_on("stage"))
    daemon.kill(everything=False)
    daemon.wait_for(lambda: not lab.is_on())
    path = next(daemon.home.runs.glob(f"*-{long['id']}.h5"))
    daemon.wait_for(lambda: open_run(path).state == "interrupted")
    first_sweep = open_run(path).sweeps[1].current

    daemon.start()
    daemon.wait_for(lambda: lab.is_on("stage"))
    client.pause(long["id"])
    daemon.await_job(long, lambda job: job["state"] == "paused")
    daemon.kill(everything=True)
    lines = len(lab.truth())
    daemon.wait_for(lambda: len(lab.truth()) > lines + 20)
    assert lab.is_on("stage"), "nothing was left to switch it off"

    # It stays paused, so only the daemon's own making safe can switch the stage off.
    daemon.start()
    daemon.wait_for(lambda: daemon.rig("real")["state"] == "paused")
    assert not lab.is_on()
    assert client.job(urgent["id"])["estimated_start"] is None
    client.resume(long["id"])
    daemon.wait_for(lambda: lab.is_on("stage"))
    assert daemon.stop().returncode == 0
    assert not lab.is_on()
    assert open_run(path).state == "interrupted"

    daemon.start()
    taken = client.job(long["id"])["sweeps"]
    daemon.await_job(long, lambda job: job["sweeps"] > taken)
    daemon.kill(everything=True)

    daemon.start()
    jobs = [client.wait(job["id"]) for job in (long, urgent, last)]
    assert [job["state"] for job in jobs] == ["complete"] * 3
    assert jobs[1]["ended"] <= jobs[2]["started"]
    assert sorted(map(str, daemon.home.runs.glob("*.h5"))) == sorted(job["run"] for job in jobs)
    run = open_run(jobs[0]["run"])
    assert [c.temperature - 273.15 for c in run.curves] == pytest.approx(points_C, abs=0.1)
    assert (run.sweeps[1].current == first_sweep).all()
    assert not lab.is_on()


def test_a_trip_holds_the_rig_across_a_restart_until_it_is_cleared(lab, daemon):
    lab.write("rigs/a.toml", {"bench": {"fault": [{"kind": "sensor-open", "at_s": 5}]}})
    client = daemon.start().client
    tripping = client.submit({**QUICK, "temperature": {"points_C": [60]}}, "a")
    waiting = client.submit({**QUICK, "temperature": {"points_C": [60]}}, "a")
    ended = client.wait(tripping["id"])
    assert (ended["state"], ended["reason"][:11]) == ("failed", "Safety trip")
    assert b"Safety trip" in client.download(ended["run_id"], "report")

    daemon.kill(everything=True)
    daemon.start()
    daemon.wait_for(lambda: daemon.rig("a")["state"] == "tripped")
    assert daemon.rig("a")["hold"]["reason"] == ended["reason"]
    assert 'thermiv_rig_state{rig="a",state="tripped"} 1.0' in daemon.http("GET", "/metrics").text
    assert client.job(waiting["id"])["started"] is None

    lab.write("rigs/a.toml", {"bench": {"speed": 1, "log": "../truth.jsonl"}})
    assert lab.thermiv("rig", "clear", "a", "--home", ".").returncode == 0
    daemon.wait_for(lambda: lab.is_on("stage"))
    daemon.wait_for(lambda: client.request("GET", "/rigs/a/history")["samples"])
    assert daemon.rig("a")["progress"]["sample"]["temperature_K"] == pytest.approx(300, abs=20)

    after = client.submit(QUICK, "a")
    assert client.off("a") == {"off": True, "unconfirmed": {}}
    assert not lab.is_on()
    assert client.wait(waiting["id"])["state"] == "aborted"
    assert daemon.rig("a")["state"] == "off"
    assert client.job(after["id"])["state"] == "queued"


def test_a_run_that_ended_just_before_a_crash_is_closed_and_not_run_again(lab, daemon):
    lab.write("rigs/a.toml", {"bench": {"log": "../truth.jsonl"}})
    daemon.home.state.mkdir()
    path, trip = daemon.home.runs / "one.h5", "Safety trip: too hot."
    journal = Journal.create(path, Setup("c", "", "2026-01-01T00:00:00+00:00", 1))
    journal.add(Piece(outcome=Outcome("failed", trip)))
    journal.release()
    with closing(Database(daemon.home.database)) as database:
        job = add_active_job(database)
    assert daemon.start().client.wait(job)["reason"] == trip
    assert daemon.rig("a")["state"] == "tripped"
    assert not Parts(path).folder.exists()
    assert not lab.truth()


def test_a_rig_that_does_not_answer_after_a_crash_is_held(lab, daemon):
    daemon.home.state.mkdir()
    with socket.socket() as deaf, closing(Database(daemon.home.database)) as database:
        deaf.bind(("127.0.0.1", 0))
        resource = f"TCPIP::127.0.0.1::{deaf.getsockname()[1]}::SOCKET"
        source = {"driver": "keithley2400", "resource": resource}
        lab.write("rigs/a.toml", {"source": source, "recovery": {"off_wait_s": 0}})
        job = add_active_job(database)
        client = daemon.start().client
        daemon.wait_for(lambda: daemon.rig("a")["state"] == "tripped")
    assert "source MAY STILL BE ON" in daemon.rig("a")["hold"]["reason"]
    assert daemon.await_job({"id": job}, lambda job: job["state"] == "queued")
    assert client.job(job)["estimated_start"] is None


def test_a_run_that_keeps_crashing_is_given_up(lab, daemon):
    lab.install(CRASHER, {"thermiv.procedures": {"crash": "Crash"}})
    lab.write("daemon.toml", {"queue": {"max_crashes": 2}})
    lab.write("campaigns/crash.toml", {"procedure": {"name": "crash"}, "extract": UNFITTED})
    client = daemon.start().client
    job = client.wait(client.submit("crash", "bench")["id"])
    assert job["state"] == "failed"
    assert "crashed 2 times" in job["reason"]
    assert daemon.rig("bench")["state"] == "idle"


def test_a_daemon_that_cannot_start_switches_off_by_the_rig_as_it_was_used(lab, daemon):
    lab.bench(speed=5)
    lab.serve()
    lab.write("rigs/other.toml", {"bench": {}})
    rig = (lab.folder / "rig.toml").rename(daemon.home.rigs / "real.toml")
    daemon.start().client.submit(
        {**QUICK, "temperature": {"points_C": [30], "hold_s": 500}}, "real"
    )
    daemon.wait_for(lambda: lab.is_on("stage"))
    daemon.kill(everything=True)
    rig.write_text("[source\n", encoding="utf-8")
    lab.write("daemon.toml", {"alerst": {}})
    assert lab.is_on("stage")
    done = lab.thermiv("serve", "--home", daemon.home.folder, "--port", 0)
    assert (done.returncode, lab.is_on()) == (2, False)
    assert "alerst" in done.stderr
    assert "ALARM" not in done.stderr
