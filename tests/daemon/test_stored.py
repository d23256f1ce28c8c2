"""`thermiv extract` and `thermiv export`."""

import csv
import io
import json

import numpy as np
import pytest
from typer.testing import CliRunner

import thermiv
from thermiv import model
from thermiv.daemon.cli import app
from thermiv.daemon.export import readings_csv, results_csv
from thermiv.runfile import Outcome, Setup
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece

V = np.linspace(0, 0.7, 41)
CAMPAIGN = "[extract.options.diode]\ntolerance = 0.02\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def start(path, campaign=CAMPAIGN, device="D1"):
    """A live run of three sweeps, whose stored results are wrong."""
    journal = Journal.create(path, Setup(device=device, campaign=campaign, planned_sweeps=3))
    for number, t in enumerate((290, 320, 350), 1):
        Is = 50 * np.exp(-1.1 / (1.5 * 8.617333e-5 * t))
        i = model.current(V, Is=Is, n=1.5, Rs=2, temperature=t)
        results = {"diode": thermiv.Result({"n": 9})}
        curve = thermiv.Curve(V, i, t, point_flags=V > 0.69, results=results)
        journal.add(Piece(sweeps={number: curve}))
    return journal


def finished(path, **setup):
    journal = start(path, **setup)
    journal.add(Piece(outcome=Outcome("complete")))
    return journal.close()


def command(*arguments):
    return CliRunner().invoke(app, list(arguments))


def test_results_are_new_while_readings_and_earlier_results_stay(tmp_path):
    before = finished(tmp_path / "a.h5")
    found = json.loads(command("extract", "a.h5", "--json").stdout)
    assert found["state"] == "complete"
    fitted = json.loads(command("fit", "a.h5", "--json").stdout)["curves"][0]
    assert fitted.keys() ^ found["curves"][0].keys() == {"label", "notes", "time_s"}
    assert found["results"]["bandgap"]["values"]["Eg_cataldo"]["value"] == pytest.approx(1.1, 1e-4)
    assert command("extract", "a.h5", "--method", "cataldo").exit_code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]

    run = thermiv.open_run("a.h5")
    for old, new in zip(before.curves, run.curves, strict=True):
        assert (old.voltage.tobytes(), old.current.tobytes()) == (
            new.voltage.tobytes(),
            new.current.tobytes(),
        )
        assert list(new.results) == ["diode", "cataldo"]
        assert new.results["diode"].options == {"tolerance": 0.02}
    (earlier,) = run.superseded
    assert [results["diode"]["n"].value for results in earlier.sweep_results.values()] == [9] * 3

    command("extract", "a.h5", "--option", "diode.tolerance=0.01")
    first, second = thermiv.open_run("a.h5").superseded
    assert first.date == earlier.date
    assert second.sweep_results[1]["diode"].options == {"tolerance": 0.02}


def test_bad_live_and_interrupted_runs_among_many(lab):
    for name in "abc":
        finished(lab.folder / f"{name}.h5")
    (lab.folder / "damaged.h5").write_bytes(b"no run")
    start(lab.folder / "interrupted.h5").release()
    live = start(lab.folder / "live.h5")
    done = lab.thermiv("extract", ".", "--jobs", "2", "--json")
    live.release()
    assert done.returncode == 2
    states = [run.get("state") for run in done.json]
    assert states == ["complete"] * 3 + [None, "interrupted", None]
    assert "being written" in done.json[5]["error"]
    assert thermiv.open_run("live.h5").curves[0].results["diode"]["n"].value == 9
    run = thermiv.open_run("interrupted.h5")
    assert "`thermiv resume` goes on" in run.reason
    assert Journal.reopen(run.path).close().results["bandgap"].status == "ok"


def test_a_plugin_that_dies_costs_its_own_result_only(lab):
    source = (
        "import os\ndef die(curve):\n    return os._exit(7) if curve.temperature == 350 else {}"
    )
    lab.install(source, {"thermiv.sweep_plugins": {"die": "die"}})
    finished(lab.folder / "a.h5", campaign='[extract]\nsweep = ["diode", "die"]')
    found = lab.thermiv("extract", "a.h5", "--json").json
    assert [c["results"]["die"]["status"] for c in found["curves"]] == ["ok", "ok", "failed"]
    assert found["results"]["bandgap"]["status"] == "ok"


def test_exported_readings_are_exact_and_read_back(tmp_path):
    run = finished(tmp_path / "a.h5")
    rows = list(csv.DictReader(io.StringIO(command("export", "a.h5").stdout)))
    assert [float(row["current_A"]) for row in rows[41:82]] == list(run.curves[1].current)
    assert rows[40]["flags"] == "compliance"
    assert command("export", "a.h5", "--out", "a.csv").exit_code == 0
    for stored, back in zip(run.curves, thermiv.read("a.csv"), strict=True):
        assert back.temperature == stored.temperature
        assert back.current == pytest.approx(stored.current, rel=1e-12)


@pytest.mark.parametrize(
    "device", ["=1+1", "+1", "-1", "@x", "\t=1", " =1", "a\n=1", "a;=1", '"=1']
)
def test_a_device_name_is_no_formula(tmp_path, device):
    run = finished(tmp_path / "a.h5", device=device)
    for text in (readings_csv(run), results_csv(run)):
        for delimiter in ",;":
            rows = list(csv.reader(io.StringIO(text), delimiter=delimiter))
            cells = [row[0] for row in rows] if delimiter == "," else [c for r in rows for c in r]
            assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


def test_the_format_follows_the_name_and_no_run_is_overwritten(tmp_path):
    finished(tmp_path / "a.h5", campaign="")
    finished(tmp_path / "b.h5")
    command("extract", "a.h5")
    assert command("export", "a.h5", "--out", "a.lib").exit_code == 0
    card = (tmp_path / "a.lib").read_text(encoding="ascii")
    assert card == command("export", "a.h5", "--format", "spice").stdout
    assert ".model D1 D(" in card
    assert ",bandgap,ok,Eg_cataldo,1." in command("export", "a.h5", "--format", "results").stdout
    assert "--format" in str(command("export", "a.h5", "--out", "a.doc").exception)
    for out in ("a.h5", "b.h5"):
        done = command("export", "a.h5", "--out", out, "--format", "csv")
        assert "never overwritten" in str(done.exception)
        assert len(thermiv.open_run(out).curves) == 3
