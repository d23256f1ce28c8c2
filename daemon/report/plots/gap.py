"""The plots that a band gap is read from, each with its law."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thermiv.constants import BOLTZMANN_eV_PER_K
from thermiv.daemon.presentation.numbers import format_value
from thermiv.daemon.report.plots import canvas
from thermiv.daemon.report.plots.canvas import BLUE, GREEN, INK, MOST_MARKS, ORANGE, Plot
from thermiv.daemon.report.wording import LAWS
from thermiv.result import Result

_RICHARDSON = "Is_per_T2_A_per_K2_vs_inverse_kT_per_eV"
_LOOKS = {
    "Eg_cataldo": (BLUE, "o", "-"),
    "Eg_power": (ORANGE, "^", "--"),
    "Eg_spice": (GREEN, "s", ":"),
}


def plots(gap: Result) -> list[Plot]:
    found = []
    if "Eg_voc" in gap and "Voc_V_vs_T_K" in gap.arrays:
        draw = partial(_draw_to_zero, gap, "Eg_voc", "Voc_V_vs_T_K", r"$V_\mathrm{oc}$ per cell")
        found.append(Plot("band-gap-Voc", "Open-circuit voltage, extended to 0 K.", draw))
    if "Eg_cataldo" in gap and {"B", "Is", "temperature"} <= gap.arrays.keys():
        caption = (
            "Saturation current against B = q/nkT. Each law is drawn with its Eg through the "
            "points' mean, and what it leaves unexplained is below."
        )
        found.append(Plot("band-gap", caption, partial(_draw_saturation, gap)))
    if "Eg_vt" in gap and {"V_V_vs_T_K", "current"} <= gap.arrays.keys():
        current, unit = canvas.prefixed(gap.arrays["current"], "A")
        label = f"Junction voltage at {gap.arrays['current'][0] / current:.3g} {unit}"
        draw = partial(_draw_to_zero, gap, "Eg_vt", "V_V_vs_T_K", label)
        found.append(Plot("band-gap-voltage", f"{label}, extended to 0 K.", draw))
    if "barrier" in gap and _RICHARDSON in gap.arrays:
        caption = "The Richardson plot, whose slope is a Schottky diode's barrier."
        found.append(Plot("richardson", caption, partial(_draw_richardson, gap)))
    return found


def _draw_saturation(gap: Result, figure: Figure) -> None:
    main, strip = canvas.panel_over_strip(figure)
    order = np.argsort(gap.arrays["B"])
    B, Is, kelvins = (gap.arrays[name][order] for name in ("B", "Is", "temperature"))
    n = np.median(1 / (B * BOLTZMANN_eV_PER_K * kelvins))
    is_crowded = len(B) > MOST_MARKS
    # An image cannot follow the page's colours, so a crowd is grey.
    edge = canvas.GREY if is_crowded else INK
    main.semilogy(B, Is, "o", color=edge, mfc="none", ms=4.5, rasterized=is_crowded)
    residuals = {}
    for key, exponent in (("Eg_cataldo", 0), ("Eg_power", 1.5), ("Eg_spice", 3 / n)):
        if key in gap:
            # Only one law's prefactor is stored, so each line is laid through the points' mean.
            offsets = np.log(Is) - exponent * np.log(kelvins) + B * gap[key].value
            residuals[key] = offsets - offsets.mean()
    # A difference of logarithms is a percentage only while it is small.
    is_small = np.abs(list(residuals.values())).max() < 0.2
    # The readings set the frame, however far a poor law strays.
    main.set_ylim(main.get_ylim())
    for key, residual in residuals.items():
        colour, marker, dashes = _LOOKS[key]
        main.plot(B, Is * np.exp(-residual), color=colour, ls=dashes)
        look: canvas.Look = {"color": colour, "marker": marker, "mfc": "none"}
        main.plot([], [], ls=dashes, label=_label(gap, key), **look)
        strip.plot(B, residual * (100 if is_small else 1), ls="", rasterized=is_crowded, **look)
    low, high = main.get_ylim()
    # Room for the legend.
    main.set(ylabel=r"$I_\mathrm{s}$ (A)", ylim=(low, high * (high / low) ** 0.35))
    main.yaxis.set_tick_params(which="minor", labelleft=high < 5 * low, labelsize=6)
    _add_legend(main, gap)
    strip.axhline(0, color=INK, lw=0.5)
    strip.set(
        xlabel="$B = q/nkT$ (1/V)", ylabel="Residual\n(%)" if is_small else "Residual\n(in ln)"
    )
    strip.margins(y=0.15)


def _draw_to_zero(gap: Result, key: str, array: str, label: str, figure: Figure) -> None:
    main, strip = canvas.panel_over_strip(figure)
    kelvins, volts = gap.arrays[array]
    Eg = gap[key].value
    slope = (volts.mean() - Eg) / kelvins.mean()
    if key == "Eg_voc":
        # Its line may leave the coldest points out.
        slope = gap["dVoc_dT"].value
    ends = np.array([0, 1.05 * kelvins.max()])
    dots: canvas.Look = {"color": BLUE, "mew": 0, "rasterized": len(volts) > MOST_MARKS}
    main.plot(ends, Eg + slope * ends, color=INK, label=_label(gap, key))
    main.plot(kelvins, volts, "o", **dots)
    main.set(ylabel=f"{label} (V)", xlim=ends)
    main.margins(y=0.15)
    _add_legend(main, gap)
    residual = volts - Eg - slope * kelvins
    divisor, unit = canvas.prefixed(residual, "V")
    strip.plot(kelvins, residual / divisor, "o", ms=3, **dots)
    strip.axhline(0, color=INK, lw=0.5)
    strip.set(xlabel="Temperature (K)", ylabel=f"Residual\n({unit})")
    strip.margins(y=0.15)


def _draw_richardson(gap: Result, figure: Figure) -> None:
    axes = canvas.panel(figure, 3.3)
    x, y = gap.arrays[_RICHARDSON]
    ends = np.array([x.min(), x.max()])
    line = np.exp(np.log(y).mean() - gap["barrier"].value * (ends - x.mean()))
    axes.semilogy(ends, line, color=INK, label=_label(gap, "barrier"))
    axes.semilogy(x, y, "o", color=BLUE, mew=0, rasterized=len(x) > MOST_MARKS)
    axes.set(xlabel="$1/kT$ (1/eV)", ylabel=r"$I_\mathrm{s}/T^2$ (A/K²)")
    axes.margins(y=0.15)
    _add_legend(axes, gap)


def _label(gap: Result, key: str) -> str:
    return f"{LAWS[key].name}: {format_value(gap[key])}"


def _add_legend(axes: Axes, gap: Result) -> None:
    title = None if gap.status == "ok" else "Doubtful"
    axes.legend(loc="upper right", title=title, alignment="right")
