"""Errors and error-bar coverage of the extraction plugins, on simulated devices.

python benchmarks/extraction_accuracy.py [DIODES [CAMPAIGNS]]
"""

import sys
from collections import Counter

import numpy as np
from extraction_devices import CATALDO, random_device, random_diode, smu_campaign

import thermiv


def covers(value, truth):
    return abs(value.value - truth) <= 1.96 * value.sigma


def random_diodes(count):
    rng = np.random.default_rng(1)
    fits = [
        (truth, thermiv.extract("diode", curve))
        for truth, curve in (random_diode(rng) for _ in range(count))
    ]
    print(f"diode, on {count} random diodes:", dict(Counter(fit.status for _, fit in fits)))
    fits = [(truth, fit) for truth, fit in fits if fit.status != "failed"]
    errors = np.array([abs(fit["n"].value / truth["n"] - 1) for truth, fit in fits])
    ok = np.array([fit.status == "ok" for _, fit in fits])
    print(f"  n within 1 %: {(errors < 0.01).sum() / count:.1%}; worst ok: {errors[ok].max():.2%}")
    for name in ("Is", "n", "Rs", "G"):
        covered = sum(covers(fit[name], truth[name]) for truth, fit in fits)
        print(f"  95 % interval of {name} covers: {covered / count:.1%}")


def campaigns(family, count):
    rng = np.random.default_rng(2)
    errors, sigmas, statuses = [], [], Counter()
    for _ in range(count):
        device, stop_V = (CATALDO, 0.8) if family == "1N4148" else random_device(rng, family)
        gap = thermiv.extract("bandgap", smu_campaign(rng, device, stop_V=stop_V))
        statuses[gap.status] += 1
        errors.append(abs(gap["Eg_cataldo"].value - device["Eg"]))
        sigmas.append(gap["Eg_cataldo"].sigma)
    errors, sigmas = 1e3 * np.array(errors), 1e3 * np.array(sigmas)
    print(
        f"  {family}: {dict(statuses)}, error median {np.median(errors):.2f} and worst "
        f"{errors.max():.2f} meV, sigma {np.median(sigmas):.2f} meV, "
        f"covers {np.mean(errors <= 1.96 * sigmas):.0%}"
    )


def table_1(count):
    rng = np.random.default_rng(3)
    curves = (smu_campaign(rng, CATALDO, [CATALDO["at"]])[0] for _ in range(count))
    rounds = Counter(int(thermiv.extract("cataldo", curve)["iterations"].value) for curve in curves)
    print(f"cataldo, on {count} sweeps of Table 1's diode, iterations:", sorted(rounds.items()))


def main(diodes=1000, runs=50):
    random_diodes(diodes)
    print(f"Eg_cataldo, on {runs} campaigns each:")
    for family in ("1N4148", "germanium", "silicon", "GaAs"):
        campaigns(family, runs)
    table_1(4 * runs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
