"""The I-V curves with their fits, over their residuals."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from thermiv.constants import celsius
from thermiv.curve import Floats, count_temperatures
from thermiv.daemon.presentation.figures import fitted_current, used_points
from thermiv.daemon.report.plots import canvas
from thermiv.daemon.report.plots.canvas import INK, WARMTH, Plot, prefixed
from thermiv.daemon.report.subject import Entry, Family, spread

_MOST_CURVES, _MOST_DOTS, _MOST_VERTICES = 10, 1000, 300
_MARKERS = "os^vDP<>Xp"
# The coldest and the hottest curve's temperature, in °C.
_Scale = tuple[float, float]


class _Trace(NamedTuple):
    """A curve ready to draw. `used` and `unused` index the readings."""

    entry: Entry
    voltage: Floats
    current: Floats
    fitted: Floats | None
    used: NDArray[np.intp]
    unused: NDArray[np.intp]
    colour: Any
    marker: str


def plots(family: Family, noun: str) -> list[Plot]:
    readable = [entry for entry in family.entries if entry.curve.valid.any()]
    if not readable:
        return []
    by_temperature = count_temperatures(entry.curve for entry in readable) > 1
    if by_temperature:
        readable.sort(key=lambda entry: entry.curve.temperature)
    # A legend has room for fewer where it must list long numbers.
    has_room = by_temperature or readable[-1].number < 100
    shown = spread(readable, _MOST_CURVES if has_room else 6)
    scale = None
    if by_temperature:
        scale = celsius(shown[0].curve.temperature), celsius(shown[-1].curve.temperature)
    traces = [_trace(entry, place, scale) for place, entry in enumerate(shown)]
    if scale:
        # For those who cannot tell the colours apart, and for print.
        traces[0], traces[-1] = traces[0]._replace(marker="v"), traces[-1]._replace(marker="^")
    key = partial(_add_key, traces, scale, noun)

    marks = "Readings"
    if any(trace.fitted is not None for trace in traces):
        marks = "Readings (marks; pale where not fitted) and fits (lines), over their residuals"
    if len(shown) < len(family.entries):
        marks += f", for {len(shown)} of {len(family.entries):,} {noun}s"
    if not all(entry.curve.valid.all() for entry in family.entries):
        marks += ". Readings in compliance or out of range are not drawn"
    if family.lit:
        return [
            Plot("lit-curves", f"Under light. {marks}.", partial(_draw_lit, traces, key)),
            Plot("lit-power", "The power delivered.", partial(_draw_power, traces, key)),
        ]
    linear = Plot(
        "curves-linear", "The same on a linear scale.", partial(_draw_linear, traces, key)
    )
    if not any(trace.current[trace.entry.curve.valid].any() for trace in traces):
        return [linear._replace(caption=f"{marks}.")]
    return [Plot("curves", f"{marks}.", partial(_draw_logarithmic, traces, key)), linear]


def _trace(entry: Entry, place: int, scale: _Scale | None) -> _Trace:
    _, curve, fit = entry
    fitted, used = None, np.flatnonzero(curve.valid)
    if fit is not None and fit.status != "failed":
        fitted, used = fitted_current(curve, fit), used_points(curve, fit)
    unused = np.setdiff1d(np.flatnonzero(curve.valid), used)
    if scale is None:
        colour, marker = colormaps["tab10"](place), _MARKERS[place]
    else:
        colour, marker = WARMTH(float(np.interp(celsius(curve.temperature), scale, (0, 1)))), "o"
    return _Trace(entry, curve.voltage, curve.current, fitted, used, unused, colour, marker)


_Key = Callable[[Axes], None]
_Height = Callable[[_Trace, Floats], Floats]


def _draw_logarithmic(traces: list[_Trace], key: _Key, figure: Figure) -> None:
    main, strip = _frame(figure, traces)
    main.set(yscale="log", ylabel="|Current| (A)")
    _draw_family(main, traces, lambda _, i: np.where(i != 0, np.abs(i), np.nan))
    main.minorticks_off()
    if strip:
        _draw_residuals(strip, traces, lambda t, fit: 100 * (t.current - fit) / np.abs(fit), "%")
    key(main)


def _draw_linear(traces: list[_Trace], key: _Key, figure: Figure) -> None:
    main, strip = _frame(figure, traces)
    divisor, unit = prefixed(np.hstack([t.current[t.entry.curve.valid] for t in traces]), "A")
    main.set_ylabel(f"Current ({unit})")
    _draw_family(main, traces, lambda _, i: i / divisor)
    if strip:
        _draw_residuals(strip, traces, lambda t, fit: t.current - fit, "A", share=99)
    key(main)


def _draw_lit(traces: list[_Trace], key: _Key, figure: Figure) -> None:
    main, strip = _frame(figure, traces)
    most = max(_short_circuit(trace) for trace in traces)
    divisor, unit = prefixed(most, "A")
    _draw_family(main, traces, lambda _, i: -i / divisor)
    main.set(ylabel=f"Delivered current ({unit})", ylim=np.array([-0.2, 1.1]) * most / divisor)
    main.axhline(0, color=INK, lw=0.5)
    if strip:
        _draw_residuals(
            strip, traces, lambda t, fit: 100 * (fit - t.current) / _short_circuit(t), "% Isc"
        )
    key(main)


def _draw_power(traces: list[_Trace], key: _Key, figure: Figure) -> None:
    axes = canvas.panel(figure, 3.4, canvas.LEGEND_ROW)
    most = max((-t.voltage * t.current)[t.entry.curve.valid].max() for t in traces)
    divisor, unit = prefixed(most, "W")
    _draw_family(axes, traces, lambda t, i: -t.voltage * i / divisor)
    axes.set(xlabel="Voltage (V)", ylabel=f"Power ({unit})", ylim=(0, 1.08 * most / divisor))
    axes.set_xlim(left=0)
    key(axes)


def _short_circuit(trace: _Trace) -> float:
    return float(-trace.current[trace.entry.curve.valid].min())


def _frame(figure: Figure, traces: list[_Trace]) -> tuple[Axes, Axes | None]:
    has_fit = any(trace.fitted is not None for trace in traces)
    strip = None
    if has_fit:
        main, strip = canvas.panel_over_strip(figure, 3.4, canvas.LEGEND_ROW)
    else:
        main = canvas.panel(figure, 2.7, canvas.LEGEND_ROW)
    (strip or main).set_xlabel("Voltage (V)")
    return main, strip


def _draw_family(axes: Axes, traces: list[_Trace], height: _Height) -> None:
    most = min(_MOST_DOTS // len(traces) // 2, 100)
    for trace in traces:
        _draw_dots(axes, trace, height(trace, trace.current), most, 2.4)
    # The readings set the frame, however far a poor fit strays.
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    for trace in traces:
        if trace.fitted is not None:
            along = spread(list(trace.used), _MOST_VERTICES)
            colour = trace.colour if traces[1:] else INK
            axes.plot(trace.voltage[along], height(trace, trace.fitted)[along], c=colour, lw=0.7)


def _draw_residuals(
    axes: Axes, traces: list[_Trace], residual: _Height, unit: str, share: float = 90
) -> None:
    """The frame is set by the `share` of the fitted points that lie closest, in per cent."""
    pairs = [(trace, residual(trace, trace.fitted)) for trace in traces if trace.fitted is not None]
    sizes = np.abs(np.hstack([values[trace.used] for trace, values in pairs]))
    sizes = sizes[np.isfinite(sizes)]
    reach = 2.5 * float(np.percentile(sizes, share)) if len(sizes) else 1.0
    reach = max(reach, 1e-15 if unit == "A" else 1e-3)
    divisor, unit = prefixed(reach, unit)
    for trace, values in pairs:
        _draw_dots(axes, trace, values / divisor, _MOST_DOTS // len(traces), 1.6)
    axes.axhline(0, color=INK, lw=0.5)
    axes.set(ylabel=f"Residual\n({unit})", ylim=(-reach / divisor, reach / divisor))


def _draw_dots(axes: Axes, trace: _Trace, values: Floats, most: int, size: float) -> None:
    step = (len(trace.used) + len(trace.unused)) // most + 1
    size *= (1.4 if len(trace.voltage) < 40 else 1) * (1.35 if trace.marker in "v^" else 1)
    for points, alpha in ((trace.unused, 0.35), (trace.used, None)):
        kept = spread(list(points), math.ceil(len(points) / step))
        dots = {"ms": size, "mew": 0, "color": trace.colour, "alpha": alpha}
        axes.plot(trace.voltage[kept], values[kept], trace.marker, **dots)


def _add_key(traces: list[_Trace], scale: _Scale | None, noun: str, axes: Axes) -> None:
    if scale is None:
        handles = [Line2D([], [], color=t.colour, marker=t.marker, ls="") for t in traces]
        labels = [str(t.entry.number) if traces[1:] else t.entry.degrees for t in traces]
        if traces[1:]:
            labels[0] = f"{noun} {labels[0]}"
        canvas.legend_above(axes, handles, labels, handlelength=0.7, columnspacing=0.5)
        return
    bar = axes.inset_axes((0.3, 1.035, 0.4, 0.035))
    bar.imshow(np.linspace(0, 1, 64)[None], cmap=WARMTH, aspect="auto", interpolation="none")
    bar.set_axis_off()
    coldest, hottest = (f"{degrees:.1f} °C".replace("-", "−") for degrees in scale)
    for x, text, side in ((-0.04, f"▼ {coldest}", "right"), (1.04, f"{hottest} ▲", "left")):
        bar.text(x, 0.4, text, ha=side, va="center", size=7, transform=bar.transAxes)
