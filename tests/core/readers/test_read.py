"""The options of `read`, its limits and refusals, and other packages' readers."""

import random
import zipfile
from importlib.metadata import EntryPoint

import numpy as np
import pytest

from thermiv import InputError, read, registry
from thermiv.readers import Column, Table, parse_area, parse_resistance, parse_temperature
from thermiv.readers.protocol import MAX_BYTES

VI = "V (V),I (A)\n{v},{i}"


@pytest.mark.parametrize(
    ("template", "options", "expected"),
    [
        ("T = 20 C\n" + VI, {"temperature": 310}, "i@310"),
        ("V,Ia,Ib,Ic\n{v},{i},{k*k},{j}", {"current": "Ia,Ic"}, "i j"),
        ("V (V),I (A),V2 (V)\n{v*2},{i},{v}", {"voltage": "v2"}, "i"),
        ("V (V),I (A)\n{v*1e3},{i*1e6}", {"voltage_unit": "mV", "current_unit": "µA"}, "i"),
        ("Area: 1 cm2\nV,J (A/cm2)\n{v},{i*2}", {"area_m2": 5e-5}, "i"),
        ("V,I,Temp\n{v},{i},77", {"temperature_unit": "F"}, "i@298.15"),
        ("V,I\n{-v},{i}", {"flip": "voltage"}, "i"),
        ("V,I\n{v},{-i}", {"flip": "current"}, "i"),
        ("V,I\n{-v},{-i}", {"flip": "both"}, "i"),
        (VI, {"reader": "table"}, "i"),
    ],
)
def test_options_override_the_file(samples, template, options, expected):
    samples.check(template, expected, **options)


def test_flip_none_and_cells(samples):
    (curve,) = read(samples.write("V,I\n{-v},{-i}"), flip="none", cells=36)
    assert (curve.voltage.min(), curve.cells) == (-0.75, 36)


def test_a_comma_that_could_group_thousands(samples):
    path = samples.write("U (mV);I (µA)\n550;1,200\n600;2,900\n650;7,100")
    with pytest.raises(InputError, match="--decimal"):
        read(path)
    assert read(path, decimal=",")[0].current[0] == pytest.approx(1.2e-6)
    assert read(path, decimal=".")[0].current[0] == pytest.approx(1.2e-3)


@pytest.mark.parametrize(
    ("encoding", "heading"), [("cp1250", "Prąd (mA);Napięcie"), ("cp1251", "Ток, мА;Напряжение")]
)
def test_other_code_pages(samples, encoding, heading):
    path = samples.write(heading + "\n{i*1e3};{v}", encoding=encoding)
    samples.check(path)
    samples.check(path, encoding=encoding)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"flip": "volts"}, "--flip"),
        ({"decimal": ";"}, "--decimal"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"reader": "tabel"}, "table"),
        ({"reader": "mdm"}, "leave out --reader"),
        ({"voltage": "U"}, "1 'V .V.' and 2 'I .A.'"),
        ({"voltage": 1, "current": 1}, "cannot be both"),
        ({"current_unit": "mV"}, "--current-unit"),
        ({"temperature": -5}, "kelvin"),
        ({"area_m2": float("nan")}, "area"),
        ({"cells": 0}, "cells"),
    ],
)
def test_a_bad_option_gets_advice(samples, options, advice):
    with pytest.raises(InputError, match=advice):
        read(samples.write(VI), **options)


def test_values_as_typed_on_a_command_line():
    kelvin = [parse_temperature(text) for text in ("27C", "-40 °C", "300K", "77F")]
    assert kelvin == pytest.approx([300.15, 233.15, 300, 298.15])
    assert [parse_area("0,5cm2"), parse_area("12 mm²")] == pytest.approx([5e-5, 12e-6])
    assert [parse_resistance(text) for text in ("4k7", "1 MΩ", "10")] == [4700, 1e6, 10]
    for parse, text in ((parse_temperature, "27"), (parse_area, "1"), (parse_resistance, "1,000")):
        with pytest.raises(InputError, match="write it as"):
            parse(text)


def test_a_file_cut_in_mid_number(samples):
    path = samples.folder / "cut.csv"
    path.write_text(samples.text("V (V),I (A)\n{v},{i:.6e}") + "0.775,4.3", encoding="utf-8")
    assert "line 41" in samples.check(path)[0].notes[0]


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (b"", "empty"),
        (b"V,I\n", "no table"),
        (b"%PDF-1.4\n" + b"1 0 obj 2 3\n" * 50, "no table"),
        (random.Random(0).randbytes(20_000), "no table"),
        (b'{"V": [\n' + b"1, 2,\n" * 50 + b"]}", "no table"),
        (b"On 3 May we took 25 sweeps of the new diodes, none of them good.\n" * 50, "no table"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"1,2," * 3000 + b"\n", "4096 columns"),
        (b"1,2\nnote\n" * 11_000, "10,000 times"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused(tmp_path, content, advice):
    (tmp_path / "d").write_bytes(content)
    with pytest.raises(InputError, match=advice):
        read(tmp_path / "d")


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "d")
    with pytest.raises(InputError, match="folder"):
        read(tmp_path)


def test_a_file_past_the_limit_is_not_loaded(samples):
    path = samples.write("V,I" + "\n{v},{i}" * 20)
    with path.open("ab") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="256 MiB"):
        read(path)


