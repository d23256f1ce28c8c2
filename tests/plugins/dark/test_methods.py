import re

import numpy as np
import pytest

import thermiv
from thermiv import model
from thermiv.plugins import dark

pytestmark = pytest.mark.parametrize("method", [name.replace("_", "-") for name in dark.__all__])

DIODE = {"Is": 0.58e-9, "n": 1.05, "Rs": 33.4}
V = np.linspace(0, 0.8, 81)
CURRENT = model.current(V, **DIODE)


def run(method, curve, n=DIODE["n"]):
    result = thermiv.extract(method, curve, **({"n": n} if method == "norde" else {}))
    assert "The plugin" not in " ".join(result.messages)
    return result


def assert_diode(result, slack=1):
    assert result.status == "ok", result.messages
    for name, error in (("Is", 0.006), ("n", 5e-4), ("Rs", 0.003)):
        if name in result:
            assert result[name].value == pytest.approx(DIODE[name], rel=slack * error, abs=0), name


def test_exact_data(method):
    result = run(method, thermiv.Curve(V, CURRENT, 300.15))
    assert_diode(result)
    used, *curves = result.arrays.values()
    assert (used.dtype, used.shape) == (bool, V.shape)
    assert used.sum() >= 5
    assert curves
    for name, curve in list(result.arrays.items())[1:]:
        assert re.fullmatch(r"\w+_vs_\w+", name)
        assert len(curve) == 2
        assert curve.shape[1] >= 4
        assert np.isfinite(curve).all()


def test_a_current_source_on_a_string_of_cells(method):
    i = np.geomspace(1e-10, 1e-2, 90)
    assert_diode(run(method, thermiv.Curve(model.voltage(i, **DIODE, cells=3), i, 300.15, 3)), 2)


def test_a_messy_sweep(method, rng):
    v = np.tile(np.linspace(-0.2, 0.9, 111), 2)
    i = np.minimum(model.current(v, **DIODE), 0.008)
    i = i * (1 + 5e-4 * rng.normal(size=len(v))) + 1e-10 * rng.normal(size=len(v))
    v = v + 1e-5 * rng.normal(size=len(v))
    flags = np.zeros(len(v))
    flags[50], i[50], i[55], i[60] = 2, 9.9e37, np.nan, 3 * i[60]
    order = rng.permutation(len(v))
    result = run(method, thermiv.Curve(v[order], i[order], 300.15, point_flags=flags[order]))
    assert_diode(result, slack=12)
    used = order[result.arrays["used"]]
    assert not {50, 55, 60} & set(used)
    assert i[used].min() > 3e-10
    assert model.current(v[used], **DIODE).max() < 0.008


def test_no_wrong_number_is_ok_and_the_error_bars_cover(method, devices, rng):
    misses = []
    for _ in range(12):
        truth, curve = devices.random_diode(rng, points=100)
        result = run(method, curve, truth["n"])
        if result.status == "ok":
            assert result["n"].value == pytest.approx(truth["n"], rel=0.012)
            assert result["Is"].value == pytest.approx(truth["Is"], rel=0.3, abs=0)
        found = [name for name in truth if name in result and result[name].sigma > 0]
        misses += [abs(result[k].value - truth[k]) / result[k].sigma for k in found]
    assert len(misses) >= 12
    assert max(misses) < 4.5
    assert np.median(misses) > 0.2


def test_high_injection_is_left_out(method):
    i = model.current(V, Is=1e-12, n=1.05, Rs=0)
    result = run(method, thermiv.Curve(V, i / np.sqrt(1 + i / 1e-4), 300.15))
    assert result.status != "ok" or result["n"].value == pytest.approx(1.05, rel=0.012)


@pytest.mark.parametrize(
    ("i", "words"),
    [(V / 470, "resistor"), (0 * V, "open circuit"), (CURRENT - 0.005, "lit solar cell")],
)
def test_what_is_not_a_dark_diode_is_refused(method, i, words, measure):
    result = run(method, measure(V, i, relative=5e-4, floor=1e-12))
    assert (result.status, dict(result.values)) == ("failed", {})
    assert words in result.messages[0]


def test_short_and_noisy_sweeps_never_raise(method, rng):
    for _ in range(15):
        v = np.sort(rng.uniform(rng.uniform(-0.3, 0.4), rng.uniform(0.45, 2), rng.integers(6, 25)))
        noise = 10 ** rng.uniform(-4, -0.5) * rng.normal(size=len(v))
        result = run(method, thermiv.Curve(v, model.current(v, **DIODE) * (1 + noise), 300.15))
        assert result.status == "ok" or result.messages


def test_a_measured_junction(method, measured):
    [curve] = thermiv.read(measured / "ihp-sg13g2/nmos/area_300K.mdm")
    result = run(method, curve, n=1)
    if method == "norde":
        assert "no minimum" in result.messages[0]
    else:
        assert result["n"].value == pytest.approx(1, abs=0.015)
