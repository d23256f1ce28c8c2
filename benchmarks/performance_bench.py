"""Runs a campaign on a bench, and judges it by the truth log and by the physical floor."""

import json
import math
import tempfile
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import tomli_w
from scipy.integrate import solve_ivp

from thermiv.constants import kelvin
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.rigs.tuning import autotune
from thermiv.daemon.runner.job import Job
from thermiv.daemon.runner.runner import Runner
from thermiv.drivers.sim.settings import BenchSettings

TEN_STEPS_C = list(range(10, 101, 10))
SWEEP = {"start_V": 0.0, "stop_V": 0.8, "points": 101, "compliance_A": 0.004}
TOLERANCE_K = 0.05
# What the bench's rig allows the Peltier modules.
HEATING_A, COOLING_A = 3.0, 2.5


@dataclass(frozen=True)
class Outcome:
    """Times are by the bench's clock. All that is not sweeping counts as settling."""

    duration_s: float
    sweeping_s: float
    error_K: float
    overshoot_K: float
    estimate_s: float = math.nan

    @property
    def settling_s(self):
        return self.duration_s - self.sweeping_s


def floor_s(bench, targets_C=TEN_STEPS_C):
    """Full drive, then a perfect hold until the device is within the tolerance, at each step.

    It takes the bench's constants, and integrates the block's equations afresh with SciPy.
    """
    settings = BenchSettings(**bench)
    block, lag_s, room = settings.block, settings.device.lag_s, kelvin(settings.ambient_C)
    S, R, K = block.seebeck_V_per_K, block.module_ohm, block.module_W_per_K

    def passive_W(Tb, Ts):
        return 2 * K * (Ts - Tb) - block.loss_W_per_K * (Tb - room)

    def rates(_, state, target, amps):
        Tb, Ts, Td = state
        if amps is None:
            amps = (math.sqrt((S * Tb) ** 2 - R * passive_W(Tb, Ts)) - S * Tb) / R
        into_block = 2 * S * amps * Tb + amps**2 * R + passive_W(Tb, Ts)
        into_sink = amps**2 * R / 2 - S * amps * Ts - K * (Ts - Tb)
        into_sink -= (Ts - room) / block.sink_K_per_W
        return (
            into_block / block.heat_capacity_J_per_K,
            into_sink / block.sink_capacity_J_per_K,
            (Tb - Td) / lag_s,
        )

    def arrival(_, state, target, amps):
        return state[0] - target

    arrival.terminal = True
    state, total_s = [room] * 3, 0.0
    for target in map(kelvin, targets_C):
        full = HEATING_A if target > state[0] else -COOLING_A
        ramp = solve_ivp(rates, (0, 3600), state, args=(target, full), events=arrival, rtol=1e-8)
        hold_s = lag_s * math.log(max(abs(ramp.y[2, -1] - target) / TOLERANCE_K, 1))
        state = solve_ivp(rates, (0, hold_s), ramp.y[:, -1], args=(target, None), rtol=1e-8).y[
            :, -1
        ]
        total_s += ramp.t_events[0][0] + hold_s
    return total_s


def against_truth(log, sweeps):
    """The worst error of a recorded temperature, and the block's worst overshoot.

    Each sweep is the time of its middle, its set-point and its recorded temperature.
    """
    lines = [json.loads(line) for line in log.read_text(encoding="utf-8").splitlines()]
    t, block, device = np.array([[x["t_s"], x["block_K"], x["device_K"]] for x in lines]).T
    errors = [abs(recorded - np.interp(time_s, t, device)) for time_s, _, recorded in sweeps]
    overshoots = [
        (np.sign(target - start) * (block[(t > since_s) & (t <= until_s)] - target)).max()
        for (since_s, start, _), (until_s, target, _) in pairwise([(0, block[0], 0), *sweeps])
    ]
    return max(errors), max(*overshoots, 0.0)


def run_campaign(bench, targets_C=TEN_STEPS_C, *, tune=False, fit=False, **temperature):
    """`bench` is a [bench] table, and `temperature` holds more keys of the campaign's."""
    campaign = {"temperature": {"points_C": targets_C, **temperature}, "sweep": SWEEP}
    if not fit:
        campaign["extract"] = {"sweep": [], "run": []}
    rig = {"bench": {**bench, "log": "truth.jsonl"}}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        campaign_path, rig_path = folder / "campaign.toml", folder / "bench.toml"
        campaign_path.write_text(tomli_w.dumps(campaign), encoding="utf-8")
        rig_path.write_text(tomli_w.dumps(rig), encoding="utf-8")
        if tune:
            rig["stage"] = autotune(RigFile.read(rig_path), lambda _: None).tables
            rig_path.write_text(tomli_w.dumps(rig), encoding="utf-8")
        job = Job.read(campaign_path, rig_path)
        run = Runner(job, folder / "run.h5").run()
        if run.state != "complete":
            raise RuntimeError(f"The run on {bench} ended early: {run.reason}")
        sweeps = [
            (curve.metadata["time_s"], curve.metadata["temperature_set_K"], curve.temperature)
            for curve in run.curves
        ]
        return Outcome(
            run.duration_s,
            sum(curve.metadata["duration_s"] for curve in run.curves),
            *against_truth(folder / "truth.jsonl", sweeps),
            estimate_s=sum(job.step_durations_s),
        )


def random_stage(seed):
    """A third to three times the default heat capacity and sensor lag, and any device's lag."""
    rng = np.random.default_rng(seed)
    capacity, sensor_lag = (3 ** rng.uniform(-1, 1, 2) * (58, 3)).tolist()
    return {
        "seed": seed,
        "ambient_C": round(rng.uniform(15, 35), 1),
        "block": {"heat_capacity_J_per_K": round(capacity), "sensor_lag_s": round(sensor_lag, 1)},
        "device": {"lag_s": round(60 ** rng.uniform(), 1)},
    }
