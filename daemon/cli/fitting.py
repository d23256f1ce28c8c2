"""`thermiv fit`, which works on anybody's files."""

import glob
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from thermiv.daemon.cli.common import BAD_INPUT, Json, print_json, say
from thermiv.daemon.cli.reading import Reading, with_reading_options
from thermiv.daemon.cli.reading import text_option as text_option
from thermiv.errors import InputError

if TYPE_CHECKING:
    from thermiv.curve import Curve
    from thermiv.result import Result

app = typer.Typer()

_MAX_NOTES = 5


Methods = Annotated[
    list[str] | None,
    typer.Option("--method", metavar="NAME", help="A plugin; repeat it for several."),
]
PluginOptions = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="METHOD.NAME=VALUE", help="A plugin's option; may repeat."),
]
Name = Annotated[str | None, text_option("TEXT", "The name of the SPICE model.")]


@app.command()
@with_reading_options
def fit(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="I-V files, or runs.")],
    methods: Methods = None,
    options: PluginOptions = None,
    spice: Annotated[Path | None, text_option("OUT", "Write a SPICE card.")] = None,
    name: Name = None,
    plot: Annotated[Path | None, text_option("OUT", "Draw the fits: .png, .svg or .pdf.")] = None,
    *,
    reading: Reading,
    as_json: Json = False,
) -> None:
    """Fit I-V files, and find the band gap if they span temperatures.

    Dark curves get `diode` and lit ones `solar`. `--method all` compares every method.
    """
    from thermiv.daemon.analysis.files import assumed_temperatures, fit_curves
    from thermiv.daemon.analysis.options import EVERY_METHOD, parse_options, unused_options

    files, methods = expand(files), methods or []
    chosen = parse_options(options or (), methods)
    _check_outputs(files, spice, plot)
    curves, errors = reading.read(files)
    results = fit_curves(curves, methods, chosen, with_card=spice is not None)
    fits = [(method, fit) for curve in curves for method, fit in curve.results.items()]
    warnings = assumed_temperatures(curves) + unused_options(chosen, {*dict(fits), *results})
    if all(result.status == "failed" for _, result in [*fits, *results.items()]):
        errors.append(f"No method got a result. {' '.join(fits[0][1].messages[:1])}")
    else:
        errors += _write_outputs(files, curves, results, spice, name, plot)
    _report(curves, results, warnings, errors, as_json, compare=EVERY_METHOD in methods)
    if errors:
        raise typer.Exit(BAD_INPUT)


def expand(paths: list[Path]) -> list[Path]:
    """Windows' shells leave wildcards to the program."""
    expanded = []
    for path in paths:
        matches = [] if os.path.lexists(path) else sorted(glob.glob(str(path)))  # noqa: PTH207
        expanded.extend([Path(match) for match in matches] or [path])
    return expanded


def _check_outputs(files: Sequence[Path], spice: Path | None, plot: Path | None) -> None:
    from thermiv.daemon.export.saving import check_output

    for path in filter(None, (spice, plot)):
        check_output(path, files)
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot cannot write {plot}; end its name in .png, .svg or .pdf.")
    if spice and plot and spice.resolve() == plot.resolve():
        raise InputError(f"--spice and --plot both name {plot}; give each a file of its own.")


def _write_outputs(
    files: Sequence[Path],
    curves: Sequence["Curve"],
    results: Mapping[str, "Result"],
    spice: Path | None,
    name: str | None,
    plot: Path | None,
) -> list[str]:
    """A sentence for each output that could not be written. The fits are printed regardless."""
    from thermiv.daemon.export import spice_card
    from thermiv.daemon.export.saving import save

    source = f"{files[0].name} and {len(files) - 1} more" if files[1:] else files[0].name
    errors = []
    for path in filter(None, (spice, plot)):
        try:
            if path is spice:
                data = spice_card(results["spice"], name or path.stem, source=source).encode()
            else:
                from thermiv.daemon.presentation.fit_figure import draw_fits

                data = draw_fits(source, curves, results, path.suffix.lower()[1:])
            save(path, data)
        except InputError as error:
            errors.append(str(error))
        else:
            say(f"Saved {path}")
    return errors


def _report(
    curves: Sequence["Curve"],
    results: Mapping[str, "Result"],
    warnings: list[str],
    errors: list[str],
    as_json: bool,
    *,
    compare: bool,
) -> None:
    if as_json:
        across = {method: result.to_json() for method, result in results.items()}
        found = {"curves": [_to_json(curve) for curve in curves], "results": across}
        print_json({"verdict": None, **found, "warnings": warnings, "errors": errors})
    else:
        from thermiv.daemon.presentation import terminal

        show = terminal.print_comparison if compare else terminal.print_results
        show(terminal.make_console(), "file", [c.label for c in curves], curves, results)
    for line in [*_assumptions(curves), *(f"Warning: {warning}" for warning in warnings), *errors]:
        say(line)


def _to_json(curve: "Curve") -> dict[str, Any]:
    """As a run's curves are printed. `thermiv.runfile` would load h5py, which is slow."""
    return {
        "label": curve.label,
        "notes": curve.notes,
        "temperature_K": curve.temperature,
        "temperature_sigma_K": curve.temperature_sigma,
        "points": len(curve),
        "flags": curve.flags,
        "results": {method: result.to_json() for method, result in curve.results.items()},
    }


def _assumptions(curves: Sequence["Curve"]) -> list[str]:
    """What the reader assumed: one line for all the curves, and one for each that has more."""
    shared = [note for note in curves[0].notes if all(note in curve.notes for curve in curves)]
    labels = {"; ".join(shared): [curve.label for curve in curves]}
    for curve in curves:
        if own := "; ".join(note for note in curve.notes if note not in shared):
            labels.setdefault(own, []).append(curve.label)
    lines = [
        f"{first}{f' and {len(rest)} more' if rest else ''}: {notes.rstrip('.')}."
        for notes, (first, *rest) in labels.items()
        if notes
    ]
    if len(lines) > _MAX_NOTES + 1:
        lines[_MAX_NOTES:] = [f"{len(lines) - _MAX_NOTES} more notes on reading are in --json."]
    return lines
