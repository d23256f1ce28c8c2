"""The plots of a report. None holds users' text, which only the page can show in any script."""

from thermiv.daemon.report.plots import curves, gap, log, trends
from thermiv.daemon.report.plots.canvas import Plot
from thermiv.daemon.report.subject import Subject

__all__ = ["Plot", "plots_of"]


def plots_of(subject: Subject) -> dict[str, list[Plot]]:
    """By the section that they belong in. Nothing is drawn yet."""
    families, noun = subject.families, subject.noun
    return {
        "curves": [plot for family in families for plot in curves.plots(family, noun)],
        "trends": [plot for family in families for plot in trends.plots(family, noun)],
        "gap": gap.plots(subject.results["bandgap"]) if "bandgap" in subject.results else [],
        "log": log.plots(subject.run) if subject.run else [],
    }
