"""Each method is its paper's, and not another under its name."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import thermiv
from thermiv import model

DIODE = {"Is": 0.58e-9, "n": 1.05, "Rs": 33.4}
V = np.linspace(0, 0.8, 81)
CURVE = thermiv.Curve(V, model.current(V, **DIODE), 300.15)
VTH = CURVE.thermal_voltage
A = DIODE["n"] * VTH


def simulated(**circuit):
    v = np.linspace(0, 1, 101)
    return thermiv.Curve(v, model.current(v, **circuit), 300.15)


def assert_values(result, error, **expected):
    assert result.status == "ok", result.messages
    assert {k: result[k].value for k in expected} == pytest.approx(expected, rel=error, abs=0)


@pytest.mark.parametrize("method", ["vertical", "lateral"])
def test_optimization_minimises_its_own_plain_error(method, measure):
    curve = measure(V, CURVE.current)
    result = thermiv.extract(method, curve, range_A=(1e-7, 1))
    v, i = V[result.arrays["used"]], curve.current[result.arrays["used"]]

    def residual(p):
        circuit = {"Is": np.exp(p[0]), "n": p[1], "Rs": p[2]}
        if method == "vertical":
            return 1e3 * (model.current(v, **circuit) - i)
        return model.voltage(i, **circuit) - v

    best = least_squares(residual, [-21, 1.05, 33], method="lm", xtol=1e-14, ftol=1e-14).x
    assert (result["n"].value, result["Rs"].value) == pytest.approx(best[1:], rel=1e-5)


@pytest.mark.parametrize(
    ("method", "name", "law"),
    [
        ("integration", "co_content_W_vs_I_A", lambda i: 33.4 / 2 * i**2 + A * i),
        ("kaminski", "Y_V_vs_I_plus_Ii_A", lambda x: 33.4 / 2 * x + A),
        ("g-function", "G_V_vs_I_A", lambda i: A * (np.log(i / 0.58e-9) - 2)),
        ("cheung", "dV_dlnI_V_vs_I_A", lambda i: 33.4 * i + A),
        ("cheung", "H_V_vs_I_A", lambda i: 33.4 * i - A * np.log(0.58e-9)),
        ("delta-g", "n_vs_I_A", lambda i: 1.05),
        ("delta-g", "Rs_ohm_vs_I_A", lambda i: 33.4),
        ("differentiation", "n_vs_I_A", lambda i: 1.05),
        ("differentiation", "Rs_ohm_vs_I_A", lambda i: 33.4),
    ],
)
def test_diagnostic_curves_follow_their_equations(method, name, law):
    x, y = thermiv.extract(method, CURVE).arrays[name]
    assert y[x > 2e-3] == pytest.approx(law(x[x > 2e-3]), rel=0.003)


def test_delta_g_gives_the_papers_n_for_a_low_reference():
    _, n = thermiv.extract("delta-g", CURVE, reference_A=1e-7).arrays["n_vs_I_A"]
    assert n[-1] == pytest.approx(1.044, abs=0.001)


def test_norde_assumes_n_and_says_when_it_is_wrong():
    result = thermiv.extract("norde", CURVE)
    assert result.status == "doubtful"
    assert "n = 1.05 and not the 1 assumed" in result.messages[0]
    # Eq. 21 with γ = 2, put into eq. 16.
    assert result["Rs"].value == pytest.approx(33.4 / (2 - 1.05), rel=1e-3)
    v, f = result.arrays["F_V_vs_V_V"]
    assert f == pytest.approx(v / 2 - VTH * np.log(model.current(v, **DIODE)))


@pytest.mark.parametrize("method", ["norde", "norde-generalized"])
def test_norde_needs_a_minimum(method):
    curve = thermiv.Curve(V, model.current(V, Is=1e-15, n=1), 300.15)
    assert "no minimum in the range" in thermiv.extract(method, curve).messages[0]


def test_generalized_norde_takes_two_gammas():
    result = thermiv.extract("norde-generalized", CURVE, gammas=[2, 3])
    assert_values(result, 0.03, **DIODE)
    gamma, i = result.arrays["Imin_A_vs_gamma"]
    assert i == pytest.approx((gamma - 1.05) * VTH / 33.4, rel=2e-3)


@pytest.mark.parametrize("method", ["d-function", "g-iterative"])
def test_a_junction_hidden_between_shunt_and_resistance(method):
    circuit = {"Is": 1e-12, "n": 1.5, "Rs": 1e3, "Gp2": 1e-6}
    assert_values(thermiv.extract(method, simulated(**circuit)), 1e-3, G=1e-6, **circuit)


@pytest.mark.parametrize("method", ["shockley", "integration", "g-function", "delta-g"])
def test_methods_without_a_shunt_doubt_that_junction(method):
    result = thermiv.extract(method, simulated(Is=1e-12, n=1.5, Rs=1e3, Gp2=1e-6))
    assert result.status == "doubtful"
    assert 0.03 < result["n"].value - 1.5 < 2 * result["n"].sigma


@pytest.mark.parametrize(
    ("shunts", "options"),
    [
        ({"Gp2": 5e-5}, {}),
        ({"Gp1": 5e-5}, {"shunt": "junction"}),
        ({"Gp1": 5e-5, "Gp2": 2e-5}, {"Rs_ohm": 1e3}),
    ],
)
def test_function_d_with_either_shunt_or_both(shunts, options):
    circuit = {"Is": 1e-9, "n": 1.5, "Rs": 1e3, **shunts}
    result = thermiv.extract("d-function", simulated(**circuit), **options)
    assert_values(result, 1e-3, **circuit)
    assert not any("do not fix Is" in message for message in result.messages)


def test_a_wrong_resistance_cannot_split_the_shunt():
    curve = simulated(Is=1e-9, n=1.5, Rs=1e3, Gp2=5e-5)
    result = thermiv.extract("d-function", curve, Rs_ohm=1100)
    assert result.status == "doubtful"
    assert "makes a shunt negative" in result.messages[0]


def test_cataldos_parts_meet_at_the_threshold(devices):
    curve = thermiv.Curve(V, devices.device_current(V, 320.95, **devices.CATALDO), 320.95)
    low = thermiv.extract("cataldo-low", curve, threshold_A=2e-5)
    high = thermiv.extract("cataldo-high", curve, threshold_A=2e-5)
    assert (list(low), list(high)) == (["Is", "n", "G"], ["Is", "n", "Rs"])
    assert (low.arrays["used"] == ((curve.current < 2e-5) & (V > 0))).all()
    assert (high.arrays["used"] == (curve.current > 2e-5)).all()
    assert_values(low, 0.01, Is=10.5e-9, n=1.79, G=2.8e-6)
    # As in the paper's Table 1, the neglected shunt raises n and lowers Rs.
    assert high["n"].value > 1.8
    assert high["Rs"].value < 2.7


def test_noise_defeats_differentiation_before_integration(measure):
    curves = [measure(V, CURVE.current, relative=0.01) for _ in range(8)]
    errors = {
        method: np.std([thermiv.extract(method, curve)["n"].value for curve in curves])
        for method in ("differentiation", "g-function")
    }
    assert errors["differentiation"] > errors["g-function"]


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("lateral", {"range_A": 3}, "lowest and the highest"),
        ("lateral", {"range_A": [1, 0]}, "lowest and the highest"),
        ("cheung", {"range_A": [1, 2]}, "Only 0 points in the range given"),
        ("cataldo-low", {"threshold_A": "x"}, "above 0"),
        ("delta-g", {"reference_A": 5}, "that the sweep covers"),
        ("norde", {"n": 0}, "above 0"),
        ("norde-generalized", {"gammas": [2, 2]}, "two or more"),
        ("norde-generalized", {"gammas": [1, 2]}, "no minimum unless"),
        ("d-function", {"shunt": "junktion"}, "did you mean 'junction'"),
    ],
)
def test_bad_options_are_explained(method, options, words):
    result = thermiv.extract(method, CURVE, **options)
    assert result.status == "failed"
    assert words in result.messages[0]


@pytest.mark.parametrize("method", ["integration", "g-function", "d-function", "g-iterative"])
def test_integration_works_through_ten_percent_of_noise(method, measure):
    n = thermiv.extract(method, measure(V, CURVE.current, relative=0.1))["n"]
    assert abs(n.value - 1.05) < 3 * n.sigma < 0.1
