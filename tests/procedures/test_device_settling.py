import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from thermiv.drivers.sim.default_tuning import TUNED
from thermiv.procedures.thermometry import remaining_drift


@given(st.floats(1, 100), st.floats(0.3, 10), st.floats(-0.1, 0.1), st.integers(0, 99))
def test_the_drift_left_is_not_underestimated(lag_s, lags_waited, step_V, seed):
    times = np.arange(0, max(lag_s * lags_waited, 8), 0.4)
    volts = 0.5 + step_V * np.exp(-times / lag_s)
    noise = np.random.default_rng(seed).normal(0, 4e-6, len(times))
    true_V = abs(volts[-1] - 0.5)
    assert remaining_drift(list(times), list(volts + noise)).left_V > 0.8 * true_V - 2e-5


def test_a_slow_lag_is_not_hidden_by_a_quick_one():
    times = np.arange(0, 600, 0.4)
    volts = 0.018 * np.exp(-times / 3) + 0.002 * np.exp(-times / 60)
    ready = next(n for n in range(9, 1500) if remaining_drift(times[:n], volts[:n]).left_V < 1e-4)
    assert volts[ready] < 2e-4


def errors_K(lab, run):
    truth = lab.truth()
    return [
        curve["temperature_K"] - [t for t in truth if t["t_s"] <= curve["time_s"]][-1]["device_K"]
        for curve in run["curves"]
    ]


def test_a_slow_device_is_waited_for(lab):
    lab.campaign(temperature={"points_C": [24, 34]})
    lab.bench(device={"lag_s": 60})
    run = lab.run().json
    assert errors_K(lab, run) == pytest.approx([0, 0], abs=0.1)
    assert all(0.03 < curve["temperature_sigma_K"] < 0.1 for curve in run["curves"])
    assert run["warnings"] == []


@pytest.mark.parametrize(
    ("changes", "device", "words"),
    [
        ({"probe": False}, {}, "forbids the probe"),
        ({}, {"kind": "resistor"}, "does not fall with temperature"),
    ],
)
def test_settling_by_the_sensor_alone_is_said(lab, changes, device, words):
    lab.campaign(temperature={"points_C": [40], **changes})
    lab.bench(device=device)
    assert words in lab.run().json["warnings"][0]


def test_self_heating_is_warned_of(lab):
    lab.campaign(temperature={"points_C": [40]}, sweep={"stop_V": 1.0, "compliance_A": 0.1})
    lab.bench()
    run = lab.run().json
    assert run["curves"][0]["flags"] == ["self-heating"]
    assert "lower the compliance" in run["warnings"][0]


def test_a_ramp_limit_is_kept_and_the_estimate_knows_it(lab):
    lab.campaign(temperature={"points_C": [45], "ramp_C_per_min": 12})
    lab.bench()
    run = lab.run().json
    blocks = {line["t_s"]: line["block_K"] for line in lab.truth()}
    assert max(blocks[second + 10] - blocks[second] for second in range(100)) < 2.1
    estimate = lab.thermiv("run", "campaign.toml", "--rig", "bench.toml", "--dry-run", "--json")
    assert estimate.json["duration_s"] == pytest.approx(run["duration_s"], rel=0.2)


def test_the_default_bench_carries_what_autotune_finds(lab):
    path = lab.bench()
    path.write_text(f"# Mine.\n{path.read_text()}")
    path.chmod(0o660)
    mode = path.stat().st_mode
    assert lab.thermiv("autotune", "bench.toml").returncode == 0
    assert path.stat().st_mode == mode
    assert path.read_text().startswith("# Mine.")
    found = tomllib.loads(path.read_text())["stage"]
    for table, values in TUNED.items():
        assert found[table] == pytest.approx(values, rel=0.02)
    # The block's own constants: two modules of 0.051 V/K and 3.6 Ω on 58 J/K.
    assert found["model"]["pumping_K_per_s_A"] == pytest.approx(2 * 0.051 * 300 / 58, rel=0.02)
    assert found["model"]["joule_K_per_s_A2"] == pytest.approx(3.6 / 58, rel=0.02)
    assert not lab.is_on()
    assert all(278.15 < line["block_K"] < 378.15 for line in lab.truth())
