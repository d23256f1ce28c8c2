"""The picture of `thermiv fit`: readings and fits, residuals, and each method's diagnostics."""

import io
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from thermiv.constants import celsius
from thermiv.curve import Curve, Floats, count_temperatures
from thermiv.daemon.presentation import figures
from thermiv.readers import is_lit
from thermiv.result import Result

_MAX_CURVES, _MAX_DOTS, _MAX_DIAGNOSTICS = 20, 600, 21
_STYLES = ("-", "--", ":", "-.")
_UNIT = r"(?:V|A|S|W|K|K2|ohm|eV|s)"


class _Trace(NamedTuple):
    """One method's fit of one curve, and how it is drawn."""

    curve: Curve
    fit: Result
    label: str
    style: dict[str, Any]


def draw_fits(
    title: str, curves: Sequence[Curve], results: Mapping[str, Result], kind: str
) -> bytes:
    """The picture as a file of the `kind` "png", "svg" or "pdf"."""
    memory = io.BytesIO()
    with warnings.catch_warnings():
        # A file's name may have letters that the font lacks.
        warnings.simplefilter("ignore")
        fit_figure(title, curves, results).savefig(memory, format=kind, dpi=110)
    return memory.getvalue()


def fit_figure(title: str, curves: Sequence[Curve], results: Mapping[str, Result]) -> Figure:
    shown = [curves[k] for k in np.unique(np.linspace(0, len(curves) - 1, _MAX_CURVES, dtype=int))]
    if len(shown) < len(curves):
        title += f" ({len(shown)} of {len(curves)} curves)"
    traces = _traces(shown)
    diagnostics = _diagnostics(traces, results)
    gap = results["bandgap"] if "bandgap" in results and results["bandgap"].values else None
    count = 2 + (gap is not None) + len(diagnostics)
    columns = min(count, 2 if count == 4 else 3 if count < 10 else 4)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(4.6 * columns + 2.2, 3.5 * rows + 0.6), layout="constrained")
    figure.suptitle(_plain(title))
    panels = iter(figure.add_subplot(rows, columns, k + 1) for k in range(count))
    lit = all(is_lit(curve) for curve in shown)
    _draw_readings(next(panels), shown, traces, lit)
    _draw_residuals(next(panels), traces, lit)
    if gap is not None:
        figures.draw_gap(next(panels), curves, gap, figures.temperature_colours(curves))
    for name, lines in diagnostics.items():
        _draw_diagnostic(axes := next(panels), name, lines)
        _frame_plateau(axes, name.partition("_")[0], traces)
    for axes in figure.axes:
        axes.grid(visible=True, alpha=0.25)
    if keys := {trace.label: Line2D([], [], **trace.style) for trace in traces[:40]}:
        figure.legend(keys.values(), keys, loc="outside right upper", fontsize="small")
    return figure


def _traces(curves: Sequence[Curve]) -> list[_Trace]:
    """Colour tells the curves apart, or the methods if there is one curve."""
    methods = list(
        dict.fromkeys(m for c in curves for m, fit in c.results.items() if fit.status != "failed")
    )
    by_temperature = count_temperatures(curves) == len(curves) > 1
    thermal, palette = figures.temperature_colours(curves), colormaps["tab10"]
    traces = []
    for number, curve in enumerate(curves):
        degrees = celsius(curve.temperature)
        for place, method in enumerate(methods):
            if (fit := curve.results.get(method)) is None or fit.status == "failed":
                continue
            if len(curves) == 1:
                label, colour, dashes = method, palette(place % 10), place // 10
            else:
                label = f"{degrees:.1f} °C" if by_temperature else curve.label[-30:]
                label += f", {method}" if len(methods) > 1 else ""
                warmth = tuple(thermal.to_rgba(np.array([degrees]))[0])
                colour, dashes = warmth if by_temperature else palette(number % 10), place
            label += "" if fit.status == "ok" else f" ({fit.status})"
            style = {"color": colour, "ls": _STYLES[dashes % len(_STYLES)], "lw": 1.1}
            traces.append(_Trace(curve, fit, _plain(label), style))
    return traces


def _draw_readings(axes: Axes, curves: Sequence[Curve], traces: list[_Trace], lit: bool) -> None:
    def height(current: Floats) -> Floats:
        return -current if lit else np.where(current != 0, np.abs(current), np.nan)

    for curve in curves:
        dots = _thinned(np.flatnonzero(curve.valid))
        axes.plot(curve.voltage[dots], height(curve.current[dots]), ".", ms=4, color="0.65")
    axes.set(xlabel="Voltage (V)", title="Readings, and fits over the range used")
    if lit:
        most = max(-curve.current[curve.valid].min() for curve in curves)
        axes.set(ylabel="Delivered current (A)", ylim=(-0.4 * most, 1.1 * most))
    else:
        axes.set(ylabel="|Current| (A)", yscale="log")
    # The readings set the frame, however far a poor fit strays.
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    for curve, fit, _, style in traces:
        if (current := figures.fitted_current(curve, fit)) is not None:
            used = _thinned(figures.used_points(curve, fit))
            axes.plot(curve.voltage[used], height(current[used]), **style)


