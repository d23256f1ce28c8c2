"""Fills in the page."""

import logging
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from thermiv.daemon.report import limits, provenance, remarks, summary, tables
from thermiv.daemon.report.plots import Plot, plots_of
from thermiv.daemon.report.plots.output import inline_svg
from thermiv.daemon.report.subject import Subject
from thermiv.errors import describe


class _Drawn(NamedTuple):
    caption: str
    svg: Markup | None


def render(subject: Subject) -> bytes:
    run, gap = subject.run, subject.results.get("bandgap")
    others = {m: r for m, r in subject.results.items() if m != "bandgap" and r.values}
    page = _template().render(
        subject=subject,
        run=run,
        started=provenance.date(run.setup.started) if run else "",
        standing=summary.standing(subject),
        reasons=limits.reasons(run.checks) if run else [],
        checks=limits.of_checks(run) if run else None,
        headlines=summary.headlines(subject),
        plots={section: _drawn(plots) for section, plots in plots_of(subject).items()},
        fit_tables=[
            t for family in subject.families for t in tables.of_family(family, subject.noun)
        ],
        other_methods=tables.of_other_methods(subject),
        gap=gap,
        gap_table=tables.of_band_gap(gap) if gap is not None and gap.values else None,
        run_tables=[tables.of_run_result(method, result) for method, result in others.items()],
        warnings=remarks.warnings(subject),
        notes=remarks.notes(subject),
        facts=provenance.facts(subject),
        origin=provenance.events(run) if run else provenance.sources(subject),
    )
    # HTML has no place for control characters, nor UTF-8 for the stray bytes of a file's name.
    return re.sub(r"[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", page).encode()


def _drawn(plots: Sequence[Plot]) -> list[_Drawn]:
    drawn = []
    for plot in plots:
        try:
            drawn.append(_Drawn(plot.caption, Markup(inline_svg(plot))))
        except Exception as error:
            # A stranger's plugin may return anything, and that must not cost the whole report.
            logging.getLogger(__name__).debug("cannot draw %s", plot.name, exc_info=True)
            drawn.append(
                _Drawn(f"The plot {plot.name} could not be drawn: {describe(error)}", None)
            )
    return drawn


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")
