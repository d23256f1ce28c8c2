"""The methods that integrate a lit curve: Araujo and Sánchez's, the co-content and the content."""

from collections.abc import Callable
from functools import partial

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.plugins.fitting.readings import Unfit
from thermiv.plugins.lit.appraisal import Estimate, Sweep, appraise
from thermiv.plugins.lit.quadrature import integral
from thermiv.plugins.solar.figures import regress
from thermiv.plugins.solar.options import positive
from thermiv.plugins.solar.solver import by_differences, minimise
from thermiv.result import Result

_COARSE = "it needs fine voltage steps and little noise"


def araujo_sanchez(curve: Curve, *, n: float | None = None) -> Result:
    """Rs from the area A under the curve, for a cell without a shunt (review 4.2.1, eq. 73).

        Rs = 2 (Voc - a - A/Isc) / Isc,    a = cells n kT/q

    Args:
        n: the ideality factor, which eq. 73 needs. Without it, it is fitted to eq. 72, which is
            the same integral up to each current.
    """
    given = None if n is None else positive("n", n)
    weakness = "it neglects the shunt" + (", and takes n as given" if given else "")
    return appraise(curve, partial(_by_area, n=given), weakness)


def co_content(curve: Curve) -> Result:
    """All five parameters from a bivariate fit of CC = ∫(I - Isc) dV (review 4.4.2, eqs. 82-93)."""
    return appraise(curve, by_co_content, _COARSE)


def content(curve: Curve) -> Result:
    """All five parameters from a bivariate fit of C = ∫V dI (review 4.4.3, eqs. 94-102).

    Eq. 94 holds with J = -I for the current, and Voc for V in its second bracket:

        ∫V dJ = ((C - V - B J)² - (C - Voc)²)/2A - B J²/2 + A D J
    """
    return appraise(curve, _by_content, _COARSE)


def _by_area(sweep: Sweep, n: float | None) -> Estimate:
    v, i, Isc, Voc = sweep.v, sweep.i, sweep.short_circuit()[0], sweep.open_circuit()
    area = integral(v, i, Isc)
    contents = i * v - (area(v) - area(Voc))
    used = (v >= 0) & (v <= Voc)
    if n is None:
        # Near short circuit the logarithm of I + Iph is all noise.
        knee = used & (i > -0.95 * Isc)
        if knee.sum() < 3:
            raise Unfit("Too few points lie on the knee to give n; sweep more finely, or pass n.")
        x = i[knee]
        basis = [x**2 / 2, (x + Isc) * np.log1p(x / Isc) - x]
        n = regress(basis, contents[knee] - Voc * x)[0][1] / sweep.thermal_voltage
    a = n * sweep.thermal_voltage
    Rs = 2 * (Voc - a + float(area(Voc)) / Isc) / Isc
    values = {"Iph": Isc, "Is": Isc / np.expm1(Voc / a), "n": n, "Rs": Rs, "Isc": Isc, "Voc": Voc}
    return Estimate(values, used, {"content_W_vs_I_A": (i[used], contents[used])})


def by_co_content(sweep: Sweep) -> Estimate:
    Isc, slope, _ = sweep.short_circuit()
    used = sweep.v >= 0
    v, i = sweep.v[used], sweep.i[used]
    rise, co_contents = i + Isc, integral(sweep.v, sweep.i, Isc)(v) + Isc * v

    # Eqs. 86 to 88 make the three quadratic coefficients functions of Rs and G.
    def eq_83(p: Floats) -> Floats:
        CV1, CI1, Rs, G = p
        quadratic = G * v**2 / 2 - Rs * G * v * rise + Rs * (1 + Rs * G) * rise**2 / 2
        total: Floats = CV1 * v + CI1 * rise + quadratic
        return total

    CV1, CI1, Rs = regress([v, rise, rise**2 / 2], co_contents - slope * v**2 / 2)[0]
    scales = np.array([Isc, v[-1], v[-1] / Isc, Isc / v[-1]])
    p = _fit(eq_83, co_contents, np.array([CV1, CI1, Rs, slope]), scales)
    CV1, CI1, Rs, G = p
    a = CI1 + Rs * CV1
    # Eq. 92, which gives Iph + Is; and eq. 93, averaged where the diode takes most of the current.
    total = (1 + Rs * G) * (Isc - CV1) - G * CI1
    vj = v - Rs * i
    diode = i - G * vj + total
    strong = diode >= 0.3 * diode.max()
    Is = np.exp(np.mean((np.log(diode) - vj / a)[strong])) if strong.any() else np.nan
    values = {"Iph": total - Is, "Is": Is, "n": a / sweep.thermal_voltage, "Rs": Rs, "G": G}
    curves = {
        "co_content_W_vs_V_V": (v, co_contents),
        "co_content_residual_W_vs_V_V": (v, co_contents - eq_83(p)),
    }
    return Estimate(values, used, curves)


def _by_content(sweep: Sweep) -> Estimate:
    Voc, used = sweep.open_circuit(), sweep.v >= 0
    v, j = sweep.v[used], -sweep.i[used]
    area = integral(sweep.v, sweep.i)
    contents = j * v + (area(v) - area(Voc))

    # Eq. 94 with eqs. 95 to 98 put in. As printed, its terms in A = 1/G cancel to rounding.
    def eq_94(p: Floats) -> Floats:
        D, a, Rs, G = p
        here, there = a - v - Rs * j, a - Voc
        total: Floats = (D - j) * here - D * there + G * (here**2 - there**2) / 2 - Rs * j**2 / 2
        return total

    top = float(j.max())
    scales = np.array([top, Voc, Voc / top, top / Voc])
    p = _fit(eq_94, contents, np.array([top, Voc / 20, 0, 0]), scales)
    D, a, Rs, G = p
    Is = (D - G * Voc) * np.exp(-Voc / a)
    values = {"Iph": D - Is, "Is": Is, "n": a / sweep.thermal_voltage, "Rs": Rs, "G": G}
    curves = {
        "content_W_vs_I_A": (-j, -contents),
        "content_residual_W_vs_V_V": (v, eq_94(p) - contents),
    }
    return Estimate(values, used, curves)


def _fit(form: Callable[[Floats], Floats], y: Floats, start: Floats, scales: Floats) -> Floats:
    if len(y) <= len(start):
        raise Unfit("Too few points lie at forward bias to integrate; sweep more finely.")
    problem = by_differences(lambda p: form(p) - y, scales)
    return minimise(problem, start, -1e3 * scales, 1e3 * scales).parameters
