"""Whether memory and the cost of a sweep stay steady through a long campaign.

    python benchmarks/long_run.py             # 1,000 sweeps in 12 simulated hours
    python benchmarks/long_run.py --many      # 10,000 short sweeps

Cost is the CPU time of the runner and the plugin process together, live band gap included.
"""

import argparse
import tempfile
import time
from pathlib import Path

import psutil
import tomli_w

import thermiv
from thermiv.daemon.runner.job import Job
from thermiv.daemon.runner.runner import Runner

SWEEP = {"start_V": 0.0, "stop_V": 0.7, "points": 161, "compliance_A": 0.004}
OVERNIGHT = {
    "cycles": 100,
    "temperature": {"points_C": [30, 40, 50, 60, 70, 80, 70, 60, 50, 40], "hold_s": 15},
    "sweep": SWEEP,
}
MANY = {
    "cycles": 25,
    "temperature": {"points_C": [point for point in (30, 50, 70, 50) for _ in range(100)]},
    "sweep": {**SWEEP, "points": 31, "nplc": 0.2},
}


class Meter:
    """Notes CPU time and memory whenever the count of sweeps has moved."""

    def __init__(self):
        self.rows = []
        self._processes = []

    def __call__(self, status):
        if status.activity in ("analysing", "saving", "switching off"):
            return
        if not self._processes:
            runner = psutil.Process()
            plugins = [child for child in runner.children() if "worker" in child.cmdline()[-1]]
            self._processes = [runner, *plugins]
        if not self.rows or status.taken > self.rows[-1][0]:
            cpu_s = sum(sum(process.cpu_times()[:2]) for process in self._processes)
            memory = [process.memory_info().rss / 1e6 for process in self._processes]
            self.rows.append((status.taken, cpu_s, *memory))

    def near(self, sweep):
        return min(self.rows, key=lambda row: abs(row[0] - sweep))

    def cost_ms(self, first, last):
        start, end = self.near(first), self.near(last)
        return 1000 * (end[1] - start[1]) / (end[0] - start[0])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--many", action="store_true")
    campaign = MANY if parser.parse_args().many else OVERNIGHT
    with tempfile.TemporaryDirectory() as name:
        folder, meter = Path(name), Meter()
        (folder / "campaign.toml").write_text(tomli_w.dumps(campaign), encoding="utf-8")
        (folder / "bench.toml").write_text("[bench]\n", encoding="utf-8")
        job = Job.read(folder / "campaign.toml", folder / "bench.toml")
        run = Runner(job, folder / "run.h5", on_status=meter).run()
        ended = psutil.Process().memory_info().rss / 1e6
        began = time.process_time()
        thermiv.open_run(run.path)
        opening_s, size_MB = time.process_time() - began, run.path.stat().st_size / 1e6
    sweeps = len(run.sweeps)
    # One whole cycle each, so that both windows hold the same steps.
    cycle = len(campaign["temperature"]["points_C"])
    early, late = meter.cost_ms(5, 5 + cycle), meter.cost_ms(sweeps - 1 - cycle, sweeps - 1)
    gap = run.results["bandgap"]["Eg_cataldo"]
    print(f"{run.state}: {sweeps} sweeps in {run.duration_s / 3600:.1f} h, Eg {gap.value:.4f} eV")
    print(f"CPU for each sweep: {early:.0f} ms early, {late:.0f} ms late, {late / early:.2f} times")
    for sweep in (10, sweeps // 10, sweeps - 1):
        taken, _, runner_MB, plugins_MB = meter.near(sweep)
        print(f"Memory at sweep {taken}: runner {runner_MB:.0f} MB, plugins {plugins_MB:.0f} MB")
    print(f"After joining the file: runner {ended:.0f} MB")
    print(f"The file has {size_MB:.0f} MB, and opens in {opening_s:.1f} s of CPU")


if __name__ == "__main__":
    main()
