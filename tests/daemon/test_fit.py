import inspect
import json
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import thermiv
from thermiv import model
from thermiv.daemon.analysis.options import parse_options
from thermiv.daemon.cli import app, fitting

V = np.linspace(0, 0.7, 71)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, kelvin=300.15, current=None):
    Is = 50 * np.exp(-1.1 / (1.5 * 8.617333e-5 * kelvin))
    i = model.current(V, Is=Is, n=1.5, Rs=2, temperature=kelvin) if current is None else current
    np.savetxt(path, np.c_[V, i], delimiter=",", header="Voltage (V),Current (A)", comments="")


def fit(*arguments):
    return CliRunner().invoke(app, ["fit", *arguments])


def test_one_bad_file_does_not_stop_the_rest(lab):
    write("good.csv")
    done = lab.thermiv("fit", "absent.csv", "good.csv", "--temperature", "27C", "--json")
    assert done.returncode == 2
    assert "absent.csv" in done.stderr
    assert "state" not in done.json
    n = done.json["curves"][0]["results"]["diode"]["values"]["n"]
    assert n["value"] == pytest.approx(1.5, abs=0.002)


def test_data_that_no_method_fits_is_bad_input(tmp_path):
    write("resistor.csv", current=V / 470)
    done = fit("resistor.csv", "--spice", "card.lib")
    assert done.exit_code == 2
    assert "resistor of 470" in done.stderr.splitlines()[-1]
    assert not (tmp_path / "card.lib").exists()


def test_assumed_temperatures_are_warned_of_and_give_no_band_gap():
    files = ["a.csv", "b.csv", "c.csv"]
    for name, kelvin in zip(files, (290, 320, 350), strict=True):
        write(name, kelvin)
    done = fit(*files, "--json")
    found = json.loads(done.stdout)
    assert (done.exit_code, found["results"]) == (0, {})
    assert "27 °C is assumed" in found["warnings"][0]
    assert found["warnings"][0] in done.stderr

    told = ["--temperature", "290K,320K", "--temperature", "76,85C", "--option", "bandgap.delta=0"]
    found = json.loads(fit(*files, *told, "--json").stdout)
    assert found["warnings"] == []
    assert found["results"]["bandgap"]["values"]["Eg_delta"]["value"] == pytest.approx(
        1.1, abs=1e-4
    )
    assert "2 temperatures for 3 files" in str(fit(*files, *told[:2]).exception)


def test_every_option_of_the_reader_has_a_flag():
    options = list(inspect.signature(thermiv.read).parameters)[1:]
    flags = {name.removesuffix("_m2").removesuffix("_ohm") for name in options}
    assert flags <= inspect.signature(fitting.fit).parameters.keys()


@pytest.mark.parametrize(
    ("option", "words"),
    [("tolerance=1", "METHOD.NAME"), ("diode.tolerence=1", "'tolerance'"), ("diod.x=1", "'diode'")],
)
def test_a_mistyped_option_is_refused(option, words):
    write("a.csv")
    assert words in str(fit("a.csv", "--option", option).exception)


def test_all_methods_stand_in_one_table():
    write("a.csv")
    rows = {
        line.split()[0]: line
        for line in fit("a.csv", "--method", "all").stdout.splitlines()
        if line
    }
    assert all("1.500" in rows[method] for method in ("diode", "cataldo", "lateral"))
    assert "solar" not in rows
    assert "solar" in rows["Not"]


@pytest.mark.parametrize(
    ("kind", "mark"), [("png", b"\x89PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")]
)
def test_pictures(tmp_path, kind, mark):
    write("$x^$.csv")
    assert fit("$x^$.csv", "--plot", f"fit.{kind}").exit_code == 0
    assert mark in (tmp_path / f"fit.{kind}").read_bytes()[:400]


def test_only_an_earlier_output_is_overwritten(tmp_path):
    write("a.csv")
    write("b.csv")
    before = (tmp_path / "a.csv").read_bytes()
    assert "one of the inputs" in str(fit("a.csv", "--spice", "./a.csv").exception)
    # As `thermiv fit --spice *.csv` would have it.
    assert "never overwritten" in str(fit("--spice", "a.csv", "b.csv").exception)
    assert (tmp_path / "a.csv").read_bytes() == before
    assert [fit("a.csv", "--spice", "card.lib").exit_code for _ in range(2)] == [0, 0]
    assert "\n.model card D(IS=" in (tmp_path / "card.lib").read_text(encoding="ascii")


def test_a_plain_fit_loads_no_heavy_library():
    """Typer may load pydantic for itself, so our own models stand in for it."""
    write("dark.csv")
    write("lit.csv", current=model.current(V, Is=1e-9, n=1.3, Rs=0.5, Gp1=1e-3, Iph=0.03))
    script = (
        "import sys; from thermiv.daemon.cli import app;"
        "app(['fit', 'dark.csv', 'lit.csv'], standalone_mode=False);"
        "heavy = {'h5py', 'thermiv.settings', 'scipy', 'matplotlib'};"
        "sys.exit(' '.join(heavy & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-X", "utf8", "-c", script], capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"Voc" in done.stdout


@pytest.mark.parametrize(
    ("text", "value"), [("1e-6,1e-2", [1e-6, 1e-2]), ("[2,3]", [2, 3]), ("0,01", "0,01")]
)
def test_a_list_option_needs_no_brackets(text, value):
    assert parse_options([f"cheung.range_A={text}"]) == {"cheung": {"range_A": value}}
