"""Each number of the five papers beside ours, and the errors of the closed forms, in Markdown.

python benchmarks/papers.py
"""

from itertools import chain, groupby

import mpmath
import numpy as np
import papers_dark
import papers_lit

from thermiv import model
from thermiv.constants import BOLTZMANN_eV_PER_K

# The circuit of Gazquez et al. 2020, whose kT/q is 26 mV.
CIRCUIT = {"Is": 3.81319e-13, "n": 1, "Rs": 100, "temperature": 0.026 / BOLTZMANN_eV_PER_K}
TABLE_1_V = np.array([0.2, 0.4, 1, 2, 4, 7, 10])
# Each closed form, with its absolute errors in A at those voltages, and their average.
TABLE_1 = {
    "gazquez": "7.26e-10 1.60e-6 3.39e-5 3.62e-6 3.35e-7 8.22e-8 2.91e-8 2.80e-5",
    "banwell": "5.50e-3 2.16e-3 5.30e-6 1.00e-6 2.50e-6 8.85e-8 4.43e-8 9.51e-4",
    "abuelmaatti": "3.06e-10 3.53e-8 4.85e-5 2.33e-4 4.24e-4 5.74e-4 6.70e-4 2.72e-4",
    "ortiz_conde": "3.10e-13 4.78e-9 8.17e-5 3.29e-4 5.42e-4 6.99e-4 7.97e-4 3.38e-4",
}
HIGH_NOTES = {
    "gazquez": "all but 4 V reproduced",
    "banwell": "all but 4 V reproduced, where the exponent looks misprinted",
    "abuelmaatti": "reproduced",
    "ortiz_conde": "reproduced with eq. 10 corrected",
}


def error_A(name, v):
    closed_form = getattr(model, f"current_{name}")
    return np.abs(closed_form(v, **CIRCUIT) - model.current(v, **CIRCUIT))


def short(x):
    return "none" if np.isnan(x) else f"{x:.2e}".replace("e-0", "e-")


def gazquez_rows():
    source = "Gazquez 2020"
    yield (
        source,
        "Eq. 7: Is (A)",
        "3.81319e-13",
        f"{1e-4 * np.exp(-0.504 / 0.026):.5e}",
        "reproduced to four digits",
    )
    for name, column in TABLE_1.items():
        printed, ours = column.split(), [short(x) for x in error_A(name, TABLE_1_V)]
        what = f"Table 1, `current_{name}`: error (A)"
        both = ", ".join(printed[2:7]), ", ".join(ours[2:])
        yield source, f"{what} at 1, 2, 4, 7, 10 V", *both, HIGH_NOTES[name]
        why = "eq. 6 is complex there" if name == "banwell" else "the cause is unknown"
        both = ", ".join(printed[:2]), ", ".join(ours[:2])
        yield source, "the same at 0.2, 0.4 V", *both, f"not reproduced: {why}"
        average = short(np.nanmean(error_A(name, np.linspace(0, 10, 500))))
        why = "eq. 6 is complex below 0.504 V" if name == "banwell" else "the cause is unknown"
        yield source, "its average, 0 to 10 V", printed[7], average, f"not reproduced: {why}"
    why = "not reproducible: times of MATLAB on the authors' laptop"
    yield source, "Time of eq. 16 and of Lambert W (ms)", "1.405, 14.413", "none", why


def lambert_rows():
    source = "Ortiz-Conde 2000"
    v, a = np.linspace(0.1, 1, 91), BOLTZMANN_eV_PER_K * 300
    ours = model.current(v, Is=1e-12, n=1, Rs=1e3, Gp1=1e-6, temperature=300)

    def relative_error(v, i):
        def implicit(x):
            return 1e-12 * mpmath.expm1((v - 1e3 * x) / a) + (v - 1e3 * x) / 1e6 - x

        return float(abs(i / mpmath.findroot(implicit, (i, 1.001 * i)) - 1))

    with mpmath.workdps(40):
        digits = int(-np.log10(max(map(relative_error, v.tolist(), ours.tolist()))))
    yield (
        source,
        "Significant digits of eq. 5",
        "10",
        str(digits),
        "met, against eq. 4 in 40 digits",
    )

    # The junction sees the source and both resistances as one Thévenin source.
    share = 1 / (1 + 1e3 * 1e-6)
    junction = model.current_ortiz_conde(share * v, Is=1e-12, n=1, Rs=share * 1e3, temperature=300)
    worst = np.abs(share * (junction + 1e-6 * v) / ours - 1).max()
    yield (
        source,
        "Worst error of their 1992 closed form",
        "about 3 %",
        f"{100 * worst:.1f} %",
        "reproduced",
    )
    why = "a time in MAPLE V; docs/performance.md has our speeds"
    yield source, "Speed of Lambert W over iteration", "40 times", "none", why


def rows():
    """(source, quantity, printed, ours, note), all strings."""
    return chain(lambert_rows(), papers_dark.rows(), gazquez_rows(), papers_lit.rows())


def closed_form_rows():
    v = np.arange(1, 10001) / 1000
    exact = model.current(v, **CIRCUIT)
    for name in TABLE_1:
        error = error_A(name, v)
        relative = error / exact
        missed = [v[~(relative < limit)].max() for limit in (0.03, 0.01, 0.001)]
        starts = ["never" if last == v[-1] else f"{last + 0.005:.2f} V" for last in missed]
        worst = f"{100 * relative[v >= 1].max():.2g} %"
        yield f"`current_{name}`", *starts, worst, f"{1e3 * np.nanmax(error):.2g} mA"


def print_table(heading, body):
    for row in (heading, ["---"] * len(heading), *body):
        print("|", " | ".join(row), "|")
    print()


def by_paper(row):
    """Moves the place in a source such as "Review 2014, Table 3" to the quantity."""
    source, quantity, *rest = row
    paper, _, place = source.partition(", ")
    return paper, f"{place}: {quantity}" if place else quantity, *rest


def main():
    ordered = sorted(map(by_paper, rows()), key=lambda row: row[0])
    for source, group in groupby(ordered, key=lambda row: row[0]):
        print(f"### {source}\n")
        print_table(["Quantity", "Printed", "Ours", "Note"], [row[1:] for row in group])
    print("### Closed forms, from 0 to 10 V\n")
    heading = ["Function", "Within 3 % from", "1 % from", "0.1 % from", "Worst from 1 V", "Worst"]
    print_table(heading, closed_form_rows())


if __name__ == "__main__":
    main()
