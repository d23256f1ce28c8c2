"""Each dark method's error against noise, and its record on random diodes, in Markdown.

python benchmarks/method_noise.py [SWEEPS]
"""

import sys
import time

import numpy as np
from extraction_devices import random_diode

import thermiv
from thermiv import model

METHODS = [
    *("diode", "cataldo", "cataldo-low", "cataldo-high", "shockley", "vertical", "lateral"),
    *("integration", "kaminski", "g-function", "delta-g", "differentiation", "cheung"),
    *("norde", "norde-generalized", "d-function", "g-iterative"),
]
# The diode of the 2018 paper, in its steps of 10 mV.
DIODE = {"Is": 0.58e-9, "n": 1.05, "Rs": 33.4}
NOISES = (0, 0.001, 0.01, 0.05)


def print_table(heading, body):
    for row in (heading, ["---"] * len(heading), *body):
        print("|", " | ".join(row), "|")
    print()


def percent(x):
    return "<0.001" if x < 1e-5 else f"{float(f'{100 * x:.2g}'):g}"


def noisy_sweeps(noise, count):
    rng, v = np.random.default_rng(1), np.linspace(0, 0.8, 81)
    i = model.current(v, **DIODE)
    sigma = noise * np.hypot(i, 1e-8)
    return [thermiv.Curve(v, i + sigma * rng.normal(size=81), 300.15) for _ in range(count)]


def noise_cell(method, curves):
    """The rms errors of n and Rs in percent, and the share that is not ok."""
    options = {"n": DIODE["n"]} if method == "norde" else {}
    results = [thermiv.extract(method, curve, **options) for curve in curves]

    def rms(name):
        errors = [r[name].value / DIODE[name] - 1 for r in results if name in r]
        return (
            percent(np.sqrt(np.mean(np.square(errors)))) if errors and name not in options else "–"
        )

    doubted = np.mean([result.status != "ok" for result in results])
    return f"{rms('n')} / {rms('Rs')}" + (f" ({doubted:.0%})" if doubted else "")


def random_row(method, diodes):
    start = time.process_time()
    results = [(truth, thermiv.extract(method, curve)) for truth, curve in diodes]
    ms = 1e3 * (time.process_time() - start) / len(diodes)
    ok = [abs(r["n"].value / truth["n"] - 1) for truth, r in results if r.status == "ok"]

    def coverage(name):
        found = [(r[name], truth[name]) for truth, r in results if name in r]
        hits = [abs(x.value - true) <= 1.96 * x.sigma for x, true in found if x.sigma > 0]
        return f"{100 * np.mean(hits):.0f}" if hits else "–"

    worst = percent(max(ok)) if ok else "–"
    covered = " / ".join(map(coverage, ("Is", "n", "Rs", "G")))
    return f"`{method}`", f"{100 * len(ok) / len(diodes):.0f}", worst, covered, f"{ms:.0f}"


def main(count):
    sweeps = [noisy_sweeps(noise, count // 4 if noise else 1) for noise in NOISES]
    heading = ["Method", *(f"{100 * noise:g} % noise" for noise in NOISES)]
    print_table(heading, ([f"`{m}`", *(noise_cell(m, s) for s in sweeps)] for m in METHODS))
    rng = np.random.default_rng(2)
    diodes = [random_diode(rng) for _ in range(count)]
    heading = [
        "Method",
        "ok (%)",
        "Worst n when ok (%)",
        "Coverage of Is / n / Rs / G (%)",
        "CPU ms",
    ]
    print_table(heading, (random_row(method, diodes) for method in METHODS))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
