import pytest


@pytest.mark.parametrize(
    ("kind", "Is", "spice", "cataldo"),
    [("nmos", 8.4e-15, 1.143, 1.227), ("pmos", 4.3e-15, 1.136, 1.221)],
)
def test_measured_silicon_gives_its_band_gap(lab, measured, kind, Is, spice, cataldo):
    done = lab.thermiv("fit", measured / "ihp-sg13g2" / kind / "*.mdm", "--json")
    assert done.returncode == 0
    assert "state" not in done.json
    fits = {round(c["temperature_K"]): c["results"]["diode"]["values"] for c in done.json["curves"]}
    assert [fit["n"]["value"] for fit in fits.values()] == pytest.approx([1] * 4, abs=0.015)
    assert fits[300]["Is"]["value"] == pytest.approx(Is, rel=0.15, abs=0)
    gap = done.json["results"]["bandgap"]["values"]
    assert gap["Eg_spice"]["value"] == pytest.approx(spice, abs=0.015)
    assert gap["Eg_cataldo"]["value"] == pytest.approx(cataldo, abs=0.015)


def write_curve(lab, name, current):
    rows = "".join(f"{n / 100},{current(n / 100)}\n" for n in range(61))
    (lab.folder / name).write_text(f"Voltage (V),Current (A)\n{rows}")


def test_one_bad_file_does_not_stop_the_rest(lab):
    write_curve(lab, "good.csv", lambda v: 1e-12 * (10 ** (v / 0.0893) - 1))
    done = lab.thermiv("fit", "absent.csv", "good.csv", "--temperature", "300K", "--json")
    assert done.returncode == 2
    assert "absent.csv" in done.stderr
    fit = done.json["curves"][0]["results"]["diode"]
    assert fit["values"]["n"]["value"] == pytest.approx(1.5, abs=0.002)


def test_data_that_no_method_fits_is_bad_input(lab):
    write_curve(lab, "resistor.csv", lambda v: v / 470)
    done = lab.thermiv("fit", "resistor.csv")
    assert done.returncode == 2
    assert "resistor" in done.stderr.splitlines()[-1]
