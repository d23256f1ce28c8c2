import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import pvsystem
from scipy.integrate import solve_ivp

from thermiv import model
from thermiv.drivers.sim.settings import BenchSettings
from thermiv.drivers.sim.world import World


def world(ambient_C=47.8, **device):
    return World(BenchSettings.model_validate({"ambient_C": ambient_C, "device": device}))


@given(st.floats(-22, -4), st.floats(1, 2.2), st.floats(0, 1e3), st.floats(-10, 10))
def test_the_diode_agrees_with_the_closed_form(log_Is, n, Rs, volts):
    bench = world(Is_A=10**log_Is, n=n, Rs_ohm=Rs, Rth_K_per_W=0)
    point = bench.bias("voltage", volts, 0.1)
    exact = {"Is": 10**log_Is, "n": n, "Rs": Rs, "Gp2": 2.8e-6, "temperature": 320.95}
    assert point.current_A == pytest.approx(min(model.current(volts, **exact), 0.1), rel=1e-8)
    back = bench.bias("current", point.current_A, 11)
    assert back.voltage_V == pytest.approx(point.voltage_V, rel=1e-8)


def test_a_lit_cell_agrees_with_pvlib():
    cell = world(25, kind="solar", G_S=0.0, Rth_K_per_W=0)
    volts = np.linspace(0, 0.65, 14)
    theirs = pvsystem.i_from_v(volts, 0.035, 5e-10, 0.8, np.inf, 1.3 * 298.15 * 8.617333262e-5)
    ours = [cell.bias("voltage", v, 1).current_A for v in volts]
    np.testing.assert_allclose(ours, -theirs, rtol=1e-7)


def test_each_kind_of_device_follows_its_law():
    def saturation(ambient_C, **device):
        return -world(ambient_C, G_S=0.0, **device).bias("voltage", -2, 1).current_A

    inverse = (1 / 300.15 - 1 / 350.15) / 8.617333262e-5
    assert saturation(77) / saturation(27) == pytest.approx(math.exp(1.117 / 1.79 * inverse), 1e-4)
    richardson = (350.15 / 300.15) ** 2 * math.exp(0.69 * inverse)
    assert saturation(77, kind="schottky") == pytest.approx(2e-8 * richardson, rel=1e-3)
    assert saturation(27, kind="two-exponential") == pytest.approx(2e-10 + 1e-14, rel=1e-4)
    assert world(kind="resistor", R_ohm=50).bias("current", 0.01, 5).voltage_V == pytest.approx(0.5)


def test_the_junction_is_warmed_by_its_own_power():
    bench = world()
    bench.switch("source", True)
    for second in range(60):
        bench.timeline.run_until(second)
        warmed = bench.bias("current", 0.05, 2)
    as_warm = world(47.8 + 100 * warmed.voltage_V * 0.05, Rth_K_per_W=0).bias("current", 0.05, 2)
    assert warmed.voltage_V == pytest.approx(as_warm.voltage_V, rel=1e-7)


@pytest.mark.parametrize("amps", [3, -2.5])
def test_the_block_agrees_with_a_general_solver(amps):
    def rates(_, state):
        block, sink, sensor, device = state
        joule, conducted = amps**2 * 1.8, 0.29 * (sink - block)
        return [
            (2 * (0.051 * amps * block + joule + conducted) - 0.03 * (block - 298.15)) / 58,
            (-0.051 * amps * sink + joule - conducted - (sink - 298.15) / 0.5) / 150,
            (block - sensor) / 3,
            (block - device) / 8,
        ]

    bench = world(25, lag_s=8)
    bench.drive_peltier(amps)
    bench.timeline.run_until(40)
    block = bench.block
    expected = solve_ivp(rates, (0, 40), [298.15] * 4, rtol=1e-10).y[:, -1]
    found = [block.block_K, block.sink_K, block.sensor_K, block.device_K]
    np.testing.assert_allclose(found, expected, atol=1e-3)
