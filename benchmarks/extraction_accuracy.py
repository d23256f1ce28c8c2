"""Errors and error-bar coverage of the extraction plugins, on simulated devices.

python benchmarks/extraction_accuracy.py [DIODES [CAMPAIGNS]]
"""

import sys
from collections import Counter

import numpy as np
from extraction_devices import (
    CATALDO,
    SWEEPS,
    random_device,
    random_diode,
    recombining_diode,
    smu_campaign,
)

import thermiv

DISTURBANCES = {
    "offset step to 0.3 mV": {"step_V": 3e-4},
    "500 K/W": {"Rth": 500},
    "0.2 % ripple": {"ripple": 0.002},
    "0.05 K ripple": {"ripple_K": 0.05},
}


def covers(value, truth):
    return abs(value.value - truth) <= 1.96 * value.sigma


def random_diodes(count, sweep):
    """Coverage is over the results that have values, the doubtful ones too."""
    rng = np.random.default_rng(1)
    fits = [
        (truth, thermiv.extract("diode", curve))
        for truth, curve in (random_diode(rng, sweep=sweep) for _ in range(count))
    ]
    print(f"diode, on {count} random diodes, {sweep}:", dict(Counter(f.status for _, f in fits)))
    fits = [(truth, fit) for truth, fit in fits if fit.status != "failed"]
    errors = np.array([abs(fit["n"].value / truth["n"] - 1) for truth, fit in fits])
    ok = np.array([fit.status == "ok" for _, fit in fits])
    print(f"  n within 1 %: {(errors < 0.01).sum() / count:.1%}; worst ok: {errors[ok].max():.2%}")
    for name in ("Is", "n", "Rs", "G"):
        covered = np.mean([covers(fit[name], truth[name]) for truth, fit in fits])
        print(f"  95 % interval of {name} covers: {covered:.1%}")


def recombining_diodes(count):
    rng = np.random.default_rng(4)
    diodes = (recombining_diode(rng) for _ in range(count))
    fits = [(truth["n"], thermiv.extract("diode", curve)) for truth, curve in diodes]
    ok = [(n, fit["n"]) for n, fit in fits if fit.status == "ok"]
    print(
        f"diode, on {count} with a second exponential: {len(ok)} ok, whose n is at worst "
        f"{max(abs(found.value / n - 1) for n, found in ok):.2%} off and covers "
        f"{np.mean([covers(found, n) for n, found in ok]):.0%}"
    )


def campaigns(family, count, label="", **disturbance):
    """The figures are those of the results that are `ok`."""
    rng = np.random.default_rng(2)
    errors, sigmas, of_n = [], [], []
    for _ in range(count):
        device, stop_V = (CATALDO, 0.8) if family == "1N4148" else random_device(rng, family)
        curves = smu_campaign(rng, device, stop_V=stop_V, **disturbance)
        for curve in curves:
            fit = curve.results["diode"] = thermiv.extract("diode", curve)
            if fit.status == "ok":
                of_n.append(covers(fit["n"], device["n"]))
        gap = thermiv.extract("bandgap", curves)
        if gap.status == "ok":
            errors.append(abs(gap["Eg_cataldo"].value - device["Eg"]))
            sigmas.append(gap["Eg_cataldo"].sigma)
    errors, sigmas = 1e3 * np.array(errors), 1e3 * np.array(sigmas)
    print(
        f"  {family} {label}: {len(errors)} ok, error median {np.median(errors):.2f} and worst "
        f"{errors.max():.2f} meV, sigma {np.median(sigmas):.2f} meV, "
        f"covers {np.mean(errors <= 1.96 * sigmas):.0%}; n covers {np.mean(of_n):.0%}"
    )


def table_1(count):
    rng = np.random.default_rng(3)
    curves = (smu_campaign(rng, CATALDO, [CATALDO["at"]])[0] for _ in range(count))
    rounds = Counter(int(thermiv.extract("cataldo", curve)["iterations"].value) for curve in curves)
    print(f"cataldo, on {count} sweeps of Table 1's diode, iterations:", sorted(rounds.items()))


def main(diodes=1000, runs=50):
    for sweep in SWEEPS:
        random_diodes(diodes, sweep)
    recombining_diodes(diodes // 2)
    print(f"Eg_cataldo, on {runs} campaigns each:")
    for family in ("1N4148", "germanium", "silicon", "GaAs"):
        campaigns(family, runs)
    for label, disturbance in DISTURBANCES.items():
        campaigns("germanium", runs, label, **disturbance)
    table_1(4 * runs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
