"""The picture of a run: its I-V family with the fits, and Is against B."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from thermiv import model
from thermiv.constants import ZERO_CELSIUS_K, celsius
from thermiv.curve import Curve, Floats
from thermiv.daemon.presentation.numbers import format_value
from thermiv.result import Result

_MAX_CURVES = 30
_MAX_DOTS = 400


def overview(title: str, curves: Sequence[Curve], results: Mapping[str, Result]) -> Figure:
    # No pyplot: it would look for a screen, and keep every figure alive.
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    figure.suptitle(title, parse_math=False)
    family, gap = figure.subplots(1, 2)
    colours = temperature_colours(curves)
    draw_family(family, curves, colours)
    figure.colorbar(colours, ax=family, label="Temperature (°C)")
    draw_gap(gap, curves, results.get("bandgap"), colours)
    return figure


def temperature_colours(curves: Sequence[Curve]) -> ScalarMappable:
    degrees = [celsius(curve.temperature) for curve in curves]
    return ScalarMappable(Normalize(min(degrees) - 0.5, max(degrees) + 0.5), "viridis")


def to_png(figure: Figure, comment: str = "") -> bytes:
    memory = io.BytesIO()
    figure.savefig(memory, format="png", dpi=120, metadata={"Comment": comment})
    return memory.getvalue()


def draw_family(axes: Axes, curves: Sequence[Curve], colours: ScalarMappable) -> None:
    picks = np.unique(np.linspace(0, len(curves) - 1, _MAX_CURVES).round().astype(int))
    for curve in (curves[pick] for pick in picks):
        colour = colours.to_rgba(np.array([celsius(curve.temperature)]))[0]
        shown = np.flatnonzero(np.abs(curve.current) > 0)
        shown = shown[:: len(shown) // _MAX_DOTS + 1]
        current = np.abs(curve.current[shown])
        axes.semilogy(curve.voltage[shown], current, ".", ms=3, color=colour, alpha=0.6)
        if line := _fitted_line(curve):
            axes.semilogy(*line, lw=1, color=colour)
    axes.set(xlabel="Voltage (V)", ylabel="|Current| (A)", title="Sweeps (dots) and fits (lines)")
    axes.grid(alpha=0.25)


def draw_gap(
    axes: Axes, curves: Sequence[Curve], gap: Result | None, colours: ScalarMappable
) -> None:
    """The plot that the band gap comes from: Voc against T for a lit cell, or else Is against B."""
    if gap is None or "Voc_V_vs_T_K" not in gap.arrays:
        draw_saturation(axes, curves, gap, colours)
        return
    kelvins, Voc = gap.arrays["Voc_V_vs_T_K"]
    axes.scatter(kelvins, Voc, color=colours.to_rgba(kelvins - ZERO_CELSIUS_K), zorder=3)
    ends = np.array([0, kelvins.max()])
    label = f"Eg = {format_value(gap['Eg_voc'])}{'' if gap.status == 'ok' else f' ({gap.status})'}"
    axes.plot(ends, gap["Eg_voc"].value + gap["dVoc_dT"].value * ends, "0.3", lw=1, label=label)
    axes.set(xlabel="Temperature (K)", ylabel="Voc per cell (V)", title="Voc extended to 0 K")
    axes.grid(alpha=0.25)
    axes.legend(loc="lower left")


def draw_saturation(
    axes: Axes, curves: Sequence[Curve], gap: Result | None, colours: ScalarMappable
) -> None:
    axes.set(xlabel="B = q / nkT (1/V)", ylabel="Is (A)", title="Saturation current against B")
    fitted = [(curve, fit) for curve in curves if (fit := _diode_fit(curve))]
    if not fitted:
        axes.text(0.5, 0.5, "No curve has a diode fit", ha="center", transform=axes.transAxes)
        return
    b = np.array([c.cells / (fit["n"].value * c.thermal_voltage) for c, fit in fitted])
    degrees = np.array([celsius(curve.temperature) for curve, _ in fitted])
    saturation = [fit["Is"].value for _, fit in fitted]
    axes.scatter(b, saturation, color=colours.to_rgba(degrees), zorder=3)
    axes.set_yscale("log")
    axes.grid(alpha=0.25)
    if gap and "Eg_cataldo" in gap and "IA" in gap and np.isfinite(gap["IA"].value):
        ends = np.array([b.min(), b.max()])
        label = f"Is = IA exp(−B Eg),  Eg = {format_value(gap['Eg_cataldo'])}"
        label += "" if gap.status == "ok" else f" ({gap.status})"
        line = gap["IA"].value * np.exp(-ends * gap["Eg_cataldo"].value)
        axes.plot(ends, line, color="0.3", lw=1, label=label)
        axes.legend(loc="lower left")


def _diode_fit(curve: Curve) -> Result | None:
    """The first result that has a diode's parameters, whichever method found them."""
    for fit in curve.results.values():
        if all(key in fit and 0 < fit[key].value < np.inf for key in ("Is", "n")):
            return fit
    return None


def fitted_current(curve: Curve, fit: Result) -> Floats | None:
    """What a fit gives at each of the curve's voltages, if it has a model to draw."""
    if "fitted" in fit.arrays and fit.arrays["fitted"].shape == curve.voltage.shape:
        return np.asarray(fit.arrays["fitted"], float)

    def found(key: str) -> float:
        return fit[key].value if key in fit and 0 < fit[key].value < np.inf else 0.0

    if not (found("Is") and found("n")):
        return None
    with np.errstate(all="ignore"):
        current = model.current(
            curve.voltage,
            Is=found("Is"),
            n=found("n"),
            Rs=found("Rs"),
            Gp1=1 / found("Rp") if found("Rp") else 0.0,
            Gp2=found("G"),
            Iph=found("Iph"),
            temperature=curve.temperature,
            cells=curve.cells,
        )
    offset = fit.arrays.get("offset", np.zeros(1))
    return current + (offset.item() if offset.size == 1 else 0.0)


def used_points(curve: Curve, fit: Result) -> NDArray[np.intp]:
    """The points that a fit rests on, in order of voltage."""
    used = fit.arrays.get("used")
    if used is None or used.shape != curve.voltage.shape:
        used = curve.valid
    chosen = np.flatnonzero(used.astype(bool) & curve.valid)
    return chosen[np.argsort(curve.voltage[chosen])]


def _fitted_line(curve: Curve) -> tuple[Floats, Floats] | None:
    fit = _diode_fit(curve)
    if fit is None or (current := fitted_current(curve, fit)) is None:
        return None
    # Drawn through the measured voltages, so that it stays off the zero crossing as they do.
    used = used_points(curve, fit)
    return curve.voltage[used], np.where(current[used] != 0, np.abs(current[used]), np.nan)
