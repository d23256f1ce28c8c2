import numpy as np
import pytest

import thermiv

TABLE_1 = {"Is": 10.5e-9, "n": 1.79, "Rs": 2.75, "G": 2.8e-6}
PRINTED_ERRORS = {"Is": 0.2e-9, "n": 0.009, "Rs": 0.05, "G": 0.05e-6}
T = 320.95


def assert_table_1(result, slack=1):
    assert result.status == "ok", result.messages
    assert result["iterations"].value <= 5
    for name, value in TABLE_1.items():
        assert result[name].value == pytest.approx(value, abs=slack * PRINTED_ERRORS[name]), name


@pytest.fixture
def table_1(devices):
    v = np.linspace(0, 0.72, 145)
    return v, devices.device_current(v, T, **devices.CATALDO)


def test_exact_data(table_1):
    assert_table_1(thermiv.extract("cataldo", thermiv.Curve(*table_1, T)), slack=0.01)


def test_the_papers_resolution(table_1, rng):
    v, i = table_1
    for _ in range(30):
        noisy_v = v + 3e-4 / 12**0.5 * rng.normal(size=len(v))
        noisy_i = i + np.hypot(1e-8, 5e-5 * i) * rng.normal(size=len(v))
        assert_table_1(thermiv.extract("cataldo", thermiv.Curve(noisy_v, noisy_i, T)), slack=3)


def test_a_realistic_smu(devices, rng):
    for _ in range(30):
        [curve] = devices.smu_campaign(rng, devices.CATALDO, [T])
        assert_table_1(thermiv.extract("cataldo", curve), slack=3)


def test_the_first_g_is_the_slope_of_the_first_few_points(table_1):
    v, i = table_1
    result = thermiv.extract("cataldo", thermiv.Curve(v, i, T), low_points=5)
    assert result.arrays["start"][3] == pytest.approx(v[1:6] @ i[1:6] / (v[1:6] @ v[1:6]))
    errors = np.abs(result.arrays["history"][:, 3] - TABLE_1["G"])
    assert len(errors) == result["iterations"].value
    assert (np.diff(errors) < 0).all()


def test_a_curve_that_leaves_the_model_is_doubtful(table_1):
    v, i = table_1
    result = thermiv.extract("cataldo", thermiv.Curve(v, i / np.sqrt(1 + i / 1e-4), T))
    assert result.status == "doubtful"
    assert "misses the curve" in " ".join(result.messages)


def test_a_sweep_without_low_currents_is_doubtful(table_1):
    v, i = table_1
    result = thermiv.extract("cataldo", thermiv.Curve(v[80:], i[80:], T))
    assert result.status == "doubtful"
    assert "starts too high" in " ".join(result.messages)


def test_a_zero_offset_widens_the_error_bars(table_1):
    v, i = table_1
    G = thermiv.extract("cataldo", thermiv.Curve(v, i + 2e-8, T))["G"]
    assert 0.1 * G.sigma < abs(G.value - TABLE_1["G"]) < 2 * G.sigma


def test_a_bad_count_is_refused(table_1):
    result = thermiv.extract("cataldo", thermiv.Curve(*table_1, T), low_points=0)
    assert "give a whole number" in result.messages[0]
