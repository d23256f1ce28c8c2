"""Fills in the page."""

import base64
import warnings
from pathlib import Path

import jinja2

from thermiv.daemon.presentation.figures import overview, to_png
from thermiv.daemon.presentation.numbers import format_value
from thermiv.runfile import Run


def render(run: Run) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    environment = jinja2.Environment(loader=loader, autoescape=True)
    environment.filters["value"] = format_value
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        picture = to_png(overview("", run.curves, run.results)) if run.sweeps else b""
    template = environment.get_template("report.html")
    return template.render(run=run, picture=base64.b64encode(picture).decode())
