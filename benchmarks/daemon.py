"""What the daemon costs: starting and listing with many runs, idling, and a full load.

python benchmarks/daemon.py [--runs 10000] [--idle 125] [--benches 8] [--clients 20]

It takes about five minutes. Wall times suffer from whatever else the computer does, so each is
given beside its processor time.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import tomli_w

from thermiv import Curve, Result, model, open_run
from thermiv.daemon import Client, Unreachable
from thermiv.daemon.service.home import Home
from thermiv.daemon.service.processes.reading import entry_of
from thermiv.daemon.service.runs.index import RunIndex
from thermiv.daemon.service.settings import Settings
from thermiv.daemon.service.shared import Shared
from thermiv.runfile.layout import Piece, to_bytes
from thermiv.runfile.run import Outcome, Setup

CAMPAIGN = {
    "temperature": {"start_C": 25, "stop_C": 60, "step_C": 1, "tolerance_C": 0.5, "hold_s": 2},
    "sweep": {"start_V": 0.0, "stop_V": 0.8, "points": 81, "compliance_A": 0.004},
}
LOAD_S = 60


def run_bytes(device, day, sweeps):
    voltage = np.linspace(0, 0.8, 161)
    current = model.current(voltage, Is=1e-8, n=1.8, Rs=3, temperature=300)
    fit = Result({"Is": 1e-8, "n": 1.8, "Rs": 3, "G": 0})
    curve = Curve(voltage, current, 300, results={"diode": fit})
    started = (datetime(2026, 1, 1, tzinfo=UTC) + timedelta(days=day)).isoformat()
    piece = Piece(
        setup=Setup("stored", device, started, sweeps),
        outcome=Outcome("complete", None, "pass", 60.0, started),
        sweeps=dict.fromkeys(range(1, sweeps + 1), curve),
        results={"bandgap": Result({"Eg_cataldo": 1.117, "Eg_vt": 1.2})},
    )
    return to_bytes(piece)


@contextmanager
def thermiv(*arguments):
    command = [sys.executable, "-m", "thermiv", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def until(condition, pause_s=0.05):
    deadline = time.monotonic() + 1800
    while time.monotonic() < deadline:
        with suppress(Unreachable):
            if condition():
                return
        time.sleep(pause_s)
    raise TimeoutError


def cpu_s(process):
    return sum(process.cpu_times()[:4])


def memory_MB(process):
    return sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]) / 1e6


def timed(label, call, daemon, count=50):
    """The median wait, and the mean processor time of the daemon and its helpers."""

    def spent_s():
        return sum(map(cpu_s, [daemon, *daemon.children(recursive=True)]))

    before, waits = spent_s(), []
    for _ in range(count):
        began = time.perf_counter()
        call()
        waits.append(time.perf_counter() - began)
    wall_ms, cpu_ms = 1e3 * statistics.median(waits), 1e3 * (spent_s() - before) / count
    print(f"{label}: {wall_ms:.0f} ms, {cpu_ms:.0f} ms of processor time")


@contextmanager
def started(home, label):
    began = time.monotonic()
    with thermiv("serve", "--home", home, "--port", 0) as daemon, Client(home=home) as client:
        until(lambda: client.request("GET", "/runs"))
        took_s = time.monotonic() - began
        print(f"{label}: answers after {took_s:.1f} s, {cpu_s(daemon):.1f} s of processor time")
        yield daemon, client


def index_copies(home, count, kinds):
    """The files are copies of a few, so their entries are too. That spares minutes of waiting."""
    entries = [entry_of(open_run(home.runs / f"{number}.h5")) for number in range(kinds)]
    shared = Shared(home, Settings(), None)
    index = RunIndex(shared)
    with closing(shared.database), shared.database.transaction():
        for number in range(count - 1):
            index.put(f"{number}.h5", index.stamp(f"{number}.h5"), entries[number % kinds])


def stored_runs(home, count, idle_s):
    (home / "runs").mkdir(parents=True)
    kinds = [run_bytes(f"D{number}", number, 1) for number in range(100)]
    for number in range(count - 1):
        (home / "runs" / f"{number}.h5").write_bytes(kinds[number % len(kinds)])
    (home / "runs" / "long.h5").write_bytes(run_bytes("long", 200, 1000))
    with started(home, f"First start, with {count:,} runs to index") as (daemon, client):

        def indexed():
            return client.request("GET", "/runs", limit=1)["total"]

        until(indexed, 1)
        helper = daemon.children()[0]
        first, before = indexed(), cpu_s(helper)
        until(lambda: indexed() >= min(first + 300, count), 1)
        each_ms = 1e3 * (cpu_s(helper) - before) / max(indexed() - first, 1)
        print(f"Indexing, in the background: {each_ms:.0f} ms of processor time for a short run")
    index_copies(Home(home), count, len(kinds))
    with started(home, "Next start") as (daemon, client):
        time.sleep(5)
        before = cpu_s(daemon)
        time.sleep(idle_s)
        share = (cpu_s(daemon) - before) / idle_s
        print(f"Idle: {memory_MB(daemon):.0f} MB with its children, and {share:.2%} of a core")
        for query in ({}, {"offset": count - 50}, {"device": "D7"}, {"search": "d7"}):
            timed(f"A page of 50 runs {query}", partial(client.runs, **query), daemon)
        run = client.runs(device="long")[0]["id"]

        def open_long():
            client.run(run)
            client.request("GET", f"/runs/{run}/curves", limit=1000, max_points=100)

        timed("All results and curves of 1,000 sweeps, at first", open_long, daemon, 1)
        timed("The same again", open_long, daemon, 3)


def poll(home, done, waits):
    with Client(home=home) as client:
        while not done.wait(1):
            began = time.perf_counter()
            client.rigs(), client.jobs(), client.runs()
            waits.append(time.perf_counter() - began)


def full_load(home, benches, clients):
    """Served benches with no `speed` keep real time, as instruments do."""
    (home / "rigs").mkdir(parents=True)
    (home / "bench.toml").write_text(tomli_w.dumps({"bench": {}}), encoding="utf-8")
    with ExitStack() as stack:
        for number in range(benches):
            rig = home / "rigs" / f"b{number}.toml"
            stack.enter_context(thermiv("sim", home / "bench.toml", "--write-rig", rig))
            until(rig.exists)
        _, client = stack.enter_context(started(home, f"Start with {benches} rigs"))
        for number in range(benches):
            client.submit(CAMPAIGN, f"b{number}")

        def progress():
            return [rig["progress"] or {} for rig in client.rigs()]

        until(lambda: all(p.get("fits") for p in progress()), 1)
        before, done, waits = progress(), threading.Event(), []
        pollers = [threading.Thread(target=poll, args=(home, done, waits)) for _ in range(clients)]
        for poller in pollers:
            poller.start()
        time.sleep(LOAD_S)
        done.set()
        for poller in pollers:
            poller.join()
        after = progress()
        assert all(rig["state"] == "running" for rig in client.rigs())

        def gained(key):
            return sum(p[key] for p in after) - sum(p[key] for p in before)

        print(
            f"{benches} benches and {clients} clients for {LOAD_S} s: {gained('missed_ticks')} of "
            f"{gained('ticks')} control ticks missed, {gained('sweeps')} sweeps; a client's three "
            f"requests take {1e3 * statistics.median(waits):.0f} ms"
        )
        missed, worst_s = (
            sum(p["missed_ticks"] for p in after),
            max(p["worst_delay_s"] for p in after),
        )
        print(f"With the starting of all jobs: {missed} missed; worst delay {1e3 * worst_s:.0f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    # The idle time is long enough to hold one of the index's full scans.
    for name, default in (("runs", 10_000), ("idle", 125), ("benches", 8), ("clients", 20)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.runs:
            stored_runs(Path(folder, "stored"), options.runs, options.idle)
        if options.benches:
            full_load(Path(folder, "load"), options.benches, options.clients)
    print(f"{psutil.cpu_count()} cores, load average {psutil.getloadavg()[1]:.1f}")


if __name__ == "__main__":
    main()
