"""How right the methods for lit cells and for several exponentials are.

    python benchmarks/solar_accuracy.py [references] [coverage] [noise]

`references` needs the public data in the folder $THERMIV_TEST_DATA. The rest is simulated.
"""

import os
import sys
from pathlib import Path

import numpy as np
import solar_devices as devices

import thermiv

DATA = Path(os.environ.get("THERMIV_TEST_DATA", "data"))
# Each file's temperature in °C, cells and least rmse in A.
MEASURED = {
    "rtc-france.csv": (33, 1, 7.730063e-4),
    "photowatt-pwp201.csv": (45, 36, 2.052961e-3),
    "stm6-40.txt": (51, 36, 1.721922e-3),
}
SINGLE = ("solar", "araujo-sanchez", "co-content", "content", "chegaar", "bouzidi")
SINGLE += ("haouari-merbah", "sandia")
LIT_MULTI = ("solar-multi-exp", "solar-multi-exp-lateral")
DARK_MULTI = ("double-lateral", "functions-ab", "double-regional", "multi-exp", "multi-exp-lateral")
NOISES = (0, 1e-4, 1e-3, 1e-2)


def references():
    for name, (celsius, cells, least) in MEASURED.items():
        (curve,) = thermiv.read(DATA / "solar" / name)
        fit = thermiv.extract("solar", curve.replace(temperature=celsius + 273.15, cells=cells))
        print(f"{name}: rmse {fit['rmse'].value:.6e} A (least {least:.6e}), {fit.status}")
    for case in ("1", "2", "3a", "3b"):
        pairs = devices.ivcurves(DATA / "ivcurves", case)
        scores = [devices.score(thermiv.extract("solar", curve), truth) for curve, truth in pairs]
        print(f"ivcurves case {case}: worst score of {len(scores)} is {max(scores):.3g}")
    fit = thermiv.extract("solar", thermiv.read(DATA / "empa" / "I-V_SAMPLE_A_a2_01.txt"))
    print("Empa A:", *(f"{k} {fit[k].value:.4g}" for k in ("Voc", "Jsc", "FF")), fit.status)
    curves = [thermiv.read(path)[0] for path in sorted((DATA / "empa" / "light").iterdir())]
    Voc = [thermiv.extract("solar", curve)["Voc"].value for curve in curves]
    warm = [(c.temperature, x) for c, x in zip(curves, Voc, strict=True) if c.temperature > 200]
    print(f"Empa F: Voc above 200 K extends to {np.polyfit(*np.transpose(warm), 1)[1]:.3f} V")


def _with_outliers(rng, cell):
    curve = devices.sweep_cell(rng, cell)
    i = curve.current.copy()
    wild = rng.choice(len(i), 4, replace=False)
    i[wild] += cell["Iph"] * rng.choice([-1, 1], 4) * 10 ** rng.uniform(-1.5, 1, 4)
    return curve.replace(current=i)


def _rounded(rng, cell):
    curve, step = devices.sweep_cell(rng, cell, 1e-4), cell["Iph"] * rng.uniform(1e-3, 4e-3)
    return curve.replace(current=np.round(curve.current / step) * step)


SWEEPS = {
    "100 points, noise 0.1 % of Isc": devices.sweep_cell,
    "25 points": lambda rng, cell: devices.sweep_cell(rng, cell, points=25),
    "noise 1 %": lambda rng, cell: devices.sweep_cell(rng, cell, 0.01),
    "voltage noise 0.05 % of Voc too": lambda rng, cell: devices.sweep_cell(rng, cell, jitter=5e-4),
    "4 outliers of 0.03 to 10 Isc": _with_outliers,
    "steps of 0.1 to 0.4 %, noise 0.01 %": _rounded,
    "0.3 to 0.95 Voc only": lambda rng, cell: devices.sweep_cell(rng, cell, span=(0.3, 0.95)),
}


def _covers(result, truth, name):
    """Whether the 95 % interval holds the truth; None where there is no interval."""
    if name not in result or np.isnan(result[name].sigma):
        return None
    return abs(result[name].value - truth[name]) <= 1.96 * result[name].sigma


def _percent(flags):
    known = [flag for flag in flags if flag is not None]
    return f"{100 * np.mean(known):.0f} %" if known else "-"


def coverage(trials=300):
    names = (*devices.FIVE, "Isc", "Voc", "Pmp", "FF")
    print("| Sweep | `ok` |", " | ".join(f"`{name}`" for name in names), "| `ok`, n 5 σ off |")
    for title, sweep in SWEEPS.items():
        rng = np.random.default_rng(1)
        cells = [devices.with_figures(devices.random_cell(rng)) for _ in range(trials)]
        pairs = [(thermiv.extract("solar", sweep(rng, cell)), cell) for cell in cells]
        good = [(fit, cell) for fit, cell in pairs if fit.status == "ok"]
        wrong = sum(abs(fit["n"].value - cell["n"]) > 5 * fit["n"].sigma for fit, cell in good)
        row = [_percent(fit.status == "ok" for fit, _ in pairs)]
        row += [_percent(_covers(*pair, name) for pair in good) for name in names]
        print(f"| {title} |", " | ".join(row), f"| {wrong} |")


def _trial(rng, method, level):
    """A method's result on a random device, the truth, and the name of the n to compare."""
    if method not in SINGLE:
        device = devices.random_double(rng, lit=method in LIT_MULTI)
        result = thermiv.extract(method, devices.sweep_double(rng, device, level))
        return result, device, "n2" if method == "functions-ab" else "n1"
    cell = devices.random_cell(rng)
    suns = (0.25, 0.5, 0.75, 1) if method == "sandia" else (1,)
    curves = [devices.sweep_cell(rng, cell | {"Iph": x * cell["Iph"]}, level) for x in suns]
    return thermiv.extract(method, curves), cell, "n"


def noise(trials=20):
    """The median error of n (and the share of results that are ok) at each level of noise."""
    print("| Method |", " | ".join(f"{100 * level:g} %" for level in NOISES), "| Covered |")
    for method in SINGLE + LIT_MULTI + DARK_MULTI:
        row, covered = [], []
        for level in NOISES:
            rng = np.random.default_rng(2)
            found = [_trial(rng, method, level) for _ in range(trials)]
            errors = [abs(r[n].value / t[n] - 1) if n in r else np.inf for r, t, n in found]
            share = _percent(result.status == "ok" for result, _, _ in found)
            error = np.median(errors)
            row.append(f"{100 * error:.2f} ({share[:-2]})" if error < np.inf else "fails")
            covered += [_covers(*each) for each in found if each[0].status == "ok" and level]
        print(f"| `{method}` |", " | ".join(row), f"| {_percent(covered)} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (references, coverage, noise)}
    for chosen in sys.argv[1:] or [name for name in parts if name != "references" or DATA.is_dir()]:
        parts[chosen]()
        print()
