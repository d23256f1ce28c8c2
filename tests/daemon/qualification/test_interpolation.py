import numpy as np
import pytest

from thermiv import Curve
from thermiv.daemon.qualification.interpolation import current_at, voltage_at


def true_voltage(current):
    return 0.046 * np.log1p(current / 2e-9) + 2.75 * current


@pytest.mark.parametrize("points", [15, 61])
def test_between_readings_the_error_bar_tells_the_error(points):
    current = np.geomspace(1e-8, 4e-3, points)
    curve = Curve(true_voltage(current), current)
    for at_A in np.geomspace(3e-8, 3e-3, 23):
        voltage, read = voltage_at(curve, at_A), current_at(curve, true_voltage(at_A))
        assert abs(voltage.value - true_voltage(at_A)) < 2 * voltage.sigma + 1e-6 < 2e-3
        assert abs(read.value - at_A) < 2 * read.sigma + 1e-4 * at_A < 0.05 * at_A


@pytest.mark.parametrize("at_V", [-1, -0.5])
def test_the_error_bar_holds_the_noise(at_V):
    voltage, random = np.linspace(-1, 0, 41), np.random.default_rng(1)
    curves = [Curve(voltage, 1e-6 * voltage + random.normal(0, 1e-9, 41)) for _ in range(100)]
    sigmas = [current_at(curve, at_V).sigma for curve in curves]
    assert np.nanmedian(sigmas) == pytest.approx(1e-9, rel=0.2)


def test_hysteresis_shows_in_the_error_bar():
    found = current_at(Curve([0, 1, 2, 1, 0], [0, 1e-3, 2e-3, 1.2e-3, 0]), 1)
    assert (found.value, found.sigma) == pytest.approx((1.1e-3, 1e-4))


def test_a_level_that_the_source_just_missed_is_still_read():
    assert current_at(Curve([-4.9999, 0.7], [-1e-9, 1e-3]), -5).value == -1e-9
    assert voltage_at(Curve([0.61], [0.9999e-3]), 1e-3).value == 0.61
    assert current_at(Curve([0, 0.1, 0.199], [0, 0.1, 0.199]), 0.2).value == pytest.approx(0.2)


def test_nothing_is_read_from_beyond_the_valid_readings():
    curve = Curve([0, 1, 2, 3], [0, 1e-3, 2e-3, 2e-3], point_flags=[0, 0, 1, 1])
    assert (current_at(curve, 2), voltage_at(curve, 1.5e-3)) == (None, None)
    assert current_at(Curve([0], [0], point_flags=[2]), 0) is None
