"""One campaign, struck at a random moment and then resumed, judged by the bench's truth log."""

import json
import multiprocessing
import os
import random
import signal
import sys
import threading
import time
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

import numpy as np
import tomli_w

import thermiv
from thermiv.clock import FollowedClock
from thermiv.daemon.runner.job import Job
from thermiv.drivers.sim.process import BenchProcess
from thermiv.drivers.sim.settings import Fault

FAULTS = get_args(Fault.model_fields["kind"].annotation)
SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGKILL", "SIGKILL-group", "SIGSTOP")
STRIKES = (*FAULTS, *SIGNALS)
# Seven, which shares no factor with the number of strikes, so that every pair comes up.
RIGS = (
    {},
    {"source": "keithley2450", "stage": "keithley2510"},
    {"source": "keithley2600", "one_connection": True},
    {"source": "keysight-b2900", "stage": "lakeshore33x"},
    {"source": "ni6221", "supply": "ni6221", "sensor": "ni6221"},
    {"source": "keithley2450"},
    {"one_connection": True},
)
TARGETS_C = [40, 70, 100]
CAMPAIGN = {
    "temperature": {"points_C": TARGETS_C},
    "sweep": {"start_V": 0.0, "stop_V": 0.7, "points": 41, "compliance_A": 0.004},
}
LIMITS_K = (278.15, 378.15)
# Short, so that some outages outlast them.
RECOVERY = {"source_wait_s": 60.0, "stage_wait_s": 20.0, "off_wait_s": 300.0}

# Pint, which PyMeasure loads on first use, cannot be loaded by two threads.
_one_at_a_time = threading.Lock()
# Forking a loaded interpreter spares each run a second of imports.
_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(
    ["thermiv.daemon.cli", "thermiv.daemon.runner.runner", "thermiv.daemon.presentation.progress"]
)


@dataclass
class Verdict:
    seed: int
    strike: str
    rig: str
    struck: bool = True
    resumed: bool = False
    # The stage's drive could not be reached, so nothing could have switched it off.
    unreachable: bool = False
    off_after_s: float | None = None
    past_limit_K: float = 0.0
    Eg_error_eV: float | None = None
    problems: list[str] = field(default_factory=list)


