"""The stage's temperature over the run, and how it stood at each sweep."""

import math
from functools import partial
from numbers import Real

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from thermiv.constants import ZERO_CELSIUS_K
from thermiv.curve import Floats
from thermiv.daemon.report.plots import canvas
from thermiv.daemon.report.plots.canvas import BLUE, GREEN, INK, MOST_MARKS, ORANGE, Plot
from thermiv.runfile import Run

_STRETCHES = 600


def plots(run: Run) -> list[Plot]:
    found = []
    if np.isfinite(run.log["temperature_K"]).any():
        caption = "The stage's temperature over the run."
        found.append(Plot("temperature-log", caption, partial(_draw_log, run)))
    if (
        np.isfinite(_noted(run, "temperature_before_K") - _noted(run, "temperature_set_K")).sum()
        > 1
    ):
        caption = "How far the stage was from its set-point, just before and after each sweep."
        found.append(Plot("temperature-offsets", caption, partial(_draw_offsets, run)))
    return found


def envelope(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest reading of each stretch, so that thinning hides no excursion."""
    if len(values) <= 2 * _STRETCHES:
        return times, values
    picks = {0, len(values) - 1}
    for stretch in np.array_split(np.arange(len(values)), _STRETCHES):
        known = stretch[np.isfinite(values[stretch])]
        # A stretch with no reading stays a gap.
        picks.update(
            known[[values[known].argmin(), values[known].argmax()]] if len(known) else stretch[:1]
        )
    return times[sorted(picks)], values[sorted(picks)]


def _draw_log(run: Run, figure: Figure) -> None:
    log = run.log
    span_s = np.nanmax(log["time_s"])
    seconds, unit = (3600, "h") if span_s > 10_800 else (60, "min") if span_s > 180 else (1, "s")
    times = log["time_s"] / seconds
    if np.isfinite(log["drive"]).any():
        main, bottom = canvas.panel_over_strip(figure, 2.9, headroom=canvas.LEGEND_ROW)
        bottom.plot(*envelope(times, log["drive"]), color=GREEN, lw=0.7)
        drive_unit = f" ({run.setup.drive_unit})" if run.setup.drive_unit else ""
        bottom.set_ylabel(f"Drive{drive_unit}", parse_math=False)
    else:
        main = bottom = canvas.panel(figure, 2.9, headroom=canvas.LEGEND_ROW)
    for field, label, style in (
        ("temperature_K", "measured", {"color": BLUE, "marker": "." if len(log) < 3 else ""}),
        ("setpoint_K", "set-point", {"color": ORANGE, "ls": "--", "lw": 0.7, "zorder": 1.9}),
    ):
        if np.isfinite(log[field]).any():
            main.plot(*envelope(times, log[field] - ZERO_CELSIUS_K), label=label, **style)
    if 0 < len(run.sweeps) <= MOST_MARKS:
        degrees = [curve.temperature - ZERO_CELSIUS_K for curve in run.curves]
        main.plot(_noted(run, "time_s") / seconds, degrees, "o", c=INK, mfc="none", label="sweep")
    main.set_ylabel("Temperature (°C)")
    canvas.legend_above(main)
    bottom.set_xlabel(f"Time ({unit})")


def _draw_offsets(run: Run, figure: Figure) -> None:
    axes = canvas.panel(figure, 2.9, headroom=canvas.LEGEND_ROW)
    is_crowded = len(run.sweeps) > MOST_MARKS
    for when, marker, colour in (("before", "o", BLUE), ("after", "x", ORANGE)):
        offsets = _noted(run, f"temperature_{when}_K") - _noted(run, "temperature_set_K")
        look: canvas.Look = {
            "color": colour,
            "ms": 1.8 if is_crowded else 3.5,
            "rasterized": is_crowded,
        }
        axes.plot(sorted(run.sweeps), offsets, marker, label=when, **look)
    axes.axhline(0, color=INK, lw=0.5)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(xlabel="Sweep", ylabel="Measured − set (K)")
    canvas.legend_above(axes)


def _noted(run: Run, key: str) -> Floats:
    noted = (curve.metadata.get(key) for curve in run.curves)
    return np.array([value if isinstance(value, Real) else math.nan for value in noted], float)
