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
