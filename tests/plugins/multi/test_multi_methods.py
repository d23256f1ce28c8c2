import numpy as np
import papers_lit
import pytest
import solar_devices as devices
from solar_accuracy import DARK_MULTI, LIT_MULTI

import thermiv
from thermiv import Curve, model

DIODE = {"Is1": 1e-14, "n1": 1.0, "Is2": 1e-10, "n2": 2.0, "Rs": 5.0}
CELL = {"Iph": 1.0, "Is1": 1e-11, "n1": 1.0, "Is2": 5e-7, "n2": 2.0, "Rs": 0.02}
V = np.linspace(0, 0.9, 150)


def assert_covers(result, truth, n_error):
    assert result.status == "ok", result.messages
    for name in truth.keys() & result.values.keys():
        assert abs(result[name].value - truth[name]) <= 3.5 * result[name].sigma, name
        if name.startswith("n"):
            assert result[name].value == pytest.approx(truth[name], rel=n_error)


@pytest.mark.parametrize("method", DARK_MULTI + LIT_MULTI)
def test_two_exponentials_are_found(rng, method):
    lit = method in LIT_MULTI
    truth = CELL if lit else DIODE
    curve = devices.sweep_double(rng, truth, 1e-5 if lit else 1e-3)
    order = rng.permutation(len(curve))
    curve = curve.replace(
        voltage=curve.voltage[order], current=curve.current[order] * (1 - 2 * lit)
    )
    result = thermiv.extract(method, curve)
    assert_covers(result, truth, 0.1 if lit else 0.03)
    arrays = dict(result.arrays)
    used, fitted = arrays.pop("used"), arrays.pop("fitted")
    assert fitted[used] == pytest.approx(curve.current[used], rel=0.1, abs=0.005 if lit else 1e-11)
    assert arrays
    assert all("_vs_" in name and len(xy) == 2 and xy.ndim == 2 for name, xy in arrays.items())


def test_the_regional_method_finds_a_shunt_that_the_others_doubt(measure):
    truth = {"Is1": 1e-13, "n1": 1.1, "Is2": 1e-9, "n2": 2.8, "Rs": 5, "G": 1e-8}
    i = model.multi_current(V, Is=[1e-13, 1e-9], n=[1.1, 2.8], Rs=5, Gp1=1e-8)
    i[[40, 100]] *= 3
    curve = measure(V, i + 3e-11, floor=1e-12)
    result = thermiv.extract("double-regional", curve)
    assert_covers(result, truth, 0.03)
    assert not result.arrays["used"][[40, 100]].any()
    for method in ("functions-ab", "double-lateral"):
        assert thermiv.extract(method, curve).status == "doubtful"


def test_branches_with_their_own_resistances(measure):
    truth = {"Is1": 1e-14, "n1": 1, "Rs1": 5, "Is2": 1e-9, "n2": 2, "Rs2": 2e3, "G": 1e-8}
    i = model.branched_current(V, Is=[1e-14, 1e-9], n=[1, 2], Rb=[5, 2e3], Gp2=1e-8)
    result = thermiv.extract("multi-exp", measure(V, i, floor=1e-12))
    assert list(result) == list(truth)
    assert_covers(result, truth, 0.005)


def test_three_exponentials(measure):
    i = model.multi_current(V, Is=[1e-15, 1e-10, 1e-8], n=[1, 2, 5], Rs=2)
    result = thermiv.extract("multi-exp", measure(V, i, 5e-4, 1e-13), exponentials=3)
    assert_covers(result, {"n1": 1, "n2": 2, "n3": 5}, 0.05)


@pytest.mark.parametrize("method", ["double-lateral", "double-regional", "multi-exp"])
def test_one_exponential_is_not_split_in_good_faith(measure, sweep, method):
    result = thermiv.extract(method, measure(*sweep))
    assert result.status != "ok"
    assert "'diode'" in result.messages[0]


def test_options(rng):
    curve = devices.sweep_double(rng, DIODE)
    held = thermiv.extract("double-lateral", curve, n1=1)
    assert (held["n1"].value, held["n2"].value) == (1, 2)
    assert thermiv.extract("multi-exp-lateral", curve, m=1.2)["m"].value == 1.2
    assert "1 to 4" in thermiv.extract("multi-exp", curve, exponentials=0).messages[0]


def test_the_wrong_kind_of_curve_is_refused(rng):
    lit, dark = devices.sweep_double(rng, CELL), devices.sweep_double(rng, DIODE)
    for method in DARK_MULTI:
        assert "lit" in thermiv.extract(method, lit).messages[0]
        assert "resistor" in thermiv.extract(method, Curve(V, V / 470)).messages[0]
    for method in LIT_MULTI:
        assert "dark diode" in thermiv.extract(method, dark).messages[0]


def test_high_injection_is_left_out(measured):
    (curve,) = thermiv.read(measured / "ihp-sg13g2" / "nmos" / "area_233K.mdm")
    result = thermiv.extract("double-lateral", curve)
    assert result["n1"].value == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize("Iph", np.linspace(0.004, 0.016, 8))
def test_rounding_at_voc_is_no_outlier(Iph):
    cell = {"Iph": Iph, "Is": [1e-16, 1e-5], "n": [1.16, 7], "Gp1": 2e-4, "Rs": 12}
    v = np.linspace(0, model.multi_voltage(0, **cell), 101)
    result = thermiv.extract("solar-multi-exp", Curve(v, model.multi_current(v, **cell)))
    assert result.arrays["used"].all()


def test_the_reviews_numbers():
    rows = {quantity: (printed, ours) for _, quantity, printed, ours, _ in papers_lit.rows()}
    for quantity, rel in {"R_TH (Ω)": 0, "n2a": 0.02, "n1a": 0.06, "n1": 0.02, "n2": 0.02}.items():
        printed, ours = ([float(x) for x in text.split(",")] for text in rows[quantity])
        assert ours == pytest.approx(printed, rel=rel)
