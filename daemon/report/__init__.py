"""A report on a run: one HTML file that needs nothing beside it."""

from pathlib import Path

from thermiv.runfile import Run

__all__ = ["write_report"]


def write_report(run: Run, path: Path) -> None:
    """Write the report whole or not at all, or raise `InputError`. Any thread may call this.

    An earlier report is replaced; a run, or a file of somebody else's, never is.
    """
    from thermiv.daemon.report.saving import save_report
    from thermiv.daemon.report.subject import Subject

    save_report(Subject.of_run(run), Path(path), [run.path])