class Trial:
    def __init__(self, seed: int, folder: Path) -> None:
        self.rng, self.folder, self.path = random.Random(seed), folder, folder / "run.h5"
        self.strike = STRIKES[seed % len(STRIKES)]
        self.rig = RIGS[seed % len(RIGS)]
        self.verdict = Verdict(
            seed, self.strike, " ".join(map(str, self.rig.values())) or "default"
        )
        self.acknowledged: dict[int, thermiv.Curve] = {}
        self.fault: dict = {}

    def run(self) -> Verdict:
        keys = {**self.rig, "seed": self.verdict.seed, "log": "truth.jsonl"}
        self.bench = BenchProcess({"bench": keys, "recovery": RECOVERY}, self.folder)
        self.clock = FollowedClock(self.bench.clock_address)
        try:
            for name, tables in (("rig.toml", self.bench.rig), ("campaign.toml", CAMPAIGN)):
                (self.folder / name).write_text(tomli_w.dumps(tables), encoding="utf-8")
            self._first_run()
            self._resume()
            self._judge()
        finally:
            self.clock.close()
            self.bench.stop()
        return self.verdict

    def _first_run(self) -> None:
        with _one_at_a_time:
            job = Job.read(self.folder / "campaign.toml", self.folder / "rig.toml")
        at_s = self.rng.uniform(1, 0.65 * sum(job.step_durations_s))
        if self.strike in FAULTS:
            self.fault = {"at_s": at_s, "for_s": self.rng.choice([2.0, 10.0, 40.0, 150.0])}
            self.fault["on"] = self.rng.choice(["source", "stage"])
            if self.strike == "link-slow":
                # A slow link is waited out in real time.
                self.fault["for_s"] = min(self.fault["for_s"], 10.0)
            self.bench.inject(self.strike, **self.fault)
        runner = self._start("run", "campaign.toml", "--rig", "rig.toml", "--out", "run.h5")
        while runner.is_alive() and not (self.path.exists() and self.clock.now() >= at_s):
            time.sleep(0.02)
        self.verdict.struck = runner.is_alive()
        if self.strike in SIGNALS and runner.is_alive():
            self._signal(runner)
        self._await(runner)

    def _signal(self, runner) -> None:
        # A runner that lives on keeps the bench racing, so that a wait of 0.1 s for a core would
        # count as seconds. We hold it to real time, as it is by itself once the runner is gone.
        lives_on = self.strike in ("SIGINT", "SIGTERM", "SIGHUP")
        send = os.killpg if self.strike.endswith("group") else os.kill
        with self.clock.following() if lives_on else nullcontext():
            with suppress(ProcessLookupError):
                send(runner.pid, getattr(signal, self.strike.removesuffix("-group")))
            sent_s, began = self.clock.now(), time.monotonic()
            while _is_on(self._truth()[-1]) and time.monotonic() < began + 15:
                time.sleep(0.02)
                if lives_on:
                    self.clock.sleep(max(sent_s + time.monotonic() - began - self.clock.now(), 0))
        self._acknowledge()
        self._time_to_off(sent_s, 5 if self.strike == "SIGSTOP" else 2, _is_on)
        if self.strike == "SIGSTOP":
            # Long enough for the guardian, even if all was off when the runner froze.
            runner.join(6)
            thawed_s = self.clock.now()
            if runner.is_alive():
                os.kill(runner.pid, signal.SIGCONT)
            self._await(runner)
            if any(_is_on(line) for line in self._truth() if line["t_s"] > thawed_s):
                self.verdict.problems.append("a thawed runner switched on again")

    def _resume(self) -> None:
        if _is_on(self._truth()[-1]):
            self.verdict.problems.append("an output was left on")
        self._acknowledge()
        if thermiv.open_run(self.path).state != "complete":
            self.verdict.resumed = True
            # By the morning the fault has passed and the block has cooled.
            with self.clock.following():
                self.clock.sleep(600)
            self._await(self._start("resume", "run.h5"))

    def _judge(self) -> None:
        verdict, run, truth = self.verdict, thermiv.open_run(self.path), self._truth()
        if _is_on(truth[-1]):
            verdict.problems.append("an output was left on at the end")
        if run.state != "complete" or sorted(run.sweeps) != list(range(1, len(TARGETS_C) + 1)):
            verdict.problems.append(f"ended {run.state} with {sorted(run.sweeps)}: {run.reason}")
        for number, then in self.acknowledged.items():
            now = run.sweeps.get(number)
            if now is None or not np.array_equal(now.current, then.current, equal_nan=True):
                verdict.problems.append(f"sweep {number} was lost or changed")
        if [round(c.metadata["temperature_set_K"] - 273.15) for c in run.curves] != TARGETS_C:
            verdict.problems.append("a sweep was doubled or left out")
        blocks = [line["block_K"] for line in truth]
        verdict.past_limit_K = max(max(blocks) - LIMITS_K[1], LIMITS_K[0] - min(blocks), 0)
        self._judge_reach(run, truth)
        if verdict.past_limit_K > 15 and not verdict.unreachable:
            verdict.problems.append(f"the block went {verdict.past_limit_K:.1f} K past a limit")
        self._judge_band_gap(run)

    def _judge_reach(self, run, truth) -> None:
        shares_a_board = self.rig.get("supply") == self.rig.get("source") == "ni6221"
        if self.strike != "link-drop" or not (self.fault["on"] == "stage" or shares_a_board):
            return
        back_s = self.fault["at_s"] + self.fault["for_s"]
        if self.verdict.struck and _line_at(truth, back_s - 1e-3)["stage_on"]:
            self.verdict.unreachable = True
            alarms = [event.time_s for event in run.events if "ALARM" in event.text]
            # An outage shorter than the time-outs is over before anyone can know of it.
            if self.fault["for_s"] > 5 and not any(t < self.fault["at_s"] + 6 for t in alarms):
                self.verdict.problems.append("no prompt alarm for an unreachable stage")
            self._time_to_off(back_s, 2, lambda line: line["stage_on"])

    def _judge_band_gap(self, run) -> None:
        gap, verdict = run.results.get("bandgap"), self.verdict
        # A sweep of a device that has fallen out is kept and flagged, and may leave too few.
        if self.strike.startswith("device") and (gap is None or gap.status != "ok"):
            return
        if gap is None or "Eg_cataldo" not in gap:
            verdict.problems.append("no band gap")
            return
        verdict.Eg_error_eV = gap["Eg_cataldo"].value - 1.117
        if not abs(verdict.Eg_error_eV) < (0.015 if "ni6221" in self.rig.values() else 0.005):
            verdict.problems.append(f"Eg is off by {verdict.Eg_error_eV:.4f} eV, {gap.status}")

    def _time_to_off(self, since_s, allowed_s, is_on) -> None:
        truth = self._truth()
        later = [_line_at(truth, since_s), *(line for line in truth if line["t_s"] > since_s)]
        off_s = next((line["t_s"] for line in later if not is_on(line)), np.inf)
        self.verdict.off_after_s = max(off_s - since_s, 0)
        if self.verdict.off_after_s > allowed_s:
            self.verdict.problems.append(f"off only after {self.verdict.off_after_s:.1f} s")

    def _acknowledge(self) -> None:
        with suppress(thermiv.InputError):
            self.acknowledged = {**thermiv.open_run(self.path).sweeps, **self.acknowledged}

    def _truth(self) -> list[dict]:
        text = (self.folder / "truth.jsonl").read_text(encoding="utf-8")
        return [json.loads(line) for line in text.split("\n")[:-1]]

    def _start(self, *arguments):
        process = _processes.Process(target=_thermiv, args=(self.folder, arguments))
        process.start()
        return process

    def _await(self, runner) -> None:
        runner.join(150)
        if runner.is_alive():
            runner.kill()
            runner.join()
            self.verdict.problems.append("the runner hung")
        if "Traceback" in (self.folder / "output.txt").read_text(encoding="utf-8"):
            self.verdict.problems.append("a traceback")


def _thermiv(folder, arguments) -> None:
    from thermiv.daemon.cli import main

    os.setsid()
    # Under nohup the runner would rightly ignore a hang-up.
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    os.chdir(folder)
    output = os.open("output.txt", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    sys.argv = ["thermiv", *arguments, "--no-plot", "--json"]
    main()


def _is_on(line) -> bool:
    return line["source_on"] or line["stage_on"]


def _line_at(truth, time_s):
    return [line for line in truth if line["t_s"] <= time_s][-1]
