import numpy as np
import pytest
from pvlib.pvsystem import i_from_v

import thermiv
from thermiv import model

TRUTH = {"Is": 1e-12, "n": 1.4, "Rs": 5, "G": 1e-7}
CIRCUIT = {"Is": 1e-12, "n": 1.4, "Rs": 5, "Gp2": 1e-7}


def fit(curve, **options):
    return thermiv.extract("diode", curve, **options)


def said(result):
    return " ".join(result.messages)


def assert_right(result, names=TRUTH):
    assert result.status == "ok", result.messages
    assert result["n"].value == pytest.approx(1.4, rel=0.01)
    for name in names:
        assert abs(result[name].value - TRUTH[name]) < 4 * result[name].sigma, name


def test_exact_data_give_exact_values_with_units(sweep):
    result = fit(thermiv.Curve(*sweep, 300.15))
    assert result.status == "ok"
    assert all("self-heating" in message for message in result.messages)
    assert {name: result[name].value for name in result} == pytest.approx(TRUTH, rel=1e-6, abs=0)
    assert [result[name].unit for name in TRUTH] == ["A", "", "ohm", "S"]
    assert result.arrays["covariance"][0, 0] ** 0.5 == pytest.approx(result["Is"].sigma / 1e-12)


def test_a_string_of_cells_from_pvlib_gives_n_per_cell():
    v = np.linspace(1, 26, 120)
    i = -i_from_v(v, 0, 2e-9, 0.8, np.inf, 1.3 * 36 * 0.0258649)
    result = fit(thermiv.Curve(v, i, 300.15, cells=36))
    assert result.status == "ok"
    assert [result[k].value for k in ("Is", "n", "Rs")] == pytest.approx([2e-9, 1.3, 0.8], rel=1e-4)


def test_random_diodes_are_found_with_error_bars_that_hold(devices, rng):
    fits = [(truth, fit(curve)) for truth, curve in (devices.random_diode(rng) for _ in range(300))]
    assert all(result.status == "ok" for _, result in fits)
    assert max(abs(result["n"].value / truth["n"] - 1) for truth, result in fits) < 0.01
    for name in TRUTH:
        covered = [abs(r[name].value - truth[name]) < 1.96 * r[name].sigma for truth, r in fits]
        assert 0.92 <= np.mean(covered) <= 0.985, name


@pytest.mark.parametrize(
    "v",
    [
        np.linspace(-3, 0.9, 300),
        np.linspace(0.6, 0.9, 60),
        np.linspace(0, 0.9, 16),
        np.tile(np.linspace(0, 0.9, 30), 10),
        model.voltage(np.geomspace(1e-9, 1e-2, 100), **CIRCUIT),
        model.voltage(np.linspace(0, 1e-2, 100), **CIRCUIT),
    ],
    ids=["reverse", "high", "coarse", "repeated", "log-current", "linear-current"],
)
def test_any_kind_of_sweep(v, measure):
    assert_right(fit(measure(v, model.current(v, **CIRCUIT))))


def test_a_log_sweep_that_starts_in_a_large_shunt(measure):
    circuit = {"Is": 3.6e-16, "n": 1.18, "Rs": 66, "Gp2": 5.5e-7}
    i = np.geomspace(1e-9, 1e-2, 200)
    for _ in range(20):
        assert fit(measure(model.voltage(i, **circuit), i))["n"].value == pytest.approx(
            1.18, rel=0.003
        )


def test_the_mask_follows_shuffled_flagged_and_missing_points(sweep, measure, rng):
    v, i = sweep
    flags = np.arange(200) % 17 == 3
    i = np.where(flags, 9.9e37, i)
    i[100] = np.nan
    order = rng.permutation(200)
    result = fit(measure(v[order], i[order], point_flags=flags[order]))
    assert_right(result)
    used = result.arrays["used"][np.argsort(order)]
    assert not used[flags].any()
    assert not used[100]
    assert used.sum() > 180