def _draw_residuals(axes: Axes, traces: list[_Trace], lit: bool) -> None:
    """Pale where a point was not used, which shows how the curve leaves the model."""
    spreads = []
    for curve, fit, _, style in traces:
        if (current := figures.fitted_current(curve, fit)) is None:
            continue
        used = figures.used_points(curve, fit)
        with np.errstate(all="ignore"):
            scale = -curve.current[curve.valid].min() if lit else np.abs(current)
            percent = 100 * (curve.current - current) / scale
        unused = np.setdiff1d(np.flatnonzero(curve.valid), used)
        for points, alpha in ((_thinned(unused), 0.15), (_thinned(used), 0.9)):
            dots = {"ms": 3, "color": style["color"], "alpha": alpha}
            axes.plot(curve.voltage[points], percent[points], ".", **dots)
        if len(sizes := np.abs(percent[used][np.isfinite(percent[used])])):
            spreads.append(np.percentile(sizes, 90))
    reach = max(3 * float(np.percentile(spreads, 75)), 1e-3) if spreads else 1.0
    axes.axhline(0, color="0.3", lw=0.6)
    axes.set(xlabel="Voltage (V)", title="Residuals (pale: not used)", ylim=(-reach, reach))
    axes.set_ylabel(f"Reading − fit (% of {'Isc' if lit else 'the fit'})")


def _diagnostics(
    traces: list[_Trace], results: Mapping[str, Result]
) -> dict[str, list[tuple[Floats, dict[str, Any]]]]:
    """Each array named "<y>_vs_<x>", with those of one name together."""
    dots = {"color": "0.2", "marker": "o", "ms": 4, "ls": ""}
    found: dict[str, list[tuple[Floats, dict[str, Any]]]] = {}
    for fit, style in [*((r, dots) for r in results.values()), *((t.fit, t.style) for t in traces)]:
        for name, array in fit.arrays.items():
            is_curve = "_vs_" in name and array.ndim == 2 and len(array) == 2 and array.size
            # The band gap's own panel shows Voc.
            if is_curve and name != "Voc_V_vs_T_K":
                found.setdefault(name, []).append((array.astype(float), style))
    return dict(list(found.items())[:_MAX_DIAGNOSTICS])


def _draw_diagnostic(axes: Axes, name: str, lines: list[tuple[Floats, dict[str, Any]]]) -> None:
    for points, style in lines:
        axes.plot(*points[:, :: points.shape[1] // _MAX_DOTS + 1], **style)
    x, y = np.hstack([points for points, _ in lines])
    y_name, _, x_name = name.partition("_vs_")
    axes.set(xlabel=_axis_label(x_name), ylabel=_axis_label(y_name))
    axes.set(xscale=_scale(x), yscale="linear" if y_name == "n" else _scale(y))
    y = y[np.isfinite(y) & (y > 0 if axes.get_yscale() == "log" else True)]
    if len(y) > 30 and axes.get_yscale() == "linear":
        # Derivatives of noise swing far at the ends of a sweep.
        low, high = np.percentile(y, [10, 90])
        if np.ptp(y) > 4 * (high - low) > 0:
            axes.set_ylim(low - (high - low), high + (high - low))


def _frame_plateau(axes: Axes, name: str, traces: list[_Trace]) -> None:
    """Rs against I runs wild at low currents, and its plateau is what one looks for."""
    values = [trace.fit[name].value for trace in traces if name == "Rs" and name in trace.fit]
    if values and 0 < (typical := float(np.median(values))) < math.inf:
        axes.set(yscale="linear", ylim=(0, 3 * typical))


def _scale(values: Floats) -> str:
    """Logarithmic for what is positive and spread over decades."""
    values = values[np.isfinite(values)]
    if not len(values):
        return "linear"
    low, middle, high = np.percentile(values, [5, 50, 95])
    return "log" if low > 0 and high > 30 * low and middle < 0.25 * high else "linear"


def _axis_label(name: str) -> str:
    """A name with its unit as a suffix, such as Rs_ohm, becomes Rs (Ω)."""
    found = re.fullmatch(rf"(.+?)_((?:per_)?{_UNIT}(?:_per_{_UNIT})?)", name)
    quantity, unit = found.groups() if found else (name, "")
    unit = re.sub(r"^per_", "1/", unit).replace("_per_", "/")
    quantity = re.sub(r"_(per|over)_", "/", quantity.replace("inverse_", "1/"))
    quantity = quantity.replace("_plus_", " + ").replace("_", " ")
    label = f"{quantity} ({unit.replace('ohm', 'Ω')})" if unit else quantity
    return re.sub(r"\b([KT])2\b", r"\1²", label)


def _thinned(points: Any) -> Any:
    return points[:: len(points) // _MAX_DOTS + 1]


def _plain(text: str) -> str:
    """Users' text is no formula, and SVG has no place for control characters."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text).replace("$", r"\$")