def test_a_far_off_cell_does_not_take_all_memory(tmp_path):
    with zipfile.ZipFile(tmp_path / "d.xlsx", "w") as book:
        book.writestr("xl/worksheets/sheet1.xml", '<c r="XFD1048576"><v>1</v></c>')
    with pytest.raises(InputError, match="too large"):
        read(tmp_path / "d.xlsx")


@pytest.fixture
def install(monkeypatch):
    def with_reader(function):
        ours = registry.installed(registry.READERS)
        entry = EntryPoint("acme", "acme:read", registry.READERS)
        load = EntryPoint.load
        monkeypatch.setattr(registry, "installed", lambda group: {**ours, "acme": entry})
        monkeypatch.setattr(EntryPoint, "load", lambda e: function if e is entry else load(e))

    return with_reader


def test_a_strangers_table_gets_units_polarity_and_its_limit(samples, install):
    v, i = [*-1e3 * samples.voltage, -800], [*-1e6 * samples.currents["i"], -3e4]
    columns = [Column("a", v, "mV"), Column("b", i, "uA", limit=3e4)]
    install(lambda file: [Table(columns, temperature=310)] if file.head[:4] == b"ACME" else None)
    samples.check("ACME\n{v},{j}", "i@310")
    samples.check("{v},{j}", "j")


@pytest.mark.parametrize("reader", [lambda file: 1 / 0, lambda file: ["text"]])
def test_a_strangers_broken_reader_costs_only_a_note(samples, install, reader):
    install(reader)
    assert "'acme' failed" in samples.check(VI)[0].notes[-1]


def test_an_option_picks_the_temperature_column(samples):
    both = "V,I,T1 (K),T2 (K),Pt100\n{v},{i},300,320,45"
    with pytest.raises(InputError, match="--temperature-column"):
        read(samples.write(both))
    samples.check(both, "i@320", temperature_column="T2")
    samples.check(both, "i@318.15", temperature_column=5)
    with pytest.raises(InputError, match="no temperature"):
        read(samples.write(VI), temperature_column=1)


@pytest.mark.parametrize(
    ("template", "options", "expected"),
    [
        ("V,300,320\n{v},{i},{j}", {}, "i@300 j@320"),
        ("V;50;-12,5\n{v!c};{j!c};{i!c}", {}, "j@323.15 i@260.65"),
        ("V,20,25\n{v},{i},{j}", {"temperature_unit": "C"}, "i@293.15 j@298.15"),
    ],
)
def test_bare_headings_are_temperatures(samples, template, options, expected):
    samples.check(template, expected, **options)


@pytest.mark.parametrize(
    "template",
    ["V,101,102\n{v},{i},{j}", "V,300,320\n{v},{j},{i}", "V,200,400\n{v},{lit},{2*lit}"],
    ids=["devices", "falling", "irradiances"],
)
def test_bare_headings_that_are_no_temperatures(samples, template):
    with pytest.raises(InputError, match="--current"):
        read(samples.write(template))


@pytest.mark.parametrize("template", ["V,I\n{i},{v}", "Voltage (V),Current (mA)\n{i*1e3},{v}"])
def test_swapped_names_are_refused_with_options_that_work(samples, template):
    with pytest.raises(InputError, match="--voltage 2 --current 1 if they are"):
        read(samples.write(template))
    samples.check(template, voltage=2, current=1)
    assert len(read(samples.write(template), voltage=1, current=2)) == 1


@pytest.mark.parametrize(
    ("title", "irradiance"),
    [
        ("% G=1000", 1000),
        ("Irradiance (W/m²): 812.5", 812.5),
        ("AM1.5G, 100 mW/cm2", 1000),
        ("Light intensity: 0.5 sun", 500),
        ("Einstrahlung = 1 kW m-2", 1000),
        ("G=100", None),
        ("G = 200 uS", None),
        ("Pmpp (mW/cm2): 14.3", None),
        ("Irradiance: 200 W/m2\nIrradiance: 900 W/m2", None),
    ],
)
def test_the_irradiance_in_a_title(samples, title, irradiance):
    (curve,) = read(samples.write(title + "\nV,I\n{v},{lit}"))
    assert curve.metadata.get("irradiance_W_per_m2") == irradiance


def test_the_irradiance_in_a_column_and_not_for_a_dark_curve(samples):
    (curve,) = read(samples.write("V,I,Irradiance (W/m2)\n{v},{lit},{800+k%3-1}"))
    assert curve.metadata["irradiance_W_per_m2"] == 800
    assert not read(samples.write("G=1000\n" + VI))[0].metadata


@pytest.mark.parametrize("last_V", [0.70, 0.71, 0.715, 0.72, 0.725])
def test_a_lit_curve_without_signs_that_ends_near_voc(tmp_path, last_V):
    v = np.linspace(0, last_V, 30)
    i = 4e-9 * np.expm1(v / 0.04785) - 0.012
    np.savetxt(tmp_path / "d.txt", np.c_[v, np.abs(i)], header="V I")
    assert read(tmp_path / "d.txt")[0].current == pytest.approx(i)


def test_what_a_file_leaves_open_is_said(samples):
    def notes(template, name="d.txt"):
        return " ".join(read(samples.write(template, name))[0].notes)

    assert "--temperature=-40C" in notes(VI, "d-40C.txt")
    assert "minus" not in notes(VI, "d_40C.txt") + notes(VI, "d_-40C.txt") + notes(VI, "d-85C.txt")
    assert "--current-unit mA" in notes("V,I\n{v},{i*100}")
    assert "--current-unit" not in notes("V,I\n{v},{i}")
