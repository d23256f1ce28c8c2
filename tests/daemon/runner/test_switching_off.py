"""Whoever switches a rig off has the last word, or says that it may not."""

import os
import threading
from unittest import mock

import pytest

from thermiv.daemon.rigs import emergency, guardian_process, session
from thermiv.daemon.runner import remote, runner
from thermiv.daemon.runner.ending import Ending
from thermiv.daemon.runner.job import Job
from thermiv.daemon.runner.recorder import Recorder
from thermiv.drivers import safety
from thermiv.drivers.locks import Claim
from thermiv.errors import InputError, InstrumentError, LinkError, RunEnded, SafetyTrip
from thermiv.runfile import Setup
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece
from thermiv.settings import Document


@pytest.fixture
def guardian(rig, monkeypatch):
    """Sessions get `rig`, and this in the place of a guardian."""
    monkeypatch.setattr(session, "make_rig", lambda *_: rig)
    monkeypatch.setattr(session, "Guardian", kind := mock.Mock())
    return kind.return_value


@pytest.fixture
def start_run(lab, rig_file, guardian):
    """Runs in a thread, with the stage on for good, since it never reaches its target."""
    extract = {"sweep": [], "run": []}
    path = lab.campaign(temperature={"points_C": [60], "probe": False}, extract=extract)
    job, ended = Job(Document.read(path, "campaign"), rig_file), []

    def start(**options):
        made = runner.Runner(job, lab.folder / "run.h5", **options)
        threading.Thread(target=lambda: ended.append(made.run()), daemon=True).start()
        lab.wait_for(lambda: rig_file.rig.stage.is_on)
        return made, ended

    return start


def test_a_blocked_terminal_does_not_keep_an_abort_from_switching_off(lab, rig, start_run):
    unblocked = threading.Event()
    made, ended = start_run(on_event=lambda _: unblocked.wait())
    remote.send(made.path, "abort")
    lab.wait_for(lambda: not rig.stage.is_on and not made.path.with_suffix(".h5.parts").exists())
    unblocked.set()
    assert lab.wait_for(lambda: ended)[0].state == "aborted"


def test_neither_a_broken_pipe_nor_a_hung_disk_keeps_the_rig_on(
    lab, rig, guardian, start_run, monkeypatch
):
    def broken_pipe(_):
        raise SystemExit(1)

    hung, freed, fsync = threading.Event(), threading.Event(), os.fsync
    made, ended = start_run(on_event=broken_pipe)
    monkeypatch.setattr(os, "fsync", lambda file: (hung.set(), freed.wait(), fsync(file)))
    made._recorder.report("warning", "Something to write.")
    assert hung.wait(60)
    made.stop("interrupted", "By the test.")
    lab.wait_for(lambda: guardian.leave.called)
    assert not rig.stage.is_on
    freed.set()
    assert lab.wait_for(lambda: ended)[0].reason == "By the test."


def test_a_thread_that_switches_on_late_does_not_have_the_last_word(rig, rig_file, guardian):
    was_read_back, is_off = threading.Event(), rig.source.is_off

    def held_up_in_a_driver():
        was_read_back.wait()
        rig.clock.sleep(0.1)
        rig.source.is_on = True

    with session.RigSession(rig_file, "a test") as entered:
        rig.source.is_off = lambda: (is_off(), was_read_back.set())[0]
        entered.tasks.append(rig.clock.spawn(held_up_in_a_driver, "procedure"))
    assert entered.tasks[0].done.wait(60)
    assert not rig.source.is_on


def test_an_output_found_stuck_on_is_not_hidden_by_an_absent_one(
    rig, rig_file, guardian, monkeypatch
):
    monkeypatch.setattr(session, "connect_safely", lambda rig: safety.connect_safely(rig, 0))
    rig.stage.is_off = lambda: False
    rig.source.connect = mock.Mock(side_effect=LinkError("The source does not answer."))
    with pytest.raises(InstrumentError, match=r"ALARM: the stage MAY.*source does not answer"):
        session.RigSession(rig_file, "a test").__enter__()
    assert list(guardian.leave.call_args.kwargs["keep_trying"]) == ["stage"]


def test_the_guardian_hands_over_only_to_one_who_has_made_the_rig_safe(rig):
    rig.stage.is_on = True
    claim = Claim(["supply"], "`thermiv off`")
    try:
        assert "thermiv off" in guardian_process._try_off(rig, "stage", ["supply"], None)
        claim.start_driving()
        assert guardian_process._try_off(rig, "stage", ["supply"], None) is None
        assert rig.stage.is_on
        # A lock in the dead runner's name is held by a child that it forked.
        assert guardian_process._try_off(rig, "stage", ["supply"], os.getpid()) is None
        assert not rig.stage.is_on
    finally:
        claim.release()


def test_a_guardian_whose_runner_went_while_it_loaded_still_acts():
    assert guardian_process._watch(2**30) == "died"


def test_off_does_not_vouch_for_a_rig_whose_holder_it_cannot_stop(
    rig, rig_file, guardian, monkeypatch
):
    monkeypatch.setattr(emergency, "_HANDOVER_S", 0.2)
    monkeypatch.setattr(emergency, "make_rig", lambda _: rig)
    with session.RigSession(rig_file, "`thermiv autotune`"):
        rig.addresses, rig.stage.is_on = rig_file.rig.addresses, True
        assert "`thermiv autotune`" in emergency.switch_off(rig_file, print)["stage"]
        assert not rig.stage.is_on
    assert emergency.switch_off(rig_file, print) == {}


def test_a_trip_is_not_hidden_by_an_earlier_request_to_stop():
    ending = Ending()
    ending.ask("interrupted", "The daemon stopped.")
    ending.fail(SafetyTrip("The fan is dead."))
    ending.withdraw_request()
    assert ending.cause == ("failed", "Safety trip: The fan is dead.")


def test_events_outlive_a_write_that_fails(tmp_path):
    recorder = Recorder()
    recorder.journal = Journal.create(tmp_path / "run.h5", Setup())
    recorder.report("error", "ALARM")
    with mock.patch("os.fsync", side_effect=OSError), pytest.raises(RunEnded):
        recorder.write()
    run = recorder.close("failed", "The disk was full.", Piece())
    assert [event.text for event in run.events] == ["ALARM", "The disk was full."]


def test_off_passes_over_a_mistake_unless_it_may_hide_an_instrument(lab):
    source = {"driver": "keithley2400", "resource": "TCPIP::127.0.0.1::1::SOCKET"}
    path = lab.write("rig.toml", {"source": source, "limits": {"max_temperature_c": 90}})
    assert emergency.read_rig(path).rig.addresses()["source"]
    with pytest.raises(InputError, match="stag"):
        emergency.read_rig(lab.write("rig.toml", {"source": source, "stag": {}}))
