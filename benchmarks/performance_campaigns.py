"""Settling, accuracy, estimates and the pace of sweeps, all on simulated benches."""

import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from performance_bench import SWEEP, floor_s, random_stage, run_campaign
from performance_script import HAND_TUNED_PID, PI, run_script

from thermiv.clock import Clock, FollowedClock
from thermiv.drivers.rig import Rig
from thermiv.drivers.sim.process import BenchProcess
from thermiv.drivers.sim.workbench import MODELS
from thermiv.procedures.settings import SweepSettings

# Small and large, up and down, and above any room, since a Lake Shore only heats.
FOUR_STEPS_C = [40, 50, 80, 70]
LAGS_S = (1, 10, 35, 60)
STAGES = 20


def _is_accurate(outcome):
    return outcome.error_K <= 0.1 and outcome.overshoot_K < 1


def _figures(outcome, floor):
    return (
        f"{outcome.duration_s:.0f} s, settling {outcome.settling_s:.0f} s = "
        f"{outcome.settling_s / floor:.2f} × {floor:.0f} s, error {outcome.error_K:.3f} K, "
        f"overshoot {outcome.overshoot_K:.2f} K"
    )


def _estimate(name, outcome):
    miss = outcome.estimate_s / outcome.duration_s - 1
    figures = f"{outcome.estimate_s:.0f} s for {outcome.duration_s:.0f} s: {miss:+.0%}"
    return f"estimate, {name}", figures, abs(miss) <= 0.2


def campaign(pool):
    slow = {"device": {"lag_s": 35}}
    ours = pool.submit(run_campaign, {}, fit=True)
    ours_slow = pool.submit(run_campaign, slow, device_lag_s=35)
    scripts = [
        (name, bench, pool.submit(run_script, bench, gains=gains))
        for name, bench, gains in (
            ("script, PI", {}, PI),
            ("script, PID", {}, HAND_TUNED_PID),
            ("script, PI, lag 35 s", slow, PI),
            ("script, PID, lag 35 s", slow, HAND_TUNED_PID),
        )
    ]
    outcome, floor = ours.result(), floor_s({})
    is_quick = outcome.settling_s <= 1.5 * floor and outcome.duration_s < 500
    yield "thermiv", _figures(outcome, floor), is_quick and _is_accurate(outcome)
    yield _estimate("default bench", outcome)
    outcome = ours_slow.result()
    yield "thermiv, lag 35 s", _figures(outcome, floor_s(slow)), _is_accurate(outcome)
    yield _estimate("lag 35 s, stated", outcome)
    for name, bench, script in scripts:
        yield name, _figures(script.result(), floor_s(bench)), None


def lags(pool):
    benches = [{"device": {"lag_s": lag_s}} for lag_s in LAGS_S]
    runs = [
        pool.submit(run_campaign, bench, FOUR_STEPS_C, device_lag_s=lag_s)
        for bench, lag_s in zip(benches, LAGS_S, strict=True)
    ]
    for lag_s, bench, run in zip(LAGS_S, benches, runs, strict=True):
        outcome = run.result()
        figures = _figures(outcome, floor_s(bench, FOUR_STEPS_C))
        yield f"lag {lag_s} s", figures, _is_accurate(outcome)
        yield _estimate(f"lag {lag_s} s, stated", outcome)


def stages(pool):
    benches = [random_stage(seed) for seed in range(STAGES)]
    runs = [
        pool.submit(run_campaign, b, FOUR_STEPS_C, tune=True, device_lag_s=b["device"]["lag_s"])
        for b in benches
    ]
    ratios, with_sensor, misses = [], [], []
    for bench, run in zip(benches, runs, strict=True):
        name = "{heat_capacity_J_per_K} J/K, lags {sensor_lag_s} and {lag_s} s, {ambient_C} °C"
        name = name.format(**bench, **bench["block"], **bench["device"])
        if run.exception():
            yield name, str(run.exception()), False
            continue
        outcome, floor = run.result(), floor_s(bench, FOUR_STEPS_C)
        ratios.append(outcome.settling_s / floor)
        slower_s = max(bench["block"]["sensor_lag_s"], bench["device"]["lag_s"])
        slower_floor = floor_s({**bench, "device": {"lag_s": slower_s}}, FOUR_STEPS_C)
        with_sensor.append(outcome.settling_s / slower_floor)
        misses.append(outcome.estimate_s / outcome.duration_s - 1)
        yield name, _figures(outcome, floor), ratios[-1] <= 2 and _is_accurate(outcome)
    within = sum(ratio <= 2 for ratio in ratios)
    figures = f"{within} of {STAGES}; median {median(ratios):.2f} ×, worst {max(ratios):.2f} ×"
    yield "within twice the floor", figures, None
    yield "over a floor that waits for the sensor too", f"at most {max(with_sensor):.2f} ×", None
    within = sum(abs(miss) <= 0.2 for miss in misses)
    figures = f"{within} of {STAGES} within 20%; {min(misses):+.0%} to {max(misses):+.0%}"
    yield "estimates, lags stated", figures, within == STAGES


def estimates(pool):
    benches = {
        "untuned block": {"block": {"heat_capacity_J_per_K": 70}},
        "keithley2510": {"stage": "keithley2510"},
        "lakeshore33x": {"stage": "lakeshore33x"},
        "ni6221": {"source": "ni6221", "supply": "ni6221", "sensor": "ni6221"},
    }
    runs = {name: pool.submit(run_campaign, bench, FOUR_STEPS_C) for name, bench in benches.items()}
    for name, run in runs.items():
        yield _estimate(name, run.result())


def sweeps(pool):
    smus = [source for source in MODELS["source"] if source != "ni6221"]
    for smu, (own_s, wall_s, cpu_s) in zip(smus, pool.map(_sweep_times_s, smus), strict=True):
        # One conversion for each point, of one mains cycle: the strictest way to count.
        share = (wall_s - own_s) / (SWEEP["points"] / 50)
        figures = f"{wall_s:.3f} s for {own_s:.3f} s, {1e3 * cpu_s:.0f} ms of CPU: {share:.1%}"
        yield f"overhead, {smu}", figures, share < 0.05


def _sweep_times_s(source):
    """A sweep by the bench's clock, which stands still while we work, and then in real time."""
    plan = SweepSettings(**SWEEP).plan()
    with ExitStack() as stack:
        bench = BenchProcess({"bench": {"source": source, "stage": "none"}}, Path())
        stack.callback(bench.stop)
        followed = FollowedClock(bench.clock_address)
        stack.callback(followed.close)
        with followed.following():
            own_s, _ = _best_sweep_s(Rig(bench.rig, followed), plan)
        return own_s, *_best_sweep_s(Rig(bench.rig, Clock()), plan)


def _best_sweep_s(rig, plan):
    rig.source.connect()
    times = []
    for _ in range(3):
        start_s, cpu_s = rig.clock.now(), time.process_time()
        rig.source.sweep(plan)
        times.append((rig.clock.now() - start_s, time.process_time() - cpu_s))
    rig.close()
    return min(times)
