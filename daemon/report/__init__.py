"""A report on a run: one HTML file that needs nothing beside it."""

from pathlib import Path

from thermiv.runfile import Run

__all__ = ["write_report"]


def write_report(run: Run, path: Path) -> None:
    """Write the report whole or not at all. Only an earlier report is ever replaced."""
    from thermiv.daemon.export.saving import save
    from thermiv.daemon.report.page import render
    from thermiv.daemon.report.saving import check_report

    check_report(path, [run.path])
    save(path, render(run).encode("utf-8"))
