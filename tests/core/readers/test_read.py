import contextlib
import random

import numpy as np
import pytest

from thermiv import InputError
from thermiv.readers import is_lit, read

V = np.linspace(0.25, 0.7, 19)
AMPS = 4e-9 * np.expm1(V / 0.04785)


def write(path, rng):
    separator, mark = rng.choice([",.", ";,", ";.", "\t,", "\t.", " .", " ,"])
    unit, factor = rng.choice([("A", 1), ("mA", 1e3), ("µA", 1e6)])
    v_name, i_name = rng.choice([("V", "I"), ("Spannung", "Strom"), ("Tension", "Courant")])
    heading = rng.choice(["{} ({})", "{} [{}]", "{}/{}"]).format
    v_sign, i_sign, order = (rng.choice([1, -1]) for _ in range(3))
    rows = [
        [f"{x:.8e}".replace(".", mark) for x in (v_sign * v, i_sign * i * factor)]
        for v, i in zip(V, AMPS, strict=True)
    ]
    rng.shuffle(rows)
    rows.insert(0, [heading(v_name, "V"), heading(i_name, unit)])
    lines = ["Diode 3", "Temperature: 40 °C", "", *(separator.join(r[::order]) for r in rows)]
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"])
    path.write_bytes(rng.choice(["\n", "\r\n", "\r"]).join(lines).encode(encoding))
    return path


def test_random_layouts_read_back(tmp_path):
    for seed in range(200):
        (curve,) = read(write(tmp_path / "d.txt", random.Random(seed)))
        order = np.argsort(curve.voltage)
        np.testing.assert_allclose([curve.voltage[order], curve.current[order]], [V, AMPS], 1e-7)
        assert curve.temperature == pytest.approx(313.15), seed


def test_damaged_files_give_curves_or_a_sentence(tmp_path):
    for seed in range(400):
        rng = random.Random(seed)
        path = write(tmp_path / "d.txt", rng)
        data = bytearray(path.read_bytes())
        for _ in range(rng.randrange(1, 40)):
            data[rng.randrange(len(data))] = rng.choice(b'\n\t ,;."#eE-09(VAT\0\xff')
        path.write_bytes(data)
        with contextlib.suppress(InputError):
            assert all(len(curve) >= 1 for curve in read(path))


def test_every_export_holds_the_same_diode(measured):
    paths = [p for p in (measured / "exports").iterdir() if not p.name.startswith("refuse")]
    assert len(paths) >= 12
    for path in paths:
        (curve,) = read(path, resistor_ohm=1e3 if "sense" in path.name else None)
        use = curve.valid & (curve.voltage > 0.24)
        v, i = curve.voltage[use], curve.current[use]
        np.testing.assert_allclose(0.04785 * np.log1p(i / 4e-9) + 2 * i, v, atol=2e-3)


def test_two_voltages_need_the_resistor(measured):
    with pytest.raises(InputError, match="--resistor"):
        read(measured / "exports" / "sense-resistor.csv")


def test_measured_cell_is_lit_or_dark_at_its_temperature(measured):
    for path in (measured / "empa").glob("*/*K.txt"):
        (curve,) = read(path)
        assert is_lit(curve) == (path.parent.name == "light")
        assert curve.temperature == pytest.approx(int(path.stem[-4:-1]), abs=1)


def rows(form):
    return "".join(form.format(v=v, i=i, j=9 * i) + "\n" for v, i in zip(V, AMPS, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "T = 25 C\nV,I\n" + rows("{v},{i}") + "\nT = 50 C\nV,I\n" + rows("{v},{j}"),
        "T (°C),V,I\n" + rows("25,{v},{i}") + rows("50,{v},{j}"),
        "V (V),I 25C (A),I 50C (A)\n" + rows("{v},{i},{j}"),
        "25 °C,,50 °C,\nV,I,V,I\n" + rows("{v},{i},{v},{j}"),
        "BEGIN_HEADER\nICCAP_INPUTS\nv V A GROUND\nICCAP_OUTPUTS\ni I A GROUND\nEND_HEADER\n"
        + f"BEGIN_DB\nICCAP_VAR TEMP 25\n#v i\n{rows('{v} {i}')}END_DB\n"
        + f"BEGIN_DB\nICCAP_VAR TEMP 50\n#v i\n{rows('{v} {j}')}END_DB\n",
    ],
    ids=["blocks", "column", "names", "titles", "mdm"],
)
def test_several_temperatures_in_one_file(tmp_path, text):
    (tmp_path / "d").write_text(text, encoding="utf-8")
    curves = read(tmp_path / "d")
    assert [curve.temperature for curve in curves] == pytest.approx([298.15, 323.15])
    np.testing.assert_allclose([curve.current for curve in curves], [AMPS, 9 * AMPS])


@pytest.mark.parametrize("cell", ["", "oops", "NaN"])
def test_a_lost_row_is_noted(tmp_path, cell):
    (tmp_path / "d").write_text(f"V (V),I (A)\n0.2,{cell}\n" + rows("{v},{i}"), encoding="utf-8")
    (curve,) = read(tmp_path / "d")
    assert len(curve) == len(V)
    assert curve.notes
