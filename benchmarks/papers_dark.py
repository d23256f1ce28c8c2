"""The papers' numbers for dark, single-exponential diodes. `papers.py` prints them."""

import numpy as np
from extraction_devices import CATALDO, device_current, smu_campaign

import thermiv
from thermiv import model
from thermiv.constants import BOLTZMANN_eV_PER_K

# What lateral optimization gave for the authors' Motorola diode, whose readings are unpublished.
MOTOROLA = {"Is": 0.58e-9, "n": 1.05, "Rs": 33.4}
UNPUBLISHED = "readings unpublished; ours is simulated"


def simulated(stop_V, **circuit):
    """Exact currents in steps of 10 mV."""
    v = np.linspace(0, stop_V, round(100 * stop_V) + 1)
    return thermiv.Curve(v, model.current(v, **circuit, temperature=300), 300)


def shown(result, **scales):
    return ", ".join(f"{result[name].value / scale:#.4g}" for name, scale in scales.items())


def review_rows():
    source, curve = "Review 2014", simulated(0.8, **MOTOROLA)
    for method, options, quantity, printed, scales in [
        ("shockley", {}, "Fig. 2: n, Is (nA)", "1.03, 0.55", {"n": 1, "Is": 1e-9}),
        (
            "lateral",
            {},
            "Fig. 5: n, Is (nA), Rs (Ω)",
            "1.05, 0.580, 33.4",
            {"n": 1, "Is": 1e-9, "Rs": 1},
        ),
        ("g-function", {}, "Fig. 7: n, Is (nA)", "1.03, 0.55", {"n": 1, "Is": 1e-9}),
        ("norde", {"n": 1.05}, "Fig. 8: Rs (Ω), Is (nA)", "40, 0.76", {"Rs": 1, "Is": 1e-9}),
        ("cheung", {}, "Fig. 10: Rs (Ω), n", "33.3, 1.17", {"Rs": 1, "n": 1}),
        ("cheung", {}, "Fig. 11: Rs (Ω), Is (nA)", "33.4, 2.6", {"Rs_H": 1, "Is": 1e-9}),
    ]:
        ours = shown(thermiv.extract(method, curve, **options), **scales)
        yield source, f"{quantity} by `{method}`", printed, ours, UNPUBLISHED
    v, f = thermiv.extract("norde", curve, n=1.05).arrays["F_V_vs_V_V"]
    yield source, "Fig. 8: Vmin (V)", "0.4", f"{v[np.argmin(f)]:.2f}", UNPUBLISHED

    names = "Is (pA), n, Rs (kΩ), Gp2 (µS)"
    cases = [("13", "d-function", Rs, G) for Rs in (0, 1) for G in (0, 1)]
    for figure, method, Rs, G in [*cases, ("14", "g-iterative", 1, 1)]:
        curve = simulated(1, Is=1e-12, n=1.5, Rs=1e3 * Rs, Gp2=1e-6 * G)
        found = thermiv.extract(method, curve)
        scales = {"Is": 1e-12, "n": 1, "Rs": 1e3, "Gp2": 1e-6}
        ours = ", ".join(f"{found[name].value / scale:.3f}" for name, scale in scales.items())
        yield (
            source,
            f"Fig. {figure}: {names} by `{method}`",
            f"1, 1.5, {Rs}, {G}",
            ours,
            "reproduced",
        )


def rows_2018():
    source, curve = "Ortiz-Conde 2018", simulated(0.8, **MOTOROLA)
    for reference_A, label, printed, note in [
        (
            1e-7,
            "0.1 µA",
            "1.044",
            "reproduced; the shortfall is from taking I ≫ Is at the reference",
        ),
        (1e-5, "10 µA", "1.052", "not reproduced: the paper suspects its quadrature"),
    ]:
        _, n = thermiv.extract("delta-g", curve, reference_A=reference_A).arrays["n_vs_I_A"]
        yield (
            source,
            f"Fig. 2: n at 10 mA by `delta-g`, I_R = {label}",
            printed,
            f"{n[-1]:.3f}",
            note,
        )
    i, n = thermiv.extract("differentiation", curve).arrays["n_vs_I_A"]
    n = n[i > np.interp(0.2, curve.voltage, curve.current)]
    ours = f"{n.min():.3f} to {n.max():.3f}"
    yield source, "Fig. 7: n above 0.2 V by `differentiation`", "1.05", ours, "reproduced"
    ours = shown(thermiv.extract("delta-g", curve), n=1, Is=1e-9, Rs=1)
    printed = "1.03 or 1.04, 0.52 or 0.54, 34 or 37"
    yield source, "Fig. 4: n, Is (nA), Rs (Ω) by `delta-g`", printed, ours, UNPUBLISHED


def cataldo_rows():
    source, T = "Cataldo 2017", CATALDO["at"]
    v = np.linspace(0, 0.75, 151)
    curve = thermiv.Curve(v, device_current(v, T, **CATALDO), T)
    units = {"G": (1e-6, " (µS)"), "Rs": (1, " (Ω)"), "Is": (1e-9, " (nA)"), "n": (1, "")}
    for method, options, printed, note in [
        ("shockley", {"range_A": (2e-6, 120e-6)}, "14.63, 1.856", UNPUBLISHED),
        ("cataldo-low", {"threshold_A": 20e-6}, "2.75, 9.72, 1.783", UNPUBLISHED),
        ("cataldo-high", {"threshold_A": 20e-6}, "2.32, 13.4, 1.830", UNPUBLISHED),
        ("cataldo", {}, "2.80, 2.75, 10.5, 1.790", "the simulation's own values, found again"),
    ]:
        found = thermiv.extract(method, curve, **options)
        names = [name for name in units if name in found]
        quantity = ", ".join(name + units[name][1] for name in names)
        ours = shown(found, **{name: units[name][0] for name in names})
        yield source, f"Table 1: {quantity} by `{method}`", printed, ours, note
    ideal = 1 / (BOLTZMANN_eV_PER_K * T)
    yield source, "q/kT at 47.8 °C (1/V)", "36.20", f"{ideal:.2f}", "the printed one is for 47.4 °C"
    B_Is = ideal / found["n"].value * found["Is"].value
    yield source, "B Is (µS)", "0.2", f"{1e6 * B_Is:.2f}", "reproduced"

    rng = np.random.default_rng(0)
    sweeps = [smu_campaign(rng, CATALDO, [T])[0] for _ in range(20)]
    most = max(thermiv.extract("cataldo", sweep)["iterations"].value for sweep in sweeps)
    yield (
        source,
        "Iterations at 47.8 °C",
        "5 at most",
        f"{most:.0f} at most",
        "20 sweeps on a simulated SMU",
    )
    temperatures = np.linspace(283.15, 373.15, 100)
    curves = [thermiv.Curve(v, device_current(v, t, **CATALDO), t) for t in temperatures]
    gap = thermiv.extract("bandgap", curves, method="cataldo")
    note = "simulated with this Eg and Table 1's Is and n"
    yield source, "Fig. 7: Eg (eV), IA (A)", "1.117, 68 ± 2", shown(gap, Eg_cataldo=1, IA=1), note
    note = "the same simulation, which is not given this value"
    yield source, "Eg with T^1.5 (eV)", "1.040 ± 0.005", shown(gap, Eg_power=1), note


def rows():
    """(source, quantity, printed, ours, note), all strings."""
    yield from review_rows()
    yield from rows_2018()
    yield from cataldo_rows()