def test_voltage_noise_on_repeated_currents(rng):
    i = np.tile(np.geomspace(1e-8, 1e-2, 25), 12)
    v = model.voltage(i, **CIRCUIT) + 5e-4 * rng.normal(size=len(i))
    result = fit(thermiv.Curve(v, i, 300.15))
    assert_right(result)
    assert result.arrays["used"].mean() > 0.95


def test_unflagged_current_compliance_is_left_out(sweep, measure):
    v, i = sweep
    result = fit(measure(v, np.minimum(i, 1e-4), relative=5e-4))
    assert_right(result)
    assert not result.arrays["used"][i > 1e-4].any()
    assert "compliance" in said(result)


def test_unflagged_voltage_compliance_is_left_out(sweep, measure):
    v, i = sweep
    result = fit(measure(np.minimum(v, 0.7), i))
    assert_right(result)
    assert not result.arrays["used"][v > 0.7].any()


@pytest.mark.parametrize("offset", [-5e-8, 5e-8])
def test_a_zero_offset_is_found(sweep, measure, offset):
    result = fit(measure(sweep[0], sweep[1] + offset))
    assert_right(result)
    assert result.arrays["offset"] == pytest.approx([offset], rel=0.01)


def test_the_noise_floor_is_not_used(sweep, measure):
    v, i = sweep
    result = fit(measure(v, i, floor=1e-7))
    assert_right(result)
    assert not result.arrays["used"][i < 1e-7].any()
    assert result.arrays["noise_floor"][i < 1e-7].all()
    assert result.arrays["used"][i > 1e-6].all()


def test_rounded_currents(sweep):
    assert_right(fit(thermiv.Curve(sweep[0], np.round(sweep[1], 6), 300.15)))


def test_rounded_voltages_whose_error_creeps(measure):
    v = 0.00502 * np.arange(180)
    assert_right(fit(measure(np.round(v, 3), model.current(v, **CIRCUIT))))


def test_outliers_are_left_out(sweep, measure):
    v, i = sweep
    wild = [20, 90, 130, 160, 199]
    i[wild] *= [1e4, -1, 1.1, 0, 3]
    result = fit(measure(v, i))
    assert_right(result)
    assert not result.arrays["used"][wild].any()
    assert "Outliers left out: 5" in said(result)


def test_breakdown_is_left_out(measure):
    v = np.linspace(-5, 0.9, 300)
    result = fit(measure(v, model.current(v, **CIRCUIT) - 1e-3 * np.exp(-(v + 5) / 0.1)))
    assert_right(result)
    assert not result.arrays["used"][v < -4.5].any()


def test_high_injection_is_left_out_and_named(measure):
    v = np.linspace(0, 1.2, 200)
    ideal = model.current(v, Is=1e-12, n=1.4)
    curve = measure(v, ideal / np.sqrt(1 + ideal / 1e-3))
    result = fit(curve)
    assert result.status == "ok"
    assert result["n"].value == pytest.approx(1.4, rel=0.005)
    assert "high injection" in said(result)
    assert fit(curve, tolerance=0.1).arrays["used"].sum() > result.arrays["used"].sum()


def test_a_second_exponential_is_named_and_widens_the_error_bar(measure):
    v = np.linspace(0, 0.8, 200)
    result = fit(measure(v, model.current(v, Is=1e-15, n=1) + model.current(v, Is=1e-11, n=2)))
    assert "second exponential" in said(result)
    assert abs(result["n"].value - 1) < 2 * result["n"].sigma < 0.04


def test_undetermined_rs_and_g_are_said_and_can_still_be_drawn(measure):
    v = np.linspace(0.3, 0.55, 80)
    i = model.current(v, Is=1e-12, n=1.4, Rs=0.01)
    result = fit(measure(v, i, floor=1e-12))
    assert_right(result, ["Is", "n"])
    assert "Rs is undetermined" in said(result)
    assert "G is undetermined" in said(result)
    Is, n, Rs, G = (result[name].value for name in TRUTH)
    assert model.current(v, Is=Is, n=n, Rs=Rs, Gp2=G) == pytest.approx(i, rel=0.01)


