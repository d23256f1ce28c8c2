"""Turns a plot into a file, or into SVG for the inside of a page."""

import io
import re
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from thermiv.daemon.report.plots.canvas import INK, STYLE, Plot, make_room

# Without dates, the same run gives the same files.
_METADATA: dict[str, dict[str, Any]] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
    "png": {},
}


def to_file(plot: Plot, kind: str, *, for_page: bool = False) -> bytes:
    memory = io.BytesIO()
    # The salt keeps the ids of two plots on one page apart.
    style: list[str | dict[str, Any]] = ["default", {**STYLE, "svg.hashsalt": plot.name}]
    with matplotlib.style.context(style), np.errstate(all="ignore"):
        # No pyplot: it would look for a screen, and keep every figure alive.
        figure = Figure()
        plot.draw(figure)
        make_room(figure)
        dpi = 220 if for_page else 600
        figure.savefig(memory, format=kind, dpi=dpi, transparent=for_page, metadata=_METADATA[kind])
    return memory.getvalue()


def inline_svg(plot: Plot) -> str:
    """It takes its width and the colour of its lettering from the page."""
    svg = to_file(plot, "svg", for_page=True).decode()
    box = re.search(r'viewBox="[^"]*"', svg)
    assert box
    body = svg[svg.index(">", box.end()) + 1 :].replace(INK, "currentColor")
    body = re.sub(r'<!--.*?-->|<style.*?</style>|(?<=<g) id="[^"]*"', "", body, flags=re.DOTALL)
    # Every plot defines the letters that it uses, under the same names.
    body = re.sub(r'(id="|href="#)(?=DejaVu|STIX|Cm)', rf"\1{plot.name}-", body)
    body = re.sub(r"(\b[1-9]\d+\.\d\d)\d+(?=[ \"\n])", r"\1", body).replace("xlink:href", "href")
    return f'<svg {box[0]} aria-hidden="true">' + re.sub(r"\s*\n\s*", " ", body)
