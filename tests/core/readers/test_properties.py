"""Random devices in random layouts come back as they were, and no damage gives a traceback."""

import contextlib
import random

import numpy as np
import pytest

from thermiv import InputError, read
from thermiv.readers import is_lit

NAMES = [("V", "I"), ("Spannung", "Strom"), ("Tension", "Courant"), ("Voltage", "Current")]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"]
DIALECTS = [",.", ";,", ";.", "\t,", "\t.", " .", " ,", "|."]


def device(rng):
    """A diode, an LED or a lit cell or module, explicit in the junction's voltage."""
    lit = rng.random() < 0.4
    slope = rng.uniform(1, 2.5) * 0.026 * (rng.choice([1, 1, 36]) if lit else 1)
    top, decades = 10 ** rng.uniform(-5, 0.3), rng.uniform(5, 14)
    end = slope * decades * np.log(10)
    junction = np.linspace(rng.choice([-1, -0.2, 0, 0, 0 if lit else 0.6]) * end, end, 50)
    i = top * 10**-decades * np.expm1(junction / slope)
    i += junction / end * top * 10 ** rng.uniform(-7, -2)
    i -= lit * top * rng.uniform(0.2, 1)
    i += np.array([rng.gauss(0, 1e-6 * top) for _ in i])
    return junction + i * rng.uniform(0, 0.1 if lit else 0.5) * end / top, i, lit


def write(path, rng, v, i):
    separator, mark = rng.choice(DIALECTS)
    v_unit, v_factor = rng.choice([("V", 1), ("mV", 1e3)])
    i_unit, i_factor = rng.choice([("A", 1), ("mA", 1e3), ("µA", 1e6)])
    v_sign, i_sign, order = (rng.choice([1, -1]) for _ in range(3))
    form = rng.choice(["{:.8e}", "{:+.8E}", "{:.9g}", '"{:.9g}"'])
    points = list(zip(v_sign * v * v_factor, i_sign * i * i_factor, strict=True))
    rows = [[form.format(x).replace(".", mark) for x in point] for point in points]
    rows = rng.choice([rows, rows[::-1], rows + rows[::-1], rng.sample(rows, len(rows))])
    names, units = rng.choice(NAMES), (v_unit, i_unit)
    if style := rng.choice(["{} ({})", "{} [{}]", "{}/{}", "{}_{}", None]):
        rows = [list(map(style.format, names, units)), *rows]
    else:
        rows = [list(names), list(units), *rows]
    if rng.random() < 0.3:
        rows = [[str(number or "Index"), *row] for number, row in enumerate(rows)]
        if not style:
            rows[1][0] = "-"
    lines = [separator.join(row[::order]) for row in rows]
    title = ["Diode 3, lot 2026-07", "Temperature: 40 °C", ""]
    lines = rng.choice([title + lines, [*lines, "", *title]])
    path.write_bytes(rng.choice(["\n", "\r\n", "\r"]).join(lines).encode(rng.choice(ENCODINGS)))
    return path


def test_random_devices_in_random_layouts_read_back(tmp_path):
    for seed in range(200):
        rng = random.Random(seed)
        v, i, lit = device(rng)
        (curve,) = read(write(tmp_path / "d.txt", rng, v, i))
        found_v, first = np.unique(curve.voltage, return_index=True)
        np.testing.assert_allclose([found_v, curve.current[first]], [v, i], 1e-7, err_msg=seed)
        assert curve.temperature == pytest.approx(313.15), seed
        assert curve.valid.all(), seed
        assert is_lit(curve) == lit, seed


def read_or_refuse(path):
    with contextlib.suppress(InputError):
        assert all(len(curve) >= 3 for curve in read(path))


def test_damaged_tables_give_curves_or_a_sentence(tmp_path, samples):
    for seed in range(150):
        rng = random.Random(seed)
        path = write(tmp_path / "d.txt", rng, *device(rng)[:2])
        path.write_bytes(samples.damaged(path.read_bytes(), rng))
        read_or_refuse(path)


def test_damaged_exports_give_curves_or_a_sentence(tmp_path, samples, measured):
    for source in [*sorted((measured / "exports").iterdir()), measured / "sky130" / "n_diode.mdm"]:
        for seed in range(10):
            (tmp_path / "d").write_bytes(samples.damaged(source.read_bytes(), random.Random(seed)))
            read_or_refuse(tmp_path / "d")


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_damaged_workbooks_give_curves_or_a_sentence(samples, suffix):
    path = samples.workbook({"a": "V|I\n{v}|{i}", "b": "T|300\n{v}|{j}"}, f"d.{suffix}")
    whole = path.read_bytes()
    for seed in range(60):
        rng, data = random.Random(seed), bytearray(whole)
        for _ in range(rng.choice([1, 3, 20])):
            data[rng.randrange(8, len(data))] = rng.randrange(256)
        path.write_bytes(data[: rng.choice([None, None, 600])])
        read_or_refuse(path)