def test_a_sweep_that_barely_shows_the_junction_is_doubtful(measure):
    v = np.linspace(0, 0.3, 60)
    result = fit(measure(v, model.current(v, **CIRCUIT)))
    assert result.status == "doubtful"
    assert "poorly determined" in said(result)


def test_millivolts_taken_for_volts_are_doubtful(sweep, measure):
    assert "implausible" in said(fit(measure(sweep[0] * 1000, sweep[1])))


def test_stray_light_is_doubtful(sweep, measure):
    result = fit(measure(sweep[0], sweep[1] - 2e-5))
    assert result.status == "doubtful"
    assert "light" in said(result)


def test_the_thermometer_enters_the_error_of_n(sweep):
    result = fit(thermiv.Curve(*sweep, 300.15, temperature_sigma=3))
    assert result["n"].sigma == pytest.approx(0.014, rel=0.01)


def test_a_realistic_smu_costs_no_points_and_leaves_honest_error_bars(devices, rng):
    for curve in devices.smu_campaign(rng, devices.CATALDO):
        result = fit(curve)
        assert result.status == "ok"
        assert result.arrays["used"].sum() >= curve.valid.sum() - 2
        assert abs(result["n"].value - 1.79) < 10 * result["n"].sigma < 0.005 * 1.79


@pytest.mark.parametrize("tolerance", [0, -1, float("nan"), "1%"])
def test_a_bad_tolerance_is_refused(sweep, tolerance):
    assert "give a fraction" in said(fit(thermiv.Curve(*sweep), tolerance=tolerance))


def test_a_second_exponential_leaves_no_wrong_n_ok(devices, rng):
    fits = [
        (t["n"], fit(curve)) for t, curve in (devices.recombining_diode(rng) for _ in range(60))
    ]
    ok = [(n, result["n"]) for n, result in fits if result.status == "ok"]
    assert len(ok) > 20
    assert max(abs(found.value / n - 1) for n, found in ok) < 0.01
    assert np.mean([abs(found.value - n) < 1.96 * found.sigma for n, found in ok]) > 0.92


def test_a_slow_ripple_widens_the_error_bars(sweep, measure, rng):
    v, i = sweep
    errors = []
    for _ in range(30):
        wave = np.sin(2 * np.pi * (rng.uniform(2, 6) * v + rng.uniform()))
        n = fit(measure(v, i * (1 + 0.003 * wave), relative=3e-4))["n"]
        errors.append(abs(n.value - 1.4) / n.sigma)
    assert np.mean(np.less(errors, 1.96)) >= 0.9


@pytest.mark.parametrize("method", ["diode", "cataldo"])
def test_what_self_heating_takes_off_rs_is_said(devices, rng, method):
    (curve,) = devices.smu_campaign(rng, devices.CATALDO, [320.95], Rth=100)
    result = thermiv.extract(method, curve)
    assert 2.75 - result["Rs"].value == pytest.approx(0.1, abs=0.02)
    assert "about 0.1 ohm for each 100 K/W" in said(result)
    (curve,) = devices.smu_campaign(rng, devices.CATALDO | {"Rs": 50}, [320.95], Rth=100)
    assert "self-heating" not in said(thermiv.extract(method, curve))


def test_a_sweep_that_ends_in_the_shunt_leaves_no_wrong_n_ok(measure):
    v, statuses = np.linspace(0, 1, 200), []
    for Is in np.geomspace(3e-16, 1e-11, 40):
        result = fit(measure(v, model.current(v, Is=Is, n=2, Gp2=1e-6)))
        statuses.append(result.status)
        assert result["n"].value == pytest.approx(2, rel=0.01 if result.status == "ok" else 0.3)
    assert (statuses[0], statuses[-1]) == ("doubtful", "ok")
