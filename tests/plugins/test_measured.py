"""Public measurements through `thermiv fit`, against plain least squares over a chosen window."""

import json

import pytest
from typer.testing import CliRunner

from thermiv.daemon.cli import app


@pytest.fixture
def fit(measured):
    def command(pattern, *options, status=0):
        done = CliRunner().invoke(app, ["fit", str(measured / pattern), *options, "--json"])
        assert done.exit_code == status, done.exception or done.output
        return json.loads(done.stdout) if done.stdout else str(done.exception)

    return command


def fits(found, method="diode"):
    return [curve["results"][method] for curve in found["curves"]]


def values(result):
    return {name: item["value"] for name, item in result["values"].items()}


@pytest.mark.parametrize(
    ("kind", "Is", "spice", "cataldo"),
    [("nmos", 8.4e-15, 1.143, 1.227), ("pmos", 4.3e-15, 1.136, 1.221)],
)
def test_ihp_junctions(fit, kind, Is, spice, cataldo):
    found = fit(f"ihp-sg13g2/{kind}/*.mdm")
    assert [result["status"] for result in fits(found)] == ["ok"] * 4
    assert [values(result)["n"] for result in fits(found)] == pytest.approx([1] * 4, abs=0.015)
    assert values(fits(found)[1])["Is"] == pytest.approx(Is, rel=0.15, abs=0)
    assert all("high injection" in result["messages"][0] for result in fits(found))
    gap = found["results"]["bandgap"]
    assert gap["status"] == "ok"
    assert values(gap)["Eg_spice"] == pytest.approx(spice, abs=0.015)
    assert values(gap)["Eg_cataldo"] == pytest.approx(cataldo, abs=0.015)


@pytest.mark.parametrize(
    ("pattern", "count", "n", "margin", "Eg_vt"),
    [("expeyes/*.dat", 10, 1.03, 0.04, 1.174), ("tudresden/*.csv", 6, 1.07, 0.03, 1.089)],
)
def test_coarse_and_high_current_sets(fit, pattern, count, n, margin, Eg_vt):
    found = fit(pattern)
    assert [values(result)["n"] for result in fits(found)] == pytest.approx([n] * count, abs=margin)
    assert values(found["results"]["bandgap"])["Eg_vt"] == pytest.approx(Eg_vt, abs=0.03)


def test_a_junction_on_an_offset(fit):
    (result,) = fits(fit("sky130/*.mdm"))
    assert result["status"] == "ok"
    assert values(result)["n"] == pytest.approx(1, abs=0.03)


def test_a_thin_film_cell_gives_its_gap_from_voc_and_not_from_is(fit):
    assert fit("empa/dark/*")["results"]["bandgap"]["status"] == "doubtful"
    gap = fit("empa/light/*")["results"]["bandgap"]
    assert gap["status"] == "ok"
    assert list(values(gap)) == ["Eg_voc", "dVoc_dT"]
    assert values(gap)["Eg_voc"] == pytest.approx(1.17, abs=0.02)


def test_a_thin_film_cells_figures(fit):
    found = values(fits(fit("empa/I-V_SAMPLE_A_a2_01.txt"), "solar")[0])
    assert [found["Voc"], found["Jsc"], found["FF"]] == pytest.approx(
        [0.6213, 331, 0.692], rel=0.005
    )


@pytest.mark.parametrize(
    ("name", "temperature", "cells", "rmse"),
    [
        ("rtc-france.csv", "33C", "1", 7.730063e-4),
        ("photowatt-pwp201.csv", "45C", "36", 2.052961e-3),
        ("stm6-40.txt", "51C", "36", 1.721922e-3),
    ],
)
def test_lit_cells_reach_the_least_rmse(fit, name, temperature, cells, rmse):
    found = fit(f"solar/{name}", "--temperature", temperature, "--cells", cells)
    assert values(fits(found, "solar")[0])["rmse"] == pytest.approx(rmse, rel=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        "b1500-easyexpert.csv",
        "cathode-driven.tsv",
        "german-latin1.csv",
        "keithley2450-buffer.csv",
        "kickstart.csv",
        "labview.lvm",
        "notebook.xlsx",
        "pymeasure.csv",
        "semicolon-unsorted.txt",
        "sense-resistor.csv --resistor 1k",
        "typed-with-units.txt",
        "typed.csv",
    ],
)
def test_exported_files(fit, arguments):
    (result,) = fits(fit(*f"exports/{arguments}".split()))
    assert result["status"] == "ok"
    assert values(result)["n"] == pytest.approx(1.85, abs=0.02)
    assert values(result)["Is"] == pytest.approx(4e-9, rel=0.15)


def test_a_sense_resistor_is_asked_for(fit):
    assert "--resistor" in fit("exports/sense-resistor.csv", status=1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("exports/refuse-resistor.csv", "resistor"),
        ("exports/refuse-open-contact.csv", "open circuit"),
        ("solar/rtc-france.csv --method diode", "lit solar cell"),
    ],
)
def test_what_is_not_a_dark_diode(fit, arguments, words):
    found = fit(*arguments.split(), status=2)
    assert values(fits(found)[0]) == {}
    assert words in found["errors"][0]
