"""Simulated diodes and instruments, for the extraction benchmarks and the plugins' tests."""

import numpy as np

import thermiv
from thermiv import model
from thermiv.constants import BOLTZMANN_eV_PER_K

# Table 1 of Cataldo et al. 2017, with the band gap of their Fig. 7.
CATALDO = {"Is": 10.5e-9, "at": 320.95, "n": 1.79, "Rs": 2.75, "G": 2.8e-6, "Eg": 1.117}

# The Keithley 2400's one-year accuracy on its ranges from 1 µA to 1 A.
RANGES_A = 10.0 ** np.arange(-6, 1)
GAIN_ERRORS = np.array([0.029, 0.027, 0.025, 0.027, 0.035, 0.055, 0.22]) / 100
OFFSETS_A = np.array([300e-12, 700e-12, 6e-9, 60e-9, 600e-9, 6e-6, 570e-6])

# The voltages of a sweep of a circuit. The first stops at 1 V across Rs, if that comes sooner.
SWEEPS = {
    "to 10 mA": lambda c, k: np.linspace(0, model.voltage(min(0.01, 1 / c["Rs"]), **c), k),
    "1 nA to 10 mA, logarithmic": lambda c, k: model.voltage(np.geomspace(1e-9, 1e-2, k), **c),
    "0 to 1 V": lambda _, k: np.linspace(0, 1, k),
}


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_diode(rng, points=200, sweep="to 10 mA"):
    """True values, and one of the `SWEEPS`; noise is 0.2 % + 0.1 nA."""
    truth = {
        "Is": log_uniform(rng, 1e-18, 1e-6),
        "n": rng.uniform(1, 2.2),
        "Rs": log_uniform(rng, 0.3, 1e3),
        "G": log_uniform(rng, 1e-9, 1e-5),
    }
    circuit = {"Is": truth["Is"], "n": truth["n"], "Rs": truth["Rs"], "Gp2": truth["G"]}
    v = SWEEPS[sweep](circuit, points)
    i = model.current(v, **circuit)
    i = i * (1 + 0.002 * rng.normal(size=points)) + 1e-10 * rng.normal(size=points)
    return truth, thermiv.Curve(v, i, 300.15)


def recombining_diode(rng, points=200):
    """As `random_diode`, plus a current of n = 2 that equals the junction's at 10 pA to 1 µA."""
    truth = {"Is": log_uniform(rng, 1e-17, 1e-12), "n": rng.uniform(1, 1.2)}
    a = truth["n"] * BOLTZMANN_eV_PER_K * 300.15
    crossing = log_uniform(rng, 1e-11, 1e-6)
    Is2 = crossing / np.expm1(np.log1p(crossing / truth["Is"]) * truth["n"] / 2)
    Rs, G = log_uniform(rng, 0.3, 100), log_uniform(rng, 1e-10, 1e-6)
    inner = np.linspace(0, a * np.log(0.01 / truth["Is"]), 4000)
    i = model.current(inner, **truth) + model.current(inner, Is=Is2, n=2)
    v = np.linspace(0, inner[-1] + Rs * i[-1], points)
    inner = np.interp(v, inner + Rs * i, inner)
    i = model.current(inner, **truth) + model.current(inner, Is=Is2, n=2) + G * v
    i = i * (1 + 0.002 * rng.normal(size=points)) + 1e-10 * rng.normal(size=points)
    return truth, thermiv.Curve(v, i, 300.15)


def device_current(v, temperature, *, Is, at, n, Rs, G, Eg, delta=0.0):
    """Cataldo's eq. 3, with Is proportional to T^delta exp(-Eg/nkT)."""
    growth = np.exp(Eg / (n * BOLTZMANN_eV_PER_K) * (1 / at - 1 / temperature))
    saturation = Is * (temperature / at) ** delta * growth
    return model.current(v, Is=saturation, n=n, Rs=Rs, Gp2=G, temperature=temperature)


def smu_campaign(
    rng,
    device,
    temperatures=None,
    stop_V=0.8,
    points=161,
    compliance_A=0.004,
    *,
    Rth=100,
    step_V=0.0,
    ripple=0.0,
    ripple_K=0.0,
):
    """Sweeps on an autoranging SMU with fixed errors, self-heating and a drifting temperature.

    The voltmeter's offset steps by up to `step_V` where it changes range. The current ripples by
    the fraction `ripple`, and the block by `ripple_K`, with one to five periods in a sweep.
    """
    if temperatures is None:
        temperatures = np.linspace(283.15, 373.15, 10)
    gain = 1 + GAIN_ERRORS * rng.uniform(-0.5, 0.5, len(RANGES_A))
    offset = OFFSETS_A * rng.uniform(-0.5, 0.5, len(RANGES_A))
    v = np.linspace(0, stop_V, points)
    read_v = v * (1 + 6e-5 * rng.uniform(-1, 1)) + 150e-6 * rng.uniform(-1, 1)
    if step_V:
        read_v = read_v + step_V * rng.uniform(-1, 1) * (v > 0.21)
    periods = np.linspace(0, rng.uniform(1, 5), points) if ripple or ripple_K else None
    curves = []
    for temperature in temperatures:
        block = temperature + np.linspace(-0.5, 0.5, points) * rng.uniform(-0.03, 0.03)
        wave = 0 if periods is None else np.sin(2 * np.pi * (periods + rng.uniform()))
        block = block + ripple_K * wave
        i = np.zeros(points)
        for _ in range(4):
            i = np.minimum(device_current(v, block + Rth * v * i, **device), compliance_A)
        k = np.searchsorted(1.05 * RANGES_A, np.abs(i))
        read_i = (
            i * gain[k] * (1 + ripple * wave)
            + offset[k]
            + 3e-6 * RANGES_A[k] * rng.normal(size=points)
        )
        noisy_v = read_v + 8e-6 * rng.normal(size=points)
        curves.append(thermiv.Curve(noisy_v, read_i, temperature, point_flags=i >= compliance_A))
    return curves


def random_device(rng, family):
    """A germanium-, silicon- or GaAs-like device, and the voltage to sweep it to."""
    Eg, n, Is, stop_V = {
        "germanium": (0.67, (1.05, 1.3), (3e-7, 3e-6), 0.8),
        "silicon": (1.12, (1.0, 2.0), (1e-14, 1e-8), 0.9),
        "GaAs": (1.42, (1.1, 2.0), (1e-18, 1e-12), 1.4),
    }[family]
    return {
        "Is": log_uniform(rng, *Is),
        "at": 298.15,
        "n": rng.uniform(*n),
        "Rs": log_uniform(rng, 0.5, 10),
        "G": log_uniform(rng, 1e-9, 3e-6),
        "Eg": Eg,
    }, stop_V
