"""`thermiv report`, for a run or for anybody's files."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from thermiv.daemon.cli.common import BAD_INPUT, say
from thermiv.daemon.cli.fitting import Methods, PluginOptions, expand
from thermiv.daemon.cli.reading import Reading, text_option, with_reading_options
from thermiv.errors import InputError, suggest

if TYPE_CHECKING:
    from thermiv.daemon.report.subject import Subject

app = typer.Typer()

_KINDS = ("svg", "png", "pdf")


@app.command()
@with_reading_options
def report(
    files: Annotated[
        list[Path], typer.Argument(metavar="RUN|FILE...", help="A run, or I-V files.")
    ],
    out: Annotated[
        Path | None, text_option("HTML", "The file to write. [default: beside the first input]")
    ] = None,
    figures: Annotated[Path | None, text_option("DIR", "Write each plot into this folder.")] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="svg|png|pdf", help="Of --figures. [default: all three]"),
    ] = None,
    methods: Methods = None,
    options: PluginOptions = None,
    *,
    reading: Reading,
) -> None:
    """Write a report as one HTML file, or figures for a paper.

    A run is shown as it was stored. Files are read and fitted as by `thermiv fit`, and so are
    several runs, or a run with any of that command's options.
    """
    from thermiv.daemon.report.saving import check_report, save_figures, save_report
    from thermiv.daemon.report.subject import Subject
    from thermiv.runfile import open_run

    files, kinds = expand(files), _checked_kinds(kinds, figures)
    if out is None and figures is None:
        out = files[0].parent / f"{files[0].stem}.html"
    if out is not None:
        if out.suffix.lower() in (".pdf", ".png", ".svg", ".h5"):
            raise InputError(
                f"A report is HTML, so it cannot be {out}; end its name in .html. Print that for "
                "a PDF, or use --figures for the plots."
            )
        check_report(out, files)
    errors: list[str] = []
    if len(files) == 1 and _is_run(files[0]) and not (methods or options) and reading == Reading():
        subject = Subject.of_run(open_run(files[0]))
    else:
        subject, errors = _fitted(files, reading, methods or [], options or [])
    for problem in subject.problems:
        say(problem)
    if out is not None:
        save_report(subject, out, files)
        say(f"Saved {out}")
    if figures is not None:
        say(f"Saved {len(save_figures(subject, figures, kinds, files))} files in {figures}")
    if errors:
        raise typer.Exit(BAD_INPUT)


def _checked_kinds(typed: list[str] | None, figures: Path | None) -> list[str]:
    if typed and figures is None:
        raise InputError("--format is for the figures; name their folder with --figures.")
    kinds = [kind.strip(" .").lower() for text in typed or _KINDS for kind in text.split(",")]
    for kind in kinds:
        if kind not in _KINDS:
            raise InputError(f"--format cannot be '{kind}'; {suggest(kind, _KINDS)}")
    return kinds


def _is_run(path: Path) -> bool:
    """By its name too, so that a damaged run is refused as a run."""
    import h5py

    with suppress(OSError, ValueError):
        return path.suffix.lower() == ".h5" or bool(h5py.is_hdf5(path))
    return False


def _fitted(
    files: Sequence[Path], reading: Reading, methods: list[str], options: list[str]
) -> tuple["Subject", list[str]]:
    """What to report on, and the sentences for which `thermiv fit` would end in an error."""
    from thermiv.daemon.analysis.files import fit_curves
    from thermiv.daemon.analysis.options import parse_options, unused_options
    from thermiv.daemon.report.subject import Subject, is_simulated
    from thermiv.runfile import open_run

    chosen = parse_options(options, methods)
    curves, errors = reading.read(files)
    results = fit_curves(curves, methods, chosen)
    fits = [*(fit for curve in curves for fit in curve.results.items()), *results.items()]
    problems = [*errors, *unused_options(chosen, set(dict(fits)))]
    if all(fit.status == "failed" for _, fit in fits):
        errors.append(f"No method got a result. {' '.join(fits[0][1].messages[:1])}")
        say(errors[-1])
    simulated = False
    for file in filter(_is_run, files):
        with suppress(InputError):
            simulated |= is_simulated(open_run(file).setup)
    title = f"{files[0].name} and {len(files) - 1} more" if files[1:] else files[0].name
    numbered = dict(enumerate(curves, 1))
    return Subject(title, numbered, results, simulated=simulated, problems=problems), errors
