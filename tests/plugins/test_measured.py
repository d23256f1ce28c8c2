"""Public measurements, against plain least squares over a window chosen for each."""

import pytest

import thermiv


def read(folder, pattern):
    return [curve for path in sorted(folder.glob(pattern)) for curve in thermiv.read(path)]


@pytest.mark.parametrize(
    ("kind", "Is", "spice", "cataldo"),
    [("nmos", 8.4e-15, 1.143, 1.227), ("pmos", 4.3e-15, 1.136, 1.221)],
)
def test_ihp_junctions(measured, kind, Is, spice, cataldo):
    curves = read(measured, f"ihp-sg13g2/{kind}/*.mdm")
    fits = [thermiv.extract("diode", curve) for curve in curves]
    assert [fit.status for fit in fits] == ["ok"] * 4
    assert [fit["n"].value for fit in fits] == pytest.approx([1] * 4, abs=0.015)
    assert fits[1]["Is"].value == pytest.approx(Is, rel=0.15, abs=0)
    assert all("high injection" in fit.messages[0] for fit in fits)
    gap = thermiv.extract("bandgap", curves)
    assert gap.status == "ok"
    assert (gap["Eg_spice"].value, gap["Eg_cataldo"].value) == pytest.approx(
        (spice, cataldo), abs=0.015
    )


@pytest.mark.parametrize(
    ("pattern", "count", "n", "margin", "Eg_vt"),
    [("expeyes/*.dat", 10, 1.03, 0.04, 1.174), ("tudresden/*.csv", 6, 1.07, 0.03, 1.089)],
)
def test_coarse_and_high_current_sets(measured, pattern, count, n, margin, Eg_vt):
    curves = read(measured, pattern)
    found = [thermiv.extract("diode", curve)["n"].value for curve in curves]
    assert found == pytest.approx([n] * count, abs=margin)
    assert thermiv.extract("bandgap", curves)["Eg_vt"].value == pytest.approx(Eg_vt, abs=0.03)


def test_a_junction_on_an_offset(measured):
    fit = thermiv.extract("diode", read(measured, "sky130/*.mdm"))
    assert fit.status == "ok"
    assert fit["n"].value == pytest.approx(1, abs=0.03)


def test_a_thin_film_cell_gives_no_trusted_gap(measured):
    assert thermiv.extract("bandgap", read(measured, "empa/dark/*")).status == "doubtful"


@pytest.mark.parametrize("name", ["typed.csv", "kickstart.csv", "semicolon-unsorted.txt"])
def test_exported_files(measured, name):
    fit = thermiv.extract("diode", read(measured / "exports", name))
    assert fit.status == "ok"
    assert fit["n"].value == pytest.approx(1.85, abs=0.02)
    assert fit["Is"].value == pytest.approx(4e-9, rel=0.15)


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("exports/refuse-resistor.csv", "resistor"),
        ("exports/refuse-open-contact.csv", "open circuit"),
        ("solar/rtc-france.csv", "lit solar cell"),
        ("empa/I-V_SAMPLE_A_a2_01.txt", "lit solar cell"),
    ],
)
def test_what_is_not_a_dark_diode(measured, path, words):
    fit = thermiv.extract("diode", read(measured, path))
    assert fit.status == "failed"
    assert words in fit.messages[0]
