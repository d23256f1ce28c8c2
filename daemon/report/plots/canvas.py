"""What all plots share: one journal column's width, and colours that show on white and on black."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from numpy.typing import ArrayLike

# The page swaps this very colour for that of its text.
INK = "#111213"
BLUE, ORANGE, GREEN, GREY = "#2a7ad9", "#dd7a0b", "#1a9c74", "#888888"
WARMTH = LinearSegmentedColormap.from_list("warmth", [BLUE, "#9a5fd0", "#dc4678", "#e8940c"])

Look = dict[str, Any]

STYLE: Look = {
    "font.size": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "text.color": INK,
    "axes.edgecolor": INK,
    "axes.labelcolor": INK,
    "xtick.color": INK,
    "ytick.color": INK,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GREY,
    "grid.alpha": 0.22,
    "grid.linewidth": 0.5,
    "lines.linewidth": 0.9,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    # Journals refuse the default, Type 3 fonts.
    "pdf.fonttype": 42,
}

# In inches. Fixed margins line the plots up on the page, and take half the time of a layout.
_WIDTH, _LEFT, _RIGHT, _BOTTOM, _TOP, _STRIP, _GAP = 3.5, 0.64, 0.12, 0.4, 0.08, 0.7, 0.08
LEGEND_ROW = 0.17
# More marks than this are drawn as an image, so that the file's size is bounded.
MOST_MARKS = 150


class Plot(NamedTuple):
    name: str
    caption: str
    draw: Callable[[Figure], None]


def panel(figure: Figure, height: float = 2.2, headroom: float = 0) -> Axes:
    figure.set_size_inches(_WIDTH, height)
    return _axes(figure, _BOTTOM, height - _TOP - headroom)


def panel_over_strip(figure: Figure, height: float = 3.3, headroom: float = 0) -> tuple[Axes, Axes]:
    """Two plots on one x axis, the lower one for residuals or the like."""
    figure.set_size_inches(_WIDTH, height)
    strip = _axes(figure, _BOTTOM, _BOTTOM + _STRIP)
    main = _axes(figure, _BOTTOM + _STRIP + _GAP, height - _TOP - headroom, sharex=strip)
    main.tick_params(labelbottom=False)
    strip.locator_params(axis="y", nbins=4)
    return main, strip


def legend_above(axes: Axes, *handles_and_labels: Any, **spacing: float) -> None:
    """In one row, where it can hide no reading. The axes need `LEGEND_ROW` of headroom."""
    spacing = {"borderaxespad": 0, "handletextpad": 0.3, "columnspacing": 0.8, **spacing}
    axes.legend(*handles_and_labels, loc="lower right", bbox_to_anchor=(1, 1), ncols=10, **spacing)


def make_room(figure: Figure) -> None:
    """Widen the left margin where long numbers would push a label off the figure."""
    boxes = [axes.yaxis.get_tightbbox() for axes in figure.axes]
    short = 0.008 - min(box.x0 for box in boxes if box) / figure.bbox.width
    if short > 0:
        for axes in figure.axes:
            left, bottom, width, height = axes.get_position().bounds
            axes.set_position((left + short, bottom, width - short, height))


def prefixed(values: ArrayLike, unit: str) -> tuple[float, str]:
    """What to divide by, and the unit that results, for an axis with short numbers."""
    unit = unit.replace("ohm", "Ω")
    sizes = np.abs(np.asarray(values, float))
    largest = sizes[np.isfinite(sizes)].max(initial=0)
    if unit not in ("A", "V", "S", "W", "Ω") or not largest:
        return 1.0, unit
    exponent = min(max(3 * math.floor(math.log10(largest) / 3), -18), 12)
    return 10.0**exponent, EngFormatter.ENG_PREFIXES[exponent] + unit


def _axes(figure: Figure, bottom: float, top: float, sharex: Axes | None = None) -> Axes:
    height = figure.get_figheight()
    box = (_LEFT / _WIDTH, bottom / height, 1 - (_LEFT + _RIGHT) / _WIDTH, (top - bottom) / height)
    return figure.add_axes(box, sharex=sharex)
