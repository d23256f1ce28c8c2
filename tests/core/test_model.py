import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import pvsystem

from thermiv import InputError, model
from thermiv.model.lambert import solve_junction


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


def zero_or(strategy):
    return st.one_of(st.just(0.0), strategy)


def either_sign(strategy):
    return st.one_of(strategy, strategy.map(lambda x: -x))


DEVICES = st.fixed_dictionaries(
    {
        "Is": decades(-30, -2),
        "n": st.floats(0.9, 3),
        "Rs": zero_or(decades(-6, 7)),
        "Gp1": zero_or(decades(-18, 0)),
        "Gp2": zero_or(decades(-18, 0)),
        "Iph": zero_or(decades(-9, 1)),
        "temperature": st.floats(70, 500),
    }
)


def implicit(given_value, known, *, Is, n, Rs, Gp1, Gp2, Iph, temperature):
    """V, I and dI/dV by bisecting the circuit's equations in 60 digits, with no Lambert W."""
    with mp.workdps(60):
        a = mp.mpf(n) * temperature * mp.mpf("1.380649e-23") / mp.mpf("1.602176634e-19")

        def terminals(junction_V):
            branch = Is * mp.expm1(junction_V / a) + Gp1 * junction_V - Iph
            v = junction_V + Rs * branch
            return {"v": v, "i": branch + Gp2 * v}

        low, high = mp.mpf(-1e22), mp.mpf(2000)
        for _ in range(220):
            middle = (low + high) / 2
            low, high = (middle, high) if terminals(middle)[known] < given_value else (low, middle)
        slope = Is / a * mp.exp(low / a) + Gp1
        point = terminals(low)
        return float(point["v"]), float(point["i"]), float(slope / (1 + Rs * slope) + Gp2)


@given(DEVICES, either_sign(decades(-12, 3)))
def test_current_and_conductance_solve_the_implicit_equation(device, v):
    if device["Rs"] == 0:
        v = min(v, 3.0)
    _, i, slope = implicit(v, "v", **device)
    assert model.current(v, **device) == pytest.approx(i, rel=1e-12, abs=1e-13 * device["Iph"])
    assert model.conductance(v, **device) == pytest.approx(slope, rel=1e-11, abs=1e-300)


@given(DEVICES, either_sign(decades(-15, 1)))
def test_voltage_solves_the_implicit_equation(device, i):
    if device["Gp1"] == device["Gp2"] == 0:
        i = abs(i)
    v, _, slope = implicit(i, "i", **device)
    # One rounding of the current moves the true voltage by this much.
    conditioning = 1e-15 * (abs(i) + device["Iph"]) / max(slope, 1e-300)
    assert model.voltage(i, **device) == pytest.approx(v, rel=1e-12, abs=conditioning)


def test_the_papers_test_case_holds_up_to_a_kilovolt():
    device = {"Is": 1e-12, "n": 1, "Rs": 1e3, "Gp1": 1e-6, "Gp2": 0, "Iph": 0, "temperature": 300}
    volts = [-1000, -1, 0.1, 0.5, 1, 18, 19, 1000]
    expected = [implicit(v, "v", **device)[1] for v in volts]
    np.testing.assert_allclose(model.current(volts, **device), expected, rtol=1e-13)
    np.testing.assert_allclose(model.voltage(expected, **device), volts, rtol=1e-13)


def test_the_junction_is_solved_to_its_last_digits():
    rng = np.random.default_rng(0)
    c = 10 ** rng.uniform(-30, 6, 2000)
    near = 10 ** rng.uniform(-6, 2, c.size) * rng.choice([-0.01, 1], c.size)
    b = near + c * np.expm1(near)
    with mp.workdps(40):
        for root, k, total in zip(solve_junction(b, c), c, b, strict=True):
            u = mp.mpf(root)
            error = (u + k * mp.expm1(u) - total) / (1 + k * mp.exp(u))
            assert abs(error) < 3 * np.finfo(float).eps * abs(root)


def test_a_lit_module_agrees_with_pvlib():
    v = np.linspace(-5, 24, 60)
    a = 36 * 1.3 * 318.15 * 1.380649e-23 / 1.602176634e-19
    theirs = pvsystem.i_from_v(v, 1.03, 3e-7, 1.2, 900, a)
    ours = model.current(
        v, Is=3e-7, n=1.3, Rs=1.2, Gp1=1 / 900, Iph=1.03, temperature=318.15, cells=36
    )
    np.testing.assert_allclose(ours, -theirs, rtol=1e-11)


def test_limits_that_have_no_finite_answer_are_quiet():
    assert model.current(1000, Is=1e-12, n=1) == np.inf
    assert np.isnan(model.voltage(-1e-9, Is=1e-12, n=1))
    assert model.current(0, Is=1e-6, n=1, Rs=1e5, Gp1=1e-3) == 0


def test_parameters_broadcast():
    currents = model.current([[0.3], [0.6]], Is=1e-12, n=1.5, Rs=[0, 10, 1e3])
    assert currents.shape == (2, 3)
    assert currents[1, 2] == model.current(0.6, Is=1e-12, n=1.5, Rs=1e3)


@pytest.mark.parametrize("wrong", [{"Is": 0}, {"n": np.nan}, {"Rs": -1}, {"temperature": -20}])
def test_an_unphysical_parameter_is_refused_by_name(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        model.current(0.5, **{"Is": 1e-12, "n": 1, **wrong})


@pytest.mark.parametrize("equation", [model.current, model.voltage, model.conductance])
@pytest.mark.parametrize("name", ["Is", "n", "Rs", "Gp1", "Gp2", "Iph"])
def test_long_arrays_give_what_short_ones_do(equation, name):
    device = {"Is": 1e-12, "n": 1.5, "Rs": 10.0, "Gp1": 0.0, "Gp2": 0.0, "Iph": 0.0}
    choices = [device[name], device[name] * 2 + 1e-6]
    points = np.linspace(0, 1, 60_002)[::2, None]
    kept = points.copy()
    whole = equation(points, **{**device, name: choices})
    for column, value in enumerate(choices):
        one = {**device, name: value}
        pieces = np.concatenate([equation(part, **one) for part in np.array_split(points, 3)])
        np.testing.assert_array_equal(whole[:, [column]], pieces)
        np.testing.assert_array_equal(equation(points, **one), pieces)
    np.testing.assert_array_equal(points, kept)
