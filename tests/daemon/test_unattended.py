"""What the chaos test does not try: locks, pauses, lasting faults and `thermiv off`."""

import shutil
import signal
import socket
import sys
import tomllib

import psutil
import pytest

import thermiv
from thermiv.daemon.runner.job import Job
from thermiv.daemon.runner.resuming import job_of
from thermiv.daemon.runner.runner import Runner
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece
from thermiv.runfile.parts import Parts
from thermiv.runfile.run import Outcome, Setup, timestamp

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def state(lab):
    return thermiv.open_run(lab.folder / "run.h5").state


def start_on_served_bench(lab, **keys):
    lab.campaign()
    lab.bench(**{"speed": 20, **keys})
    lab.serve()
    runner = lab.start_run(rig="rig.toml")
    lab.wait_for(lambda: lab.is_on("stage"))
    return runner


def test_a_second_run_is_told_who_holds_the_rig_and_off_ends_the_first(lab):
    runner = start_on_served_bench(lab, speed=1, one_connection=True)
    second = lab.run(rig="rig.toml", out="second.h5")
    assert second.returncode == 2
    assert "run.h5 (process " in second.stderr
    assert lab.thermiv("show", "run.h5", "--json").json["state"] == "running"
    assert lab.thermiv("off", "rig.toml").returncode == 0
    assert not lab.is_on()
    assert lab.finish(runner).json["state"] == "aborted"


def test_a_pause_holds_the_temperature_with_the_source_off(lab):
    runner = start_on_served_bench(lab, speed=8)
    lab.thermiv("pause", "run.h5")
    lab.wait_for(lambda: state(lab) == "paused")
    since = len(lab.truth())
    lab.wait_for(lambda: len(lab.truth()) > since + 1)
    assert all(line["stage_on"] and not line["source_on"] for line in lab.truth()[since:])
    assert lab.thermiv("resume", "run.h5").returncode == 0
    done = lab.finish(runner).json
    assert (done["state"], len(done["curves"])) == ("complete", 3)


def test_a_killed_run_on_a_bench_file_resumes_in_the_same_file(lab):
    lab.campaign()
    lab.bench(speed=20)
    runner = lab.start_run()
    lab.wait_for(lambda: lab.is_on() and thermiv.open_run(lab.folder / "run.h5").curves)
    runner.kill()
    lab.wait_for(lambda: "guardian" in (thermiv.open_run(lab.folder / "run.h5").reason or ""))
    assert not lab.is_on()
    before = lab.thermiv("show", "run.h5", "--json").json
    assert before["state"] == "interrupted"

    other = lab.bench().rename(lab.folder / "other.toml")
    (lab.folder / "campaign.toml").unlink()
    after = lab.thermiv("resume", "run.h5", "--rig", other, "--json", "--no-plot").json
    assert job_of(thermiv.open_run(lab.folder / "run.h5")).rig_file.document.path == other
    assert after["state"] == "complete"
    assert after["curves"][0]["time_s"] == before["curves"][0]["time_s"]
    assert after["results"]["bandgap"]["values"]["Eg_cataldo"]["value"] == pytest.approx(
        1.117, 4e-3
    )
    assert any("gap" in event.text for event in thermiv.open_run(lab.folder / "run.h5").events)
    times = [line["t_s"] for line in lab.truth()]
    assert times == sorted(times)


def test_a_resume_does_not_take_the_guardian_for_a_runner(lab):
    path = lab.folder / "run.h5"
    documents = {"campaign": lab.campaign(temperature=None), "rig": lab.bench()}
    setup = {name: file.read_text() for name, file in documents.items()}
    setup |= {f"{name}_path": str(file) for name, file in documents.items()}
    as_guardian = Journal.create(path, Setup(started=timestamp(), planned_sweeps=1, **setup))
    resumed = lab.start("resume", "run.h5", "--json", "--no-plot")
    lab.wait_for(lambda: list(Parts(path).folder.glob("*.request")))
    as_guardian.add(Piece(outcome=Outcome("interrupted", "The runner died.")))
    as_guardian.release()
    assert lab.finish(resumed).json["state"] == "complete"


@posix_only
def test_a_guardian_that_dies_is_replaced(lab):
    runner = start_on_served_bench(lab, speed=1)

    def guardians():
        children = psutil.Process(runner.pid).children()
        living = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
        return [child for child in living if "guardian" in " ".join(child.cmdline())]

    (first,) = guardians()
    first.kill()
    lab.wait_for(lambda: guardians() not in ([], [first]))
    runner.send_signal(signal.SIGKILL)
    lab.wait_for(lambda: not lab.is_on())


def test_what_somebody_left_on_is_switched_off_even_if_the_run_cannot_start(lab):
    lab.campaign()
    lab.bench(fault=[{"kind": "link-drop"}])
    lab.serve()
    resource = tomllib.loads((lab.folder / "rig.toml").read_text())["stage"]["supply"]["resource"]
    with socket.create_connection(("127.0.0.1", int(resource.split("::")[2]))) as supply:
        supply.sendall(b"OUTP ON\n")
    lab.wait_for(lab.is_on)
    assert lab.run(rig="rig.toml").returncode == 2
    assert not lab.is_on()


def test_a_trip_names_its_cause(lab):
    lab.campaign()
    lab.bench(fault=[{"kind": "sensor-open", "at_s": 40}])
    done = lab.run()
    assert (done.returncode, done.json["state"]) == (3, "failed")
    assert "open circuit" in done.json["reason"]
    # Once as it happens, which is what holds a daemon's rig, and once as the run's end.
    events = thermiv.open_run(lab.folder / "run.h5").events
    assert [event.text for event in events].count(done.json["reason"]) == 2
    assert not any(line["stage_on"] for line in lab.truth() if line["t_s"] > 40.5)
    assert not lab.is_on()


def test_an_output_that_cannot_be_reached_raises_the_alarm(lab):
    lab.campaign()
    lost = {"kind": "link-drop", "on": "supply", "at_s": 10, "for_s": 14}
    lab.bench({"recovery": {"stage_wait_s": 2, "off_wait_s": 2}}, fault=[lost])
    done = lab.run()
    assert done.returncode == 3
    assert done.json["reason"].startswith("ALARM: the stage MAY STILL BE ON")
    # The guardian goes on trying after the runner has gone.
    lab.wait_for(lambda: not lab.is_on())


def test_an_open_device_is_flagged_and_may_stop_the_campaign(lab):
    lab.campaign(sweep={"on_bad_contact": "stop"})
    lab.bench(fault=[{"kind": "device-open"}])
    done = lab.run().json
    assert [curve["flags"] for curve in done["curves"]] == [["device-open"]]
    assert "as if open" in done["reason"]


def test_a_run_does_not_start_on_a_disk_that_is_too_full(lab, monkeypatch):
    usage = shutil.disk_usage(lab.folder)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(thermiv.InputError, match="free space"):
        Runner(Job.read(lab.campaign(), lab.bench()), lab.folder / "run.h5").run()


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_disk_that_fills_ends_the_run_safely(lab):
    runner = start_on_served_bench(lab)
    lab.wait_for(lambda: thermiv.open_run(lab.folder / "run.h5").curves)
    psutil.Process(runner.pid).rlimit(psutil.RLIMIT_FSIZE, (100, 100))
    done = lab.finish(runner)
    assert done.returncode == 3
    assert "cannot be written" in done.json["reason"]
    assert not lab.is_on()
    assert len(thermiv.open_run(lab.folder / "run.h5").curves[0]) == 41
