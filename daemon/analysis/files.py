"""Applies plugins to curves that were read from files."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout

from thermiv import extraction, registry
from thermiv.curve import Curve, count_temperatures
from thermiv.result import Result


def fit_curves(curves: Sequence[Curve], methods: Sequence[str] = ()) -> dict[str, Result]:
    """Give each curve its sweep results, and return those of the run plugins.

    Sweep methods default to `diode`. Run methods default to `bandgap`, if the curves span enough
    temperatures for it.
    """
    groups = {method: extraction.group_of(method) for method in methods}
    sweep_methods = [m for m in groups if groups[m] == registry.SWEEP_PLUGINS] or ["diode"]
    run_methods = [m for m in groups if groups[m] == registry.RUN_PLUGINS]
    # Standard output may be carrying JSON.
    with redirect_stdout(sys.stderr):
        for curve in curves:
            curve.results = {}
            for method in sweep_methods:
                curve.results[method] = extraction.extract(method, curve)
        spanned = count_temperatures(curves)
        if not run_methods and spanned > 1 and spanned >= extraction.min_temperatures("bandgap"):
            run_methods = ["bandgap"]
        return {method: extraction.extract(method, curves) for method in run_methods}
