"""CPU time of the extraction plugins, beside a bare SciPy fit that is given good start values.

python benchmarks/extraction_speed.py
"""

import time
from dataclasses import replace
from functools import partial

import numpy as np
from extraction_devices import CATALDO, random_diode, smu_campaign
from scipy.optimize import least_squares

import thermiv
from thermiv import model


def bare_fit(truth, curve):
    """Four parameters, known noise, a start within 10 %, and no checks of any kind."""
    sigma = np.hypot(0.002 * curve.current, 1e-10)

    def residual(logarithms):
        Is, n, Rs, G = np.exp(np.clip(logarithms, -100, 20))
        return (model.current(curve.voltage, Is=Is, n=n, Rs=Rs, Gp2=G) - curve.current) / sigma

    return least_squares(residual, np.log(list(truth.values())) + 0.1, method="lm")


def milliseconds(calls):
    """The mean CPU time of a call, in the best of three passes."""
    passes = []
    for _ in range(3):
        start = time.process_time()
        for call in calls:
            call()
        passes.append(time.process_time() - start)
    return 1e3 * min(passes) / len(calls)


def main():
    rng = np.random.default_rng(0)
    for points, count in ((200, 100), (2000, 20), (20000, 5)):
        diodes = [random_diode(rng, points) for _ in range(count)]
        bare = milliseconds([partial(bare_fit, *diode) for diode in diodes])
        line = f"{points:6} points: bare fit {bare:.1f} ms"
        for method in ("diode", "cataldo"):
            ours = milliseconds([partial(thermiv.extract, method, curve) for _, curve in diodes])
            line += f", {method} {ours:.1f} ms ({ours / bare:.2f} x)"
        print(line)
    curves = smu_campaign(rng, CATALDO)
    fits = [(curve, thermiv.extract("diode", curve)) for curve in curves]
    fitted = [curve.replace(results={"diode": replace(fit)}) for curve, fit in fits * 1000]
    one = milliseconds([partial(thermiv.extract, "diode", curve) for curve in curves])
    for method in ("bandgap", "spice"):
        again = milliseconds([partial(thermiv.extract, method, fitted)])
        print(f"{method} of 10,000 fitted curves: {again:.0f} ms ({again / one:.0f} diode fits)")


if __name__ == "__main__":
    main()
