"""The guards and controllers on the bench's physics, with no sockets, so that many cases run."""

import random
from itertools import product

import pytest

from thermiv.drivers.control.guards import Guards, GuardSettings
from thermiv.drivers.limits import Limits
from thermiv.drivers.roles import StageReading
from thermiv.drivers.sim.default_tuning import TUNED
from thermiv.drivers.sim.settings import BenchSettings
from thermiv.drivers.sim.world import World
from thermiv.drivers.stages.peltier import PeltierSettings
from thermiv.errors import SafetyTrip

DWELL_S = 150
EITHER_CONTROLLER = pytest.mark.parametrize("tuning", [{}, TUNED], ids=["untuned", "tuned"])


def drive(
    targets_C,
    tuning=None,
    *,
    fault=None,
    at_s=0,
    noise_K=0.003,
    max_A=3.0,
    dwell_s=DWELL_S,
    sticks_within_K=0,
    **bench,
):
    """Gives the trip's sentence or None, and how far past a limit the block ever was."""
    world = World(BenchSettings.model_validate(bench))
    guards = Guards(GuardSettings(), Limits(), response_s=8)
    limits = {"supply": {}, "sensor": {}, "max_heating_A": max_A, "max_cooling_A": 2.5}
    pid = PeltierSettings.model_validate({**limits, **(tuning or {})}).controller(296.15)
    noise, amps, past_K = random.Random(1), 0.0, -99.0
    if fault:
        world.timeline.at(at_s, lambda: world.set_fault(fault, True))
    for tick in range(4 * dwell_s * len(targets_C)):
        world.timeline.run_until(tick / 4)
        block, target_K = world.block, 273.15 + targets_C[tick // (4 * dwell_s)]
        past_K = max(past_K, block.block_K - 378.15, 278.15 - block.block_K)
        if abs(block.sensor_K - target_K) < sticks_within_K:
            world.set_fault("sensor-stuck", True)
        read_K = block.sensor_K + noise.gauss(0, noise_K)
        reading = StageReading(read_K, amps, amps / (max_A if amps > 0 else 2.5), block.sink_K)
        try:
            target_K = guards.check(world.now, target_K, reading)
        except SafetyTrip as trip:
            return str(trip), past_K
        amps = pid.step(world.now, target_K, read_K)
        world.drive_peltier(amps)
    return None, past_K


@pytest.mark.parametrize(
    ("capacity", "tuning"), [(19, {}), (29, {}), (58, {}), (116, {}), (174, {}), (58, TUNED)]
)
def test_a_healthy_stage_never_trips(capacity, tuning):
    for seed in range(6):
        rng = random.Random(seed)
        targets = [rng.choice([5, 105, rng.uniform(5, 105)]) for _ in range(5)]
        block = {
            "heat_capacity_J_per_K": capacity,
            "sensor_lag_s": 3 if tuning else rng.uniform(1, 5),
        }
        trip, _ = drive(
            targets,
            tuning,
            block=block,
            ambient_C=rng.uniform(15, 32),
            noise_K=rng.choice([0, 0.003, 0.02]),
            dwell_s=rng.choice([20, 60, 300]),
        )
        assert trip is None, (seed, trip)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("sensor-stuck", "stuck|off the block"),
        ("sensor-detached", "off the block|sensor"),
        ("peltier-reversed", "reversed"),
    ],
)
@EITHER_CONTROLLER
def test_a_fault_at_any_moment_trips_before_harm(fault, words, tuning):
    for seed in range(30):
        rng = random.Random(seed)
        targets = [*rng.choices([5, 10, 20, 25, 30, 60, 95, 100, 105], k=2), 40, 60]
        trip, past_K = drive(targets, tuning, fault=fault, at_s=rng.uniform(0, 2 * DWELL_S))
        assert past_K < 15, (seed, trip)
        assert any(word in trip for word in words.split("|")), (seed, trip)


def test_reversed_wiring_is_named_first():
    assert "whether the Peltier's polarity is reversed" in drive([60], fault="peltier-reversed")[0]


def test_a_dead_fan_shows_at_the_heat_sink():
    assert "fan" in drive([5], fault="fan-dead", dwell_s=3000)[0]


def test_a_target_out_of_reach_trips():
    assert "out of reach" in drive([100], max_A=0.5, dwell_s=2000)[0]


@pytest.mark.parametrize("ambient_C", [-5, 0])
def test_a_block_that_starts_outside_the_limits_may_come_in(ambient_C):
    assert drive([20], ambient_C=ambient_C)[0] is None


@EITHER_CONTROLLER
def test_a_sensor_that_sticks_during_a_long_hold_trips(tuning):
    for at_s in range(300, 312):
        trip, past_K = drive([100], tuning, fault="sensor-stuck", at_s=at_s, dwell_s=3000)
        assert past_K < 15, trip


@pytest.mark.parametrize("capacity", [29, 58, 116])
@pytest.mark.parametrize(
    "tuning", [{}, TUNED, {"pid": {"gain_A_per_K": 0.4, "integral_s": 15.0, "derivative_s": 0.0}}]
)
def test_a_sensor_that_sticks_just_as_it_arrives_trips(tuning, capacity):
    block = {"heat_capacity_J_per_K": capacity}
    for target_C, within_K in product((5, 105), (0.02, 0.05, 0.1)):
        trip, past_K = drive([target_C], tuning, sticks_within_K=within_K, dwell_s=600, block=block)
        assert past_K < 15, (target_C, within_K, trip)
