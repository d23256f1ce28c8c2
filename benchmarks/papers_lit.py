"""The numbers of the 2014 review's lit and multi-exponential sections, beside thermiv's.

    python benchmarks/papers_lit.py

The review (Ortiz-Conde et al., Facta Univ. Electron. Energ. 27, 57) prints the parameters of its
synthetic cell, so its curves are made again here, for 1 cm² at 300 K. It does not print their
voltage range; the notes give ours.
"""

import numpy as np

import thermiv
from thermiv import model

# Table 3, a column for each illumination. The review numbers the flat exponential 1 and the steep
# one 2, the other way round from section 5.2 and from thermiv.
TABLE_3 = {
    "Iph": (15.7e-3, 9.3e-3, 6.4e-3, 4.3e-3),
    "I01": (1.9e-5, 1.2e-5, 9.5e-6, 7.9e-6),
    "I02": (3.6e-15, 1.4e-16, 1.2e-16, 1.1e-16),
    "n1": (7.16, 7.00, 6.55, 6.66),
    "n2": (1.27, 1.16, 1.15, 1.14),
    "Gp1": (0.2e-3, 0.204e-3, 0.189e-3, 0.152e-3),
    "Rs": (7.01, 12.20, 13.30, 15.10),
}
# What it prints for the alternative model, and thermiv's name for each.
ALTERNATIVE = {
    ("I01a (A)", "Is2", ".1e"): (1.5e-5, 9.8e-6, 8.1e-6, 7.1e-6),
    ("I02a (A)", "Is1", ".1e"): (1.6e-14, 9.3e-16, 1.1e-15, 6.7e-16),
    ("n1a", "n2", ".2f"): (6.54, 6.44, 6.24, 6.42),
    ("n2a", "n1", ".2f"): (1.37, 1.27, 1.28, 1.24),
    ("a1 R_TH (Ω)", "Rs2", ".2f"): (25.68, 33.94, 25.55, 27.58),
    ("a2 R_TH (Ω)", "Rs1", ".2f"): (8.08, 14.74, 17.11, 18.72),
}
THEVENIN_OHM = (7.00, 12.17, 13.27, 15.07)
SECTION_5_2 = {"Iph": 15.7e-3, "Is1": 1.24e-13, "n1": 1.43, "Is2": 2.13e-5, "n2": 7.45, "Rs": 6.99}


def _synthetic(forward, **cell):
    """101 points from 0 V up to a current of `forward` times Iph."""
    v = np.linspace(0, model.multi_voltage(forward * cell["Iph"], **cell, temperature=300), 101)
    return thermiv.Curve(v, model.multi_current(v, **cell, temperature=300), 300)


def _listed(numbers, style):
    return ", ".join(format(x, style) for x in numbers)


def _table_3():
    source = "Review 2014, Table 3"
    cells = list(zip(*TABLE_3.values(), strict=True))
    ours = [Rs / (1 + Gp1 * Rs) for *_, Gp1, Rs in cells]
    yield source, "R_TH (Ω)", _listed(THEVENIN_OHM, ".2f"), _listed(ours, ".2f"), "eq. 112"
    fits = [
        thermiv.extract(
            "solar-multi-exp", _synthetic(0, Iph=Iph, Is=[I01, I02], n=[n1, n2], Gp1=Gp1, Rs=Rs)
        )
        for Iph, I01, I02, n1, n2, Gp1, Rs in cells
    ]
    for (quantity, name, style), printed in ALTERNATIVE.items():
        ours = _listed((fit[name].value for fit in fits), style)
        note = f"`{name}` of `solar-multi-exp` at the four illuminations, 0 V to Voc"
        if name == "Rs2":
            note += "; the curve hardly depends on it"
        yield source, quantity, _listed(printed, style), ours, note


def _section_5_2():
    source = "Review 2014, 5.2"
    curve = _synthetic(2, Iph=15.7e-3, Is=[3.6e-15, 1.91e-5], n=[1.27, 7.16], Rs=7)
    fit = thermiv.extract("solar-multi-exp-lateral", curve, m=2.65)
    for name, printed in SECTION_5_2.items():
        quantity = f"{name} ({fit[name].unit})".replace("ohm", "Ω").removesuffix(" ()")
        note = "`solar-multi-exp-lateral` with m = 2.65, up to 2 Iph"
        yield source, quantity, f"{printed:.3g}", f"{fit[name].value:.3g}", note
    worst = np.abs(fit.arrays["residual_V_vs_I_A"][1]).max()
    yield source, "largest lateral error (mV)", "< 4", f"{1e3 * worst:.1f}", "above 3 kT/q"
    m = thermiv.extract("solar-multi-exp-lateral", curve)["m"].value
    yield source, "joining factor m", "2.65", f"{m:.2f}", "ours is exact where the diodes cross"


def _section_3_2():
    v = np.arange(0, 0.7, 0.01)
    i = model.multi_current(v, Is=[1e-13, 215e-12], n=[1, 2], temperature=298)
    fit = thermiv.extract("functions-ab", thermiv.Curve(v, i, 298))
    note = "the transistor's curve is unpublished: simulated with A's values and Is1 = 0.1 pA"
    yield "Review 2014, 3.2", "n2 from A, B", "2, 1.98", f"{fit['n2'].value:.2f}", note
    yield (
        "Review 2014, 3.2",
        "I02 from A, B (pA)",
        "215, 210",
        f"{1e12 * fit['Is2'].value:.0f}",
        note,
    )


def rows():
    """(source, quantity, printed, ours, note), all as text."""
    yield from _section_3_2()
    yield from _table_3()
    yield from _section_5_2()


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
