import errno
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thermiv import Curve, InputError, Result, Value, open_run
from thermiv.errors import RunEnded
from thermiv.runfile import Event, Outcome, Setup
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece
from thermiv.runfile.parts import Parts


def sweep(number):
    return Curve([0, 0.5, 0.6], [0, number * 1e-6, np.nan], 300.0 + number, point_flags=[0, 1, 2])


@pytest.fixture
def journal(tmp_path):
    made = Journal.create(tmp_path / "run.h5", Setup(name="test"))
    yield made
    made.release()


def test_a_live_run_opens_and_becomes_one_file(journal, tmp_path):
    journal.add(Piece(sweeps={1: sweep(1)}))
    fit = Result({"n": Value(1.5, 0.1)}, "doubtful", ["why"], {"used": [True, False, False]})
    journal.add(Piece(sweep_results={1: {"diode": fit}}))
    live = open_run(journal.path)
    assert (live.state, live.curves[0].results["diode"]["n"]) == ("running", Value(1.5, 0.1))

    journal.add(Piece(outcome=Outcome("complete", duration_s=9)))
    journal.close()
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5"]
    done = open_run(journal.path)
    assert done.to_json()["curves"] == live.to_json()["curves"]
    np.testing.assert_array_equal(done.curves[0].current, sweep(1).current)
    assert done.curves[0].point_flags.tolist() == [0, 1, 2]
    assert done.curves[0].results["diode"].arrays["used"].tolist() == [True, False, False]


def test_nexus_defaults_lead_to_a_plot(journal):
    journal.add(Piece(sweeps={1: sweep(1)}))
    journal.close()
    with h5py.File(journal.path) as file:
        entry = file[file.attrs["default"]]
        data = entry[entry.attrs["default"]]
        assert (entry.attrs["NX_class"], data.attrs["NX_class"]) == ("NXentry", "NXdata")
        assert data[data.attrs["signal"]].attrs["units"] == "A"
        assert data[data.attrs["axes"]] == file["/entry/sweeps/0001/voltage"]


