"""How quickly the page opens a run of 1,000 sweeps, and whether it grows through a night.

    python benchmarks/page.py [--updates 600]

It needs chromium on the PATH. The run is written through the journal and served by a real daemon.
The night is that run replayed as a live job, with the page's waits between updates taken out.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from thermiv import Curve, Result, Value, model
from thermiv.daemon import Client
from thermiv.daemon.service.processes.helper import IDLE_S
from thermiv.daemon.service.rigs.live import Live
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece
from thermiv.runfile.run import Outcome, Setup, log_of, timestamp

SWEEPS, SWEEP_S = 1000, 43
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
ALL_DRAWN = "() => document.querySelectorAll('.plot:has(.trace)').length === 4"
# The page's own waits are 1.5 and 2 s. Longer ones are time-outs.
HURRY = """{
  const wait = setTimeout;
  window.setTimeout = (task, ms) => wait(task, ms === 1500 ? 0 : ms === 2000 ? 200 : ms);
}"""


def temperature_K(number):
    return 293.15 + 8 * (number % 10)


def write_run(path, sweeps):
    random, voltage = np.random.default_rng(7), np.linspace(0, 0.7, 161)
    curves = {}
    for number in range(1, sweeps + 1):
        kelvin = temperature_K(number)
        truth = {"Is": 6 * np.exp(-7242 / kelvin), "n": 1.79, "Rs": 2.75}
        current = model.current(voltage, **truth, temperature=kelvin)
        found = {
            name: Value(value * random.normal(1, 1e-3), value * 1e-3, unit)
            for (name, value), unit in zip(truth.items(), ("A", "", "ohm"), strict=True)
        }
        about = {"metadata": {"time_s": number * SWEEP_S}, "results": {"diode": Result(found)}}
        curves[number] = Curve(voltage, current, kelvin, **about)
    kelvins = ((t, temperature_K(t // SWEEP_S)) for t in range(sweeps * SWEEP_S))
    log = log_of((t, kelvin, kelvin, 0.5) for t, kelvin in kelvins)
    journal = Journal.create(path, Setup(path.stem, "D1", timestamp(), sweeps))
    journal.add(Piece(sweeps=curves, log=log, outcome=Outcome("complete", duration_s=len(log))))
    journal.close()


@contextmanager
def serving(home):
    """Gives the link that signs in."""
    command = [sys.executable, "-m", "thermiv", "serve", "--home", home, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
        try:
            yield next(line for line in daemon.stdout if b"#token=" in line).split()[-1].decode()
        finally:
            daemon.terminate()


def cpu_s():
    """Of the browser, the daemon and its helpers together."""
    return sum(sum(child.cpu_times()[:4]) for child in psutil.Process().children(recursive=True))


def seconds_to_open(page, name):
    """Wall and CPU time, from the click in the list of runs until all four charts are painted."""
    page.get_by_role("link", name="Runs", exact=True).click()
    link = page.get_by_role("link", name=name)
    link.wait_for()
    page.wait_for_function("() => window.Plotly")
    used_s, began = cpu_s(), time.perf_counter()
    link.dispatch_event("click")
    page.wait_for_function(ALL_DRAWN)
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    return time.perf_counter() - began, cpu_s() - used_s


def measure_opening(page):
    time.sleep(IDLE_S + 8)
    first = seconds_to_open(page, "long")
    rounds = [(seconds_to_open(page, "long"), seconds_to_open(page, "short")) for _ in range(5)]
    long, short = np.median(rounds, axis=0)
    print(f"{'to open':40} {'wall/s':>7} {'CPU/s':>7}")
    for what, (wall_s, used_s) in {
        "1,000 sweeps, first, daemon at rest": first,
        "1,000 sweeps, again": long,
        "10 sweeps": short,
        "ratio of the last two": long / short,
    }.items():
        print(f"{what:40} {wall_s:7.2f} {used_s:7.2f}")


class Night:
    """Answers for a rig that is taking the stored run. Each look at its job moves it on."""

    def __init__(self, client, run_id, updates):
        self.run_id, self.updates, self.done, self.sweeps = run_id, updates, 0, 0
        self.live, self.rig, self.curves = Live(1), client.rigs()[0], []
        while len(self.curves) < SWEEPS:
            page = client.request("GET", f"/runs/{run_id}/curves", after=len(self.curves))
            self.curves += page["curves"]

    def step(self):
        self.done += 1
        while self.sweeps < min(SWEEPS * self.done // self.updates, SWEEPS):
            self.sweeps = number = self.sweeps + 1
            Eg = Value(1.117, 0.01 / number**0.5, "eV")
            results = {"bandgap": Result({"Eg_cataldo": Eg}).to_json()}
            state = dict.fromkeys(("temperature_K", "setpoint_K"), temperature_K(number))
            times = range(number * SWEEP_S, (number + 1) * SWEEP_S)
            samples = [{"time_s": t, "drive": 0.5, **state} for t in times]
            fits = self.curves[number - 1]["results"]
            news = {
                "samples": samples,
                "estimates": [{"sweeps": number, "results": results}],
                "remarks": [{"time_s": times[0], "date": timestamp(), "level": "info", "text": ""}],
                "progress": {"sample": samples[-1], "fits": fits, "results": results},
            }
            self.live.take(news)

    def answer(self, route):
        address = urlsplit(route.request.url)
        query = {name: int(value) for name, value in parse_qsl(address.query)}
        if address.path.endswith("/rigs"):
            progress = self.live.progress and self.live.progress.model_dump()
            now = {"state": "running", "job": 1, "run_id": self.run_id, "progress": progress}
            body = [self.rig | now]
        elif address.path.endswith("/jobs/1"):
            self.step()
            body = {"id": 1, "name": "night", "device": "D1", "state": "running"}
            body |= {"started": timestamp(), "sweeps": self.sweeps, "planned_sweeps": SWEEPS}
        elif address.path.endswith("/history"):
            body = self.live.history().model_dump()
        elif address.path.endswith("/curves"):
            taken = self.curves[query["after"] : self.sweeps]
            wanted = [c for c in taken if (c["number"] - 1) % query.get("every", 1) == 0]
            body = {"curves": wanted[: query["limit"]], "total": self.sweeps}
        else:
            return route.fallback()
        return route.fulfill(content_type="application/json", body=json.dumps(body))


def size_of(devtools):
    """What is left once the garbage is collected."""
    devtools.send("HeapProfiler.collectGarbage")
    counts = devtools.send("Memory.getDOMCounters")
    heap_MB = devtools.send("Runtime.getHeapUsage")["usedSize"] / 1e6
    return heap_MB, counts["nodes"], counts["jsEventListeners"]


def measure_night(page, link, night):
    page.add_init_script(HURRY)
    page.route("**/api/v1/**", night.answer)
    page.goto(link)
    devtools = page.context.new_cdp_session(page)
    print(f"\n{'updates':>8} {'sweeps':>7} {'heap/MB':>8} {'nodes':>7} {'listeners':>10}")
    sizes = []
    for tenth in range(1, 11):
        while night.done < night.updates * tenth // 10:
            page.wait_for_timeout(50)
        sizes.append(size_of(devtools))
        heap_MB, nodes, listeners = sizes[-1]
        print(
            f"{night.done:8} {night.sweeps:7} {heap_MB:8.2f} {nodes:7} {listeners:10}", flush=True
        )
    page.wait_for_function(ALL_DRAWN)
    # The least of three, since a count that falls within a redraw holds the old chart too.
    ratios = np.min(sizes[-3:], axis=0) / np.min(sizes[2:5], axis=0)
    print("End against first half: heap {:.2f}, nodes {:.2f}, listeners {:.2f}".format(*ratios))
    page.unroute_all(behavior="ignoreErrors")


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--updates", type=int, default=600, help="12 h have 28,800; 0 for no night")
    updates = parser.parse_args().updates
    chromium = shutil.which("chromium") or sys.exit("Install chromium, and put it on the PATH.")
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        write_run(Path(home, "runs", "long.h5"), SWEEPS)
        write_run(Path(home, "runs", "short.h5"), 10)
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        with serving(home) as link, Client(home=home) as client:
            while len(runs := {run["name"]: run["id"] for run in client.runs()}) < 2:
                time.sleep(0.5)
            with browser.new_page() as page:
                page.goto(link)
                measure_opening(page)
            if updates:
                measure_night(browser.new_page(), link, Night(client, runs["long"], updates))
            browser.close()


if __name__ == "__main__":
    main()
