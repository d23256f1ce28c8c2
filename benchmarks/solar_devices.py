"""Random lit cells and two-exponential diodes with known parameters, and the ivcurves cases."""

import csv
import json

import numpy as np

from thermiv import Curve, model

TEMPERATURE_K = 298.15
FIVE = ("Iph", "Is", "n", "Rs", "Rp")


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_cell(rng):
    """A cell or module with Isc from 1 mA to 10 A, and Rs and Rp in proportion to Voc/Isc."""
    cells, n = int(rng.choice([1, 1, 36, 72])), rng.uniform(1, 2)
    Iph, Voc = _log_uniform(rng, 1e-3, 10), rng.uniform(0.5, 1.0)
    ohms = cells * Voc / Iph
    return {
        "Iph": Iph,
        "Is": Iph * np.exp(-Voc / (n * 0.02569)),
        "n": n,
        "Rs": ohms * _log_uniform(rng, 0.01, 0.15),
        "Rp": ohms * _log_uniform(rng, 15, 500),
        "cells": cells,
    }


def circuit(cell):
    """The keywords of `thermiv.model` for a cell."""
    named = {name: cell[name] for name in ("Iph", "Is", "n", "Rs", "cells")}
    return named | {"Gp1": 1 / cell["Rp"], "temperature": TEMPERATURE_K}


def with_figures(cell):
    return cell | {k: float(x) for k, x in model.key_points(**circuit(cell))._asdict().items()}


def sweep_cell(rng, cell, noise=1e-3, points=100, span=(0, 1.02), jitter=0.0):
    """An even sweep over `span` times Voc. `noise` is a fraction of Iph and `jitter` of Voc."""
    Voc = float(model.voltage(0, **circuit(cell)))
    v = np.linspace(*span, points) * Voc
    i = model.current(v + jitter * Voc * rng.normal(size=points), **circuit(cell))
    i = i + noise * cell["Iph"] * rng.normal(size=points)
    return Curve(v, i, TEMPERATURE_K, cell["cells"])


def random_double(rng, lit=False):
    """Two exponentials that cross within the sweep, with n2 = 2 n1, which suits every method."""
    # The light hides a second exponential unless it reaches up to the knee.
    n1, crossing = rng.uniform(1, 1.15), rng.uniform(0.35, 0.5) + 0.12 * lit
    top = 1.0 if lit else 0.01
    Is1 = top * np.exp(-rng.uniform(0.62, 0.7) / (n1 * 0.02569))
    Is2 = Is1 * np.exp(crossing / (2 * n1 * 0.02569))
    device = {"Is1": Is1, "n1": n1, "Is2": Is2, "n2": 2 * n1}
    return device | {"Rs": _log_uniform(rng, 0.01, 0.1) / top} | ({"Iph": top} if lit else {})


def sweep_double(rng, device, noise=1e-3):
    """150 points from 0 V. The noise is a fraction of Iph, or in the dark of I + 1 nA."""
    Iph = device.get("Iph", 0)
    named = {"Is": [device["Is1"], device["Is2"]], "n": [device["n1"], device["n2"]]}
    named |= {"Rs": device["Rs"], "Iph": Iph, "temperature": TEMPERATURE_K}
    v = np.linspace(0, model.multi_voltage(Iph / 2 or 0.01, **named), 150)
    i = model.multi_current(v, **named)
    return Curve(v, i + noise * (Iph or np.abs(i) + 1e-9) * rng.normal(size=len(v)), TEMPERATURE_K)


def ivcurves(folder, case):
    """Pairs of a curve and its five true values. The noisy curves of case 3 come pooled as one."""
    with (folder / f"case{case}.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    sweeps = json.loads((folder / f"case{case}.json").read_text(encoding="utf-8"))["IV Curves"]
    groups = [sweeps] if len(rows) == 1 else [[sweep] for sweep in sweeps]
    columns = ("photocurrent", "saturation_current", "n", "resistance_series", "resistance_shunt")
    for row, group in zip(rows, groups, strict=True):
        v, i = (
            np.array([s[key] for s in group], float).ravel() for key in ("Voltages", "Currents")
        )
        truth = {name: float(row[column]) for name, column in zip(FIVE, columns, strict=True)}
        yield Curve(v, i, float(group[0]["Temperature"]), int(row["cells_in_series"])), truth


def score(result, truth):
    """ivcurves' score: the sum of the five relative errors."""
    return sum(abs(result[name].value / truth[name] - 1) for name in FIVE)
