"""The device equations, the fits and the start of the command, beside their peers."""

import math
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from warnings import catch_warnings

import lmfit
import numpy as np
import psutil
from extraction_devices import CATALDO, random_diode, smu_campaign
from pvlib import pvsystem
from scipy.optimize import brentq, newton
from scipy.special import wrightomega

import thermiv
from thermiv import model
from thermiv.constants import BOLTZMANN_eV_PER_K

KT_V = BOLTZMANN_eV_PER_K * 300.15
# The test case of Ortiz-Conde et al. (2000), and a lit module of 36 cells.
PAPER = {"Is": 1e-12, "n": 1.0, "Rs": 1e3, "Gp1": 1e-6, "Iph": 0.0}
MODULE = {"Is": 3e-7, "n": 36 * 1.3, "Rs": 1.2, "Gp1": 1 / 900, "Iph": 1.03}


def best_s(*calls, passes=9):
    """The least CPU time of each call. They take turns, so that all meet the same machine."""
    best = [math.inf] * len(calls)
    for _ in range(passes):
        for k, call in enumerate(calls):
            start = time.process_time()
            call()
            best[k] = min(best[k], time.process_time() - start)
    return best


def equations():
    for name, device, top_V in (("the paper's diode", PAPER, 1.0), ("a lit module", MODULE, 18.0)):
        theirs = (device["Iph"], device["Is"], device["Rs"], 1 / device["Gp1"], device["n"] * KT_V)
        v = np.linspace(0, top_V, 1_000_000)
        i = model.current(v, **device, temperature=300.15)
        for ours, at, peer, peer_at, sign in (
            (model.current, v, pvsystem.i_from_v, v, -1),
            (model.voltage, i, pvsystem.v_from_i, -i, 1),
        ):
            method = _fastest_method(peer, peer_at[::500], theirs)
            calls = (
                partial(ours, at, **device, temperature=300.15),
                partial(peer, peer_at, *theirs, method=method),
            )
            np.testing.assert_allclose(calls[0](), sign * calls[1](), rtol=1e-7, atol=1e-9)
            ours_s, peer_s = best_s(*calls)
            figures = f"{1e3 * ours_s:.0f} ns a point, pvlib's {method} {1e3 * peer_s:.0f}"
            ratio = peer_s / ours_s
            yield f"model.{ours.__name__}, {name}", f"{figures}: {ratio:.1f} ×", ratio >= 4


def _fastest_method(peer, at, parameters):
    methods = ("lambertw", "newton", "brentq", "chandrupatla")
    times = {}
    for method in methods:
        # On a diode, some of them overflow or do not converge.
        with suppress(RuntimeError, RuntimeWarning, ValueError), catch_warnings(action="error"):
            (times[method],) = best_s(partial(peer, at, *parameters, method=method), passes=2)
    return min(times, key=times.get)


def iteration():
    """The paper's eq. 4, solved to ten digits from 0 to 1 V, against its eq. 5."""
    Is, Rs, G = PAPER["Is"], PAPER["Rs"], PAPER["Gp1"]
    v = np.linspace(0.001, 1, 1000)

    def residual(i, volts, expm1=np.expm1):
        return Is * expm1((volts - i * Rs) / KT_V) + G * (volts - i * Rs) - i

    def slope(i, volts):
        return -Is * Rs / KT_V * np.exp((volts - i * Rs) / KT_V) - G * Rs - 1

    def by_points():
        solve = partial(brentq, residual, xtol=1e-30, rtol=1e-10)
        return [solve(0, volts / Rs, (volts, math.expm1)) for volts in v.tolist()]

    def by_arrays():
        return newton(residual, np.zeros(len(v)), slope, (v,), tol=1e-17, maxiter=100)

    exact = partial(model.current, v, **PAPER, temperature=300.15)
    for name, iterate in (("Brent, point by point", by_points), ("Newton, on arrays", by_arrays)):
        np.testing.assert_allclose(iterate(), exact(), rtol=1e-9)
        exact_s, iterate_s = best_s(_repeated(exact, 20), iterate)
        exact_s /= 20
        figures = f"{1e3 * iterate_s:.2f} ms against {1e3 * exact_s:.3f}"
        yield f"1,000 points by {name}", f"{figures}: {iterate_s / exact_s:.0f} ×", None


