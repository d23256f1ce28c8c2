"""The public measurements and the sample exports give their reference values."""

import pytest

from thermiv import InputError, extract, read
from thermiv.readers import is_lit


def test_every_export_holds_the_same_diode(measured):
    paths = [p for p in (measured / "exports").iterdir() if not p.name.startswith("refuse")]
    assert len(paths) >= 12
    for path in paths:
        (curve,) = read(path, resistor_ohm=1e3 if "sense" in path.name else None)
        fit = extract("diode", curve)
        assert fit["n"].value == pytest.approx(1.85, abs=0.02), path.name
        assert fit["Is"].value == pytest.approx(4e-9, rel=0.15), path.name


def test_two_voltages_need_the_resistor(measured):
    with pytest.raises(InputError, match="--resistor"):
        read(measured / "exports" / "sense-resistor.csv")


@pytest.mark.parametrize(("name", "word"), [("resistor", "resistor"), ("open-contact", "open")])
def test_what_is_no_diode_is_called_what_it_is(measured, name, word):
    fit = extract("diode", *read(measured / "exports" / f"refuse-{name}.csv"))
    assert fit.status == "failed"
    assert word in " ".join(fit.messages)


@pytest.mark.parametrize(
    ("files", "count", "n", "law", "gap"),
    [
        ("ihp-sg13g2/nmos/*.mdm", 4, (1.0, 0.015), "Eg_spice", (1.143, 0.015)),
        ("ihp-sg13g2/pmos/*.mdm", 4, (1.0, 0.015), "Eg_spice", (1.136, 0.015)),
        ("expeyes/*.dat", 10, (1.03, 0.04), "Eg_vt", (1.174, 0.03)),
        ("tudresden/*.csv", 6, (1.07, 0.03), "Eg_vt", (1.089, 0.03)),
    ],
)
def test_sets_over_temperature(measured, files, count, n, law, gap):
    curves = [curve for path in measured.glob(files) for curve in read(path)]
    assert len({curve.temperature for curve in curves}) == len(curves) == count
    for curve in curves:
        curve.results["diode"] = extract("diode", curve)
    factors = sorted(curve.results["diode"]["n"].value for curve in curves)
    assert factors[count // 2] == pytest.approx(n[0], abs=n[1])
    assert extract("bandgap", curves)[law].value == pytest.approx(gap[0], abs=gap[1])


def test_a_junction_driven_from_its_cathode(measured):
    (curve,) = read(measured / "sky130" / "n_diode.mdm")
    assert extract("diode", curve)["n"].value == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("name", "options", "rmse"),
    [
        ("rtc-france.csv", {"temperature": 306.15}, 7.730063e-4),
        ("photowatt-pwp201.csv", {"temperature": 318.15, "cells": 36}, 2.052961e-3),
        ("stm6-40.txt", {"cells": 36}, 1.721922e-3),
    ],
)
def test_solar_benchmarks(measured, name, options, rmse):
    (curve,) = read(measured / "solar" / name, **options)
    assert is_lit(curve)
    assert curve.temperature == pytest.approx(options.get("temperature", 324.15))
    assert extract("solar", curve)["rmse"].value == pytest.approx(rmse, rel=1e-4)


def test_a_cell_with_its_figures_beside_the_table(measured):
    (curve,) = read(measured / "empa" / "I-V_SAMPLE_A_a2_01.txt")
    fit = extract("solar", curve)
    found = [fit["Voc"].value, fit["Isc"].value / curve.metadata["area_m2"] / 10, fit["FF"].value]
    assert found == pytest.approx([0.6213, 33.1, 0.692], rel=0.01)


def test_measured_cell_is_lit_or_dark_at_its_temperature(measured):
    for path in (measured / "empa").glob("*/*K.txt"):
        (curve,) = read(path)
        assert is_lit(curve) == (path.parent.name == "light")
        assert curve.temperature == pytest.approx(int(path.stem[-4:-1]), abs=1)