@settings(max_examples=25)
@given(st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), min_size=1))
def test_any_text_comes_back_as_typed(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("text") / "run.h5"
    journal = Journal.create(path, Setup(name=text, device=text, campaign=text))
    result = Result({text: Value(1, 1, text)}, messages=[text], options={text: text})
    curve = sweep(1).replace(columns={text: [1, 2, 3]}, results={text: result})
    journal.add(Piece(sweeps={1: curve}, events=[Event(0, "", "info", text)]))
    journal.close()
    run = open_run(path)
    assert (run.setup.device, run.setup.campaign, run.events[0].text) == (text, text, text)
    assert run.curves[0].results[text].to_json() == result.to_json()
    assert list(run.curves[0].columns) == [text]


def test_an_existing_file_is_never_overwritten(tmp_path):
    (tmp_path / "run.h5").write_text("precious")
    with pytest.raises(InputError, match="already exists"):
        Journal.create(tmp_path / "run.h5", Setup())
    assert (tmp_path / "run.h5").read_text() == "precious"


def test_a_second_writer_is_refused(journal):
    with pytest.raises(InputError, match="being written"):
        Journal.reopen(journal.path)


WRITER = """
import itertools, sys
from pathlib import Path
from thermiv import Curve
from thermiv.runfile.journal import Journal, Piece, Setup
path = Path(sys.argv[1])
journal = Journal.create(path, Setup())
for number in itertools.count(1):
    journal.add(Piece(sweeps={number: Curve([1.0], [float(number)])}))
    print(number, flush=True)
    if number % 4 == 0:
        journal.close()
        journal = Journal.reopen(path)
"""


@pytest.mark.parametrize("seed", range(5))
def test_every_acknowledged_sweep_outlives_a_kill(tmp_path, seed):
    path = tmp_path / "run.h5"
    with subprocess.Popen([sys.executable, "-c", WRITER, path], stdout=subprocess.PIPE) as writer:
        first = writer.stdout.readline()
        time.sleep(random.Random(seed).uniform(0.01, 0.2))
        writer.kill()
        acknowledged = len((first + writer.stdout.read()).split())
    run = open_run(path)
    assert run.state == "interrupted"
    assert len(run.curves) in (acknowledged, acknowledged + 1)
    assert [curve.current[0] for curve in run.curves] == list(range(1, len(run.curves) + 1))


def test_parts_left_after_joining_are_not_counted_twice(journal, tmp_path):
    journal.add(Piece(sweeps={1: sweep(1)}, events=[Event(0, "", "info", "once")]))
    part = (tmp_path / "run.h5.parts" / "0000001.h5").read_bytes()
    journal.close()
    (tmp_path / "run.h5.parts").mkdir()
    (tmp_path / "run.h5.parts" / "0000001.h5").write_bytes(part)
    assert len(open_run(journal.path).events) == 1


def test_a_full_disk_keeps_the_earlier_sweeps(journal, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    journal.add(Piece(sweeps={1: sweep(1)}))
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RunEnded, match="No space left"):
        journal.add(Piece(sweeps={2: sweep(2)}))
    journal.close()
    assert list(open_run(journal.path).sweeps) == [1]


def test_a_viewer_that_holds_the_file_harms_nothing(journal):
    with h5py.File(journal.path):
        journal.add(Piece(sweeps={1: sweep(1)}, outcome=Outcome("complete")))
        journal.close()
    assert (open_run(journal.path).state, len(open_run(journal.path).curves)) == ("complete", 1)


def test_a_damaged_part_is_reported_and_hides_no_other(journal, tmp_path):
    for number in (1, 2):
        journal.add(Piece(sweeps={number: sweep(number)}))
    (tmp_path / "run.h5.parts" / "0000001.h5").write_bytes(b"rot")
    run = open_run(journal.path)
    assert list(run.sweeps) == [2]
    assert "damaged" in run.events[0].text


def test_a_run_copied_without_its_parts_says_so(journal, tmp_path):
    journal.add(Piece(sweeps={1: sweep(1)}))
    shutil.copy(journal.path, tmp_path / "copy.h5")
    assert "copy.h5.parts is missing" in open_run(tmp_path / "copy.h5").reason


def test_other_files_are_refused_in_a_sentence(tmp_path):
    with h5py.File(tmp_path / "newer.h5", "w") as file:
        file.attrs["format_version"] = 99
    h5py.File(tmp_path / "other.h5", "w").close()
    for name, words in (("newer", "upgrade"), ("other", "not a thermiv run"), ("no", "not exist")):
        with pytest.raises(InputError, match=words):
            open_run(tmp_path / f"{name}.h5")


def test_a_part_that_cannot_be_read_at_the_end_is_kept(journal, tmp_path):
    journal.add(Piece(sweeps={1: sweep(1)}))
    part = tmp_path / "run.h5.parts" / "0000001.h5"
    whole = part.read_bytes()
    part.write_bytes(b"rot")
    assert "damaged" in journal.close().events[0].text
    part.write_bytes(whole)
    assert list(open_run(journal.path).sweeps) == [1]


def test_a_virus_scanner_that_holds_a_new_part_is_waited_for(journal, monkeypatch):
    refusals, rename = [PermissionError(errno.EACCES, "Access is denied")], Path.replace

    def held_at_first(self, target):
        if refusals:
            raise refusals.pop()
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", held_at_first)
    journal.add(Piece(sweeps={1: sweep(1)}))
    assert (refusals, list(open_run(journal.path).sweeps)) == ([], [1])


def test_a_closing_writer_spares_the_parts_of_the_next(journal, monkeypatch):
    release, successors = journal._writer.release, []

    def release_and_be_followed(**options):
        release(**options)
        if not successors:
            successors.append(Journal.reopen(journal.path))
            successors[0].add(Piece(sweeps={2: sweep(2)}))

    journal.add(Piece(sweeps={1: sweep(1)}))
    monkeypatch.setattr(journal._writer, "release", release_and_be_followed)
    journal.close()
    with pytest.raises(RunEnded, match="closed"):
        journal.add(Piece(sweeps={3: sweep(3)}))
    assert list(successors[0].close().sweeps) == [1, 2]


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_a_live_run_is_seen_as_live_by_a_user_who_cannot_write_its_lock(journal, monkeypatch):
    def refused(_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Parts, "lock", refused)
    assert open_run(journal.path).state == "running"
    journal.add(Piece())
    journal.release()
    assert open_run(journal.path).state == "interrupted"
