from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from thermiv.daemon.cli import app
from thermiv.daemon.report import page, write_report
from thermiv.errors import InputError
from thermiv.runfile import open_run
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece


def thermiv(*arguments):
    return CliRunner().invoke(app, ["report", *arguments], catch_exceptions=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, night):
    """Holds a run of one sweep, and the same readings in mV and mA with no header."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(page, "inline_svg", lambda plot: "<svg></svg>")
    curve = night.sweeps[2]
    journal = Journal.create(tmp_path / "night.h5", night.setup)
    journal.add(Piece(sweeps={1: curve}, outcome=night.outcome))
    journal.close()
    np.savetxt("iv.txt", 1e3 * np.column_stack([curve.voltage, curve.current]))
    return tmp_path


def test_a_run_is_reported_beside_itself_and_again(folder, read_page):
    before = (folder / "night.h5").read_bytes()
    assert [thermiv("night.h5").exit_code for _ in range(2)] == [0, 0]
    assert "1 of 4 sweeps at 25.0 °C" in read_page(folder / "night.html").text
    assert (folder / "night.h5").read_bytes() == before


def test_a_live_run(folder, night, read_page):
    journal = Journal.create(folder / "live.h5", night.setup)
    journal.add(Piece(sweeps={1: night.sweeps[1].replace(results={})}))
    thermiv("live.h5")
    journal.close()
    assert "Still running 1 of 4 sweeps" in read_page(folder / "live.html").text


def test_files_are_read_with_the_options_of_fit(folder, read_page):
    units = ("--voltage-unit", "mV", "--current-unit", "mA", "--temperature", "25C")
    done = thermiv("iv.txt", "gone.txt", *units, "--out", "r.html")
    found = read_page(folder / "r.html")
    assert done.exit_code == 2
    assert "gone.txt" in found.sections["warnings"]
    value, rest = found.sections["summary"].split("Ideality factor, n ")[1].split(" ", 1)
    assert float(value) == pytest.approx(1.5, abs=0.002)
    assert "at 25.00 °C" in rest
    assert "simulated" not in found.text


def test_a_run_fitted_anew_is_still_called_simulated(folder, read_page):
    thermiv("night.h5", "--method", "cataldo", "--method", "shockley")
    found = read_page(folder / "night.html")
    assert "simulated bench" in found.sections["summary"]
    assert "“cataldo”" in found.sections["curves"]
    assert "shockley" in found.sections["curves"]


def test_figures_come_in_three_formats_one_column_wide(folder):
    thermiv("night.h5", "--figures", "paper/figures")
    made = folder / "paper" / "figures"
    assert len(list(made.iterdir())) == 6
    assert ElementTree.parse(made / "curves.svg").getroot().get("width") == "252pt"
    assert imread(made / "curves.png").shape[1] == 2100
    pdf = (made / "curves.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert not (folder / "night.html").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("iv.txt", "--out", "iv.txt"), "one of the inputs"),
        (("night.h5", "--out", "iv.txt"), "never overwritten"),
        (("night.h5", "--out", "night.h5"), "end its name in .html"),
        (("night.h5", "--out", "r.pdf"), "end its name in .html"),
        (("night.h5", "--out", "no/r.html"), "does not exist"),
        (("night.h5", "--figures", "iv.txt"), "cannot be made"),
        (("night.h5", "--figures", "f", "--format", "pgn"), "did you mean 'png'"),
        (("night.h5", "--format", "png"), "--figures"),
        (("gone.h5",), "does not exist"),
    ],
)
def test_bad_input_changes_nothing(folder, arguments, words):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match=words):
        thermiv(*arguments)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_library_overwrites_no_run_and_no_page_of_another(folder):
    (folder / "other.h5").write_bytes((folder / "night.h5").read_bytes())
    (folder / "mine.html").write_text("<!doctype html><p>Notes", encoding="utf-8")
    for name in ("night.h5", "other.h5", "mine.html"):
        with pytest.raises(InputError, match="never overwritten"):
            write_report(open_run("night.h5"), folder / name)
