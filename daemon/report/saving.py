"""Writes a report and its figures, and never over what was measured."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from thermiv.daemon.export.saving import check_output, save
from thermiv.daemon.report.page import render
from thermiv.daemon.report.plots import plots_of
from thermiv.daemon.report.plots.output import to_file
from thermiv.daemon.report.subject import Subject
from thermiv.errors import InputError

# matplotlib's settings belong to the whole process, as does the name of a temporary file.
_TURN = threading.Lock()
_MARK = b"<!-- thermiv report -->"


def check_report(path: Path, inputs: Sequence[Path]) -> None:
    """As for any output, but an earlier report may be replaced too."""
    with suppress(OSError):
        if path.is_file() and not any(file.exists() and path.samefile(file) for file in inputs):
            with path.open("rb") as earlier:
                if _MARK in earlier.read(100):
                    return
    check_output(path, inputs)


def save_report(subject: Subject, path: Path, inputs: Sequence[Path]) -> None:
    check_report(path, inputs)
    with _TURN:
        save(path, render(subject))


def save_figures(
    subject: Subject, folder: Path, kinds: Sequence[str], inputs: Sequence[Path]
) -> list[Path]:
    """Each plot of the report as a file of each kind. All names are checked before any is used."""
    plots = [plot for section in plots_of(subject).values() for plot in section]
    if not plots:
        raise InputError(
            "There is no figure to write: the run has no sweep and no temperature log."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The folder {folder} cannot be made ({error.strerror}); choose another --figures."
        ) from None
    files = {folder / f"{plot.name}.{kind}": (plot, kind) for plot in plots for kind in kinds}
    for path in files:
        check_output(path, inputs)
    with _TURN:
        for path, (plot, kind) in files.items():
            save(path, to_file(plot, kind))
    return list(files)
