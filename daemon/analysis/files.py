"""Reads others' files, and applies plugins to their curves."""

import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from thermiv import extraction, readers, registry
from thermiv.curve import TEMPERATURE_ASSUMED, Curve, count_temperatures
from thermiv.daemon.analysis.options import EVERY_METHOD, Options, split_methods
from thermiv.errors import InputError
from thermiv.result import Result


def read_files(
    files: Sequence[Path], temperatures: Sequence[float] = (), **options: Any
) -> tuple[list[Curve], list[str]]:
    """The curves, and a sentence for each file that could not be read.

    `temperatures`, in kelvin, holds one for all the files or one for each. The curves of a single
    file may have one each, too.
    """
    if len(temperatures) > 1 and len(files) == 1:
        return _at(temperatures, readers.read(files[0], temperature=temperatures[0], **options)), []
    if len(temperatures) not in (0, 1, len(files)):
        raise InputError(
            f"There are {len(temperatures)} temperatures for {len(files)} files; give "
            "--temperature once for all, or once for each."
        )
    shared = Counter(file.name for file in set(files))
    curves: list[Curve] = []
    errors = []
    for number, file in enumerate(files):
        temperature = temperatures[number % len(temperatures)] if temperatures else None
        try:
            found = readers.read(file, temperature=temperature, **options)
        except InputError as error:
            errors.append(str(error))
            continue
        if shared[file.name] > 1:
            found = [c.replace(label=c.label.replace(file.name, str(file), 1)) for c in found]
        curves += found
    return curves, list(dict.fromkeys(errors))


def default_method(curve: Curve) -> str:
    return "solar" if readers.is_lit(curve) else "diode"


def fit_curves(
    curves: Sequence[Curve],
    methods: Sequence[str] = (),
    options: Options | None = None,
    *,
    with_card: bool = False,
) -> dict[str, Result]:
    """Give each curve its sweep results, and return those of the run plugins.

    A curve's default method is `solar` if it is lit and `diode` if not. The default run method is
    `bandgap`, if the curves span enough temperatures. "all" stands for every sweep plugin, and
    `with_card` adds `spice` to whichever run methods there are.
    """
    options = options or {}
    sweep_methods, run_methods = split_methods(m for m in methods if m != EVERY_METHOD)
    # Standard output may be carrying JSON.
    with redirect_stdout(sys.stderr):
        for curve in curves:
            curve.results = {}
            for method in sweep_methods or [default_method(curve)]:
                curve.results[method] = extraction.extract(method, curve, **options.get(method, {}))
            if EVERY_METHOD in methods:
                _try_the_rest(curve, options)
        spanned = count_temperatures(curves)
        if not run_methods and spanned > 1 and spanned >= extraction.min_temperatures("bandgap"):
            run_methods = ["bandgap"]
        if with_card and "spice" not in run_methods:
            run_methods.append("spice")
        return {m: extraction.extract(m, curves, **options.get(m, {})) for m in run_methods}


def assumed_temperatures(curves: Sequence[Curve]) -> list[str]:
    """The warning about curves of unknown temperature, if there are any."""
    labels = [curve.label for curve in curves if TEMPERATURE_ASSUMED in curve.flags]
    if not labels:
        return []
    who = f"{labels[0]} and {len(labels) - 1} more" if labels[1:] else labels[0]
    return [
        f"No temperature was found for {who}, so 27 °C is assumed: n depends on that, and no "
        "band gap is drawn from such curves; give --temperature."
    ]


def _try_the_rest(curve: Curve, options: Options) -> None:
    """Only a method can tell whether it suits a curve, so each is asked."""
    for method in registry.installed(registry.SWEEP_PLUGINS):
        if method not in curve.results:
            try:
                curve.results[method] = extraction.extract(method, curve, **options.get(method, {}))
            except InputError as error:
                curve.results[method] = Result.failure(str(error))


def _at(temperatures: Sequence[float], curves: list[Curve]) -> list[Curve]:
    if len(temperatures) != len(curves):
        raise InputError(
            f"There are {len(temperatures)} temperatures and the file has {len(curves)} "
            f"curve{'s' * (len(curves) != 1)}; give --temperature once for all, or once for each."
        )
    return [c.replace(temperature=t) for c, t in zip(curves, temperatures, strict=True)]
