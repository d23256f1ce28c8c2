"""Commands that work on data already taken."""

import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from thermiv.daemon.cli.common import BAD_INPUT, Json, print_json, say
from thermiv.errors import InputError

if TYPE_CHECKING:
    from thermiv.curve import Curve

app = typer.Typer()

Methods = Annotated[
    list[str] | None,
    typer.Option("--method", metavar="NAME", help="A plugin; repeat it for several."),
]


@app.command()
def fit(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="I-V files, or runs.")],
    methods: Methods = None,
    temperature: Annotated[
        str | None, typer.Option(metavar="27C", help="The temperature, in C or K.")
    ] = None,
    voltage: Annotated[str | None, typer.Option(metavar="COL", help="The voltage column.")] = None,
    current: Annotated[str | None, typer.Option(metavar="COL", help="The current column.")] = None,
    cells: Annotated[int | None, typer.Option(metavar="N", help="Cells in series.")] = None,
    as_json: Json = False,
) -> None:
    """Fit I-V files, and find the band gap if they span temperatures."""
    from thermiv.daemon.analysis.files import fit_curves
    from thermiv.readers import parse_temperature
    from thermiv.runfile.run import curve_to_json, results_to_json

    curves, errors = _read_all(
        expand(files),
        temperature=None if temperature is None else parse_temperature(temperature),
        voltage=voltage,
        current=current,
        cells=cells,
    )
    results = fit_curves(curves, methods or ())
    notes = {curve.label: " ".join(curve.notes) for curve in curves if curve.notes}
    if as_json:
        listed = [{"label": c.label, "notes": c.notes, **curve_to_json(c)} for c in curves]
        found = {"curves": listed, "results": results_to_json(results)}
        print_json({"verdict": None, **found, "errors": errors})
    else:
        from thermiv.daemon.presentation.terminal import make_console, print_results

        print_results(make_console(), "file", [c.label for c in curves], curves, results)
    for note in dict.fromkeys(notes.values()):
        labels = [label for label in notes if notes[label] == note]
        say(f"{labels[0]}{f' and {len(labels) - 1} more' if labels[1:] else ''}: {note}")
    fits = [fit for curve in curves for fit in curve.results.values()]
    if all(result.status == "failed" for result in [*fits, *results.values()]):
        errors.append(f"No method got a result. {' '.join(fits[0].messages[:1])}")
    for error in errors:
        say(error)
    if errors:
        raise typer.Exit(BAD_INPUT)


def expand(paths: list[Path]) -> list[Path]:
    """Windows' shells leave wildcards to the program."""
    expanded = []
    for path in paths:
        matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
        expanded.extend([Path(match) for match in matches] or [path])
    return expanded


def _read_all(files: list[Path], **options: Any) -> tuple[list["Curve"], list[str]]:
    """One bad file does not keep the rest from being fitted."""
    from thermiv.readers import read

    curves, errors = [], []
    for file in files:
        try:
            curves.extend(read(file, **options))
        except InputError as error:
            errors.append(str(error))
    if not curves:
        for earlier in errors[:-1]:
            say(earlier)
        raise InputError(errors[-1] if errors else f"{files[0]} holds no sweep; name another file.")
    return curves, errors