def _repeated(call, count):
    return lambda: [call() for _ in range(count)]


def bare_fit(curve):
    """lmfit on the logarithms of the four parameters, from a linear start, with known noise."""
    v, i = curve.voltage, curve.current
    sigma = np.hypot(0.002 * i, 1e-10)
    low = slice(1, len(v) // 8)
    G = max(i[low] @ v[low] / (v[low] @ v[low]), 1e-12)
    top = (i - G * v) > max(2 * G * v[-1], 1e-8)
    junction = (i - G * v)[top] if top.sum() > 5 else i[-10:]
    basis = np.column_stack((np.ones(len(junction)), np.log(junction), junction))
    intercept, a, Rs = np.linalg.lstsq(basis, v[-len(junction) :])[0]
    start = lmfit.create_params(
        Is=-intercept / a, a=math.log(a), Rs=math.log(max(Rs, 1e-3)), G=math.log(G)
    )

    def residual(logarithms):
        Is, a, Rs, G = (math.exp(min(max(p.value, -200), 30)) for p in logarithms.values())
        junction = a / Rs * wrightomega(math.log(Is * Rs / a) + (v + Is * Rs) / a) - Is
        return (junction + G * v - i) / sigma

    return math.exp(lmfit.minimize(residual, start).params["a"].value) / KT_V


def fits():
    rng = np.random.default_rng(0)
    methods = [*(partial(_ideality, method) for method in ("diode", "cataldo")), bare_fit]
    for points, count in ((200, 50), (2000, 10), (20_000, 3)):
        truths, curves = zip(*(random_diode(rng, points) for _ in range(count)), strict=True)
        batches = [partial(_each, fit, curves) for fit in methods]
        ours, cataldo, peer = 1e3 / count * np.array(best_s(*batches, passes=5))
        figures = f"{ours:.2f} ms, lmfit {peer:.2f}: {peer / ours:.2f} ×; cataldo {cataldo:.2f} ms"
        yield f"diode, {points:,} points", figures, ours < peer
        true_n = np.array([truth["n"] for truth in truths])
        ours, peer = (np.median(abs(batch() / true_n - 1)) for batch in batches[::2])
        yield "its median error in n", f"{ours:.4%}, lmfit {peer:.4%}", None

    curves = smu_campaign(rng, CATALDO)
    results = [(curve, thermiv.extract("diode", curve)) for curve in curves]
    fitted = [curve.replace(results={"diode": replace(fit)}) for curve, fit in results * 1000]
    for method in ("bandgap", "spice"):
        (again_s,) = best_s(partial(thermiv.extract, method, fitted), passes=3)
        yield f"{method} of 10,000 fitted curves, again", f"{1e3 * again_s:.0f} ms", None


def _ideality(method, curve):
    result = thermiv.extract(method, curve)
    return result["n"].value if "n" in result else math.nan


def _each(fit, curves):
    return [fit(curve) for curve in curves]


def start_up():
    _, curve = random_diode(np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "diode.csv"
        columns = np.column_stack((curve.voltage, curve.current))
        np.savetxt(path, columns, delimiter=",", header="Voltage (V),Current (A)", comments="")
        for words, most_s in ((["--help"], 0.3), (["fit", path, "--temperature", "27C"], 1.0)):
            cpu_s, wall_s = np.min([_command_s(words) for _ in range(7)], axis=0)
            figures = f"{cpu_s:.2f} s of CPU, {wall_s:.2f} s by the wall"
            yield f"thermiv {words[0]}", figures, cpu_s <= most_s


def _command_s(words):
    """The child's CPU time, which Windows does not tell, and the wall time."""
    before, start = psutil.Process().cpu_times(), time.perf_counter()
    subprocess.run([sys.executable, "-m", "thermiv", *words], check=True, capture_output=True)
    wall_s, after = time.perf_counter() - start, psutil.Process().cpu_times()
    return sum(after[2:4]) - sum(before[2:4]) or wall_s, wall_s
