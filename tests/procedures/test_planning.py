"""The durations that are expected here are those of whole runs on these benches."""

import pytest

from thermiv.drivers.rig import Rig
from thermiv.drivers.sim.server import describe_rig
from thermiv.procedures.planning import step_durations_s
from thermiv.procedures.settings import Campaign
from thermiv.settings import validate

SWEEP = {"start_V": 0.0, "stop_V": 0.8, "points": 101, "compliance_A": 0.004}


def estimate_s(bench, **temperature):
    tables = {"temperature": {"points_C": [30, 40, 70, 60], **temperature}, "sweep": SWEEP}
    return sum(step_durations_s(validate(Campaign, tables), Rig(describe_rig({"bench": bench}))))


@pytest.mark.parametrize(
    ("bench", "temperature", "measured_s"),
    [
        ({"block": {"heat_capacity_J_per_K": 59}}, {}, 417),
        ({"stage": "keithley2510"}, {}, 366),
        ({"stage": "lakeshore33x"}, {}, 301),
        ({}, {"device_lag_s": 20}, 519),
    ],
)
def test_the_estimate_is_within_a_fifth(bench, temperature, measured_s):
    assert estimate_s(bench, **temperature) == pytest.approx(measured_s, rel=0.2)


def test_a_weak_heater_is_expected_to_take_longer():
    tables = describe_rig({"bench": {"stage": "lakeshore33x"}})
    strong = Rig(tables).stage.settling_s(300, 320, 0.05)
    tables["stage"]["max_current_A"] = 0.8
    # 16 W takes 58 J/K up by 20 K in 72 s, even with no loss.
    assert Rig(tables).stage.settling_s(300, 320, 0.05) > max(strong, 72)


def test_with_no_probe_a_stated_lag_is_waited_out():
    held_s = estimate_s({}, probe=False, device_lag_s=30) - estimate_s({}, probe=False)
    assert held_s == pytest.approx(4 * (7 * 30 - 10))
    assert estimate_s({}, probe=False, device_lag_s=30, hold_s=10) == estimate_s({}, probe=False)


def test_a_step_of_nothing_has_an_estimate():
    assert 0 < estimate_s({}, points_C=[23, 23], device_lag_s=60) < 30
