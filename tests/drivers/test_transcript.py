import json
import logging
import threading
from pathlib import Path

import pytest

from thermiv import InputError, open_run
from thermiv.daemon.rigs.checking import survey
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.drivers import transcript
from thermiv.drivers.roles import SweepPlan
from thermiv.drivers.transcript_replay import Replay
from thermiv.procedures.settings import SweepSettings

SWEEP = {"start_V": 0.0, "stop_V": 0.8, "points": 41, "compliance_A": 0.004}
PLAN = SweepSettings(**SWEEP).plan()


def log(text):
    logging.getLogger("thermiv.wire").debug("%s %s %s", "GPIB0::1::INSTR", ">", text)


@pytest.fixture(scope="module")
def night(module_lab):
    """A run of two sweeps and a check that meets a dead link, on a bench that is now gone."""
    lab = module_lab
    lab.bench(speed=1000)
    lab.campaign(temperature={"points_C": [25, 30]}, sweep=SWEEP, extract={"sweep": [], "run": []})
    bench = lab.serve()
    arguments = ("--out", "run.h5", "--no-plot", "--transcript", "run.jsonl")
    assert lab.thermiv("run", "campaign.toml", "--rig", "rig.toml", *arguments).returncode == 0
    tables = RigFile.read(lab.folder / "rig.toml").tables
    bench.terminate()
    lab.finish(bench)
    return lab.folder, tables


def test_a_sweep_of_the_night_is_replayed_to_the_last_digit(night):
    folder, _ = night
    with Replay(folder / "run.jsonl") as replay:
        rig = replay.rig(folder / "rig.toml")
        rig.source.connect()
        replay.skip_to(rig.source, "*RST", 2, leading_to=":SOUR:FUNC VOLT")
        curve = rig.source.sweep(PLAN)
    stored = open_run(folder / "run.h5").sweeps[2]
    assert curve.current.tolist() == stored.current.tolist()
    assert curve.voltage.tolist() == stored.voltage.tolist()
    assert "MODEL 2400" in replay.identities[rig.source.address]


def test_the_first_difference_is_named_even_if_it_is_caught(night):
    folder, tables = night

    def sweep_with_another_compliance():
        with Replay(folder / "run.jsonl") as replay:
            source = replay.rig(tables).source
            source.connect()
            replay.skip_to(source, "*RST", leading_to=":SOUR:FUNC VOLT")
            with pytest.raises(Exception, match="does not answer"):
                source.sweep(SweepPlan("voltage", PLAN.levels, 0.005))

    with pytest.raises(AssertionError, match=r"line \d+.*PROT 0.005', but.*PROT 0.004'") as caught:
        sweep_with_another_compliance()
    line = int(str(caught.value).split("line ")[1].partition(":")[0])
    assert "PROT 0.004" in (folder / "run.jsonl").read_text().splitlines()[line - 1]


def test_what_the_driver_leaves_out_is_a_difference(night):
    with pytest.raises(AssertionError, match=r"line 2: .* has stopped, but .*IDN"):
        Replay(night[0] / "run.jsonl").assert_finished()


def test_a_check_that_met_a_dead_link_is_replayed_whole(lab):
    lab.bench(speed=100, fault=[{"kind": "link-drop", "on": "supply"}])
    lab.serve()
    done = lab.thermiv("check", "rig.toml", "--json", "--transcript", "logs/check.jsonl")
    assert done.returncode == 2
    with Replay(lab.folder / "logs/check.jsonl") as replay:
        findings = list(survey(replay.rig(lab.folder / "rig.toml")))
        replay.assert_finished()
    assert [vars(finding) for finding in findings] == done.json["findings"]


def test_no_file_is_overwritten_and_then_nothing_runs(lab):
    (lab.folder / "notes.txt").write_text("mine")
    done = lab.thermiv("demo", "--transcript", "notes.txt")
    assert (done.returncode, "already exists" in done.stderr) == (2, True)
    assert [path.read_text() for path in lab.folder.iterdir()] == ["mine"]


def test_a_transcript_of_nothing_does_not_block_the_next_try(tmp_path):
    warnings = []
    with transcript.recording(tmp_path / "t.jsonl", warnings.append):
        pass
    assert not list(tmp_path.iterdir())
    assert "no transcript" in warnings[0]


def test_a_stalled_disk_holds_no_sender_up_and_leaves_no_gap(tmp_path, monkeypatch):
    stall, warnings, heading = threading.Event(), [], transcript._heading
    monkeypatch.setattr(transcript, "_heading", lambda: stall.wait() and heading())
    monkeypatch.setattr(transcript, "_MAX_WAITING", 3)
    with transcript.recording(tmp_path / "t.jsonl", warnings.append):
        for number in range(5):
            log(f'{number}\n"µ')
        stall.set()
        log("after the gap")
    lines = (tmp_path / "t.jsonl").read_text().splitlines()[1:]
    assert [json.loads(line)["text"] for line in lines] == [f'{n}\n"µ' for n in range(3)]
    assert "ends early" in warnings[0]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs /dev/full")
def test_a_full_disk_costs_only_the_transcript(tmp_path, monkeypatch):
    warnings = []
    monkeypatch.setattr(transcript, "_create", lambda path: Path("/dev/full").open("w"))  # noqa: SIM115
    with transcript.recording(tmp_path / "t.jsonl", warnings.append):
        log("*IDN?")
    assert "No space left" in warnings[0]


@pytest.mark.parametrize("text", ["", "V,I\n", "[1]\n", '{"thermiv_transcript": 1}\n{"mark": 1}\n'])
def test_another_kind_of_file_is_refused(tmp_path, text):
    (tmp_path / "t").write_text(text)
    with pytest.raises(InputError, match="--transcript"):
        Replay(tmp_path / "t")
