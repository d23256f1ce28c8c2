"""Each parameter against temperature, and against time where temperatures repeat."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from thermiv.constants import celsius
from thermiv.curve import TEMPERATURE_ASSUMED, Floats, count_temperatures
from thermiv.daemon.report.plots import canvas
from thermiv.daemon.report.plots.canvas import BLUE, MOST_MARKS, ORANGE, Plot
from thermiv.daemon.report.subject import Entry, Family
from thermiv.daemon.report.wording import MEANINGS
from thermiv.result import Result

_DARK, _LIT = ("n", "Rs", "G", "Is"), ("Voc", "Isc", "Pmp", "FF", "n", "Rs", "Rp", "Is")
_SYMBOLS = {"n": "$n$", "G": "$G$", "FF": "FF"}
_Fits = list[tuple[Entry, Result]]


def plots(family: Family, noun: str) -> list[Plot]:
    known = [(e, fit) for e, fit in family.fitted if TEMPERATURE_ASSUMED not in e.curve.flags]
    temperatures = count_temperatures(entry.curve for entry, _ in known)
    keys, prefix = (_LIT, "lit-") if family.lit else (_DARK, "")
    wanted: list[tuple[str, _Fits, str | None]] = []
    if temperatures > 1:
        wanted += [(key, known, None) for key in keys]
    if len(family.fitted) > 2 * max(temperatures, 1):
        # Over many temperatures, drift shows only in what hardly depends on them.
        wanted += [(key, family.fitted, noun) for key in (("n", "Rs") if wanted else keys)]
    found = []
    for key, fits, counted in wanted:
        fits = [(e, fit) for e, fit in fits if key in fit and np.isfinite(fit[key].value)]
        if len(fits) > 1:
            against = f"{counted} number" if counted else "temperature"
            caption = f"{MEANINGS[key]}{' under light' * family.lit} against {against}."
            name = f"{prefix}{key}-vs-{counted or 'T'}"
            found.append(Plot(name, caption, partial(_draw, key, fits, counted)))
    return found


def _draw(key: str, fits: _Fits, counted: str | None, figure: Figure) -> None:
    x = np.array([e.number if counted else celsius(e.curve.temperature) for e, _ in fits])
    y, sigma = np.array([(fit[key].value, fit[key].sigma) for _, fit in fits]).T
    sigma = np.where(np.isfinite(sigma), np.abs(sigma), 0)
    trusted = np.array([fit.status == "ok" and not e.curve.flags for e, fit in fits])
    axes = canvas.panel(figure, headroom=0 if trusted.all() else canvas.LEGEND_ROW)
    # A resistance that is really undetermined must not spread the axis over decades.
    ratio = 3 if key == "Is" else 30 if (sigma < y).all() else np.inf
    is_wide = y.min() > 0 and y.max() > ratio * y.min()
    divisor, unit = (1.0, fits[0][1][key].unit.replace("ohm", "Ω"))
    if not is_wide:
        divisor, unit = canvas.prefixed([*y, np.median(sigma)], unit)
    y, sigma = y / divisor, sigma / divisor
    is_crowded = len(x) > MOST_MARKS
    for chosen, style in (
        (trusted, {"color": BLUE, "marker": "o"}),
        (~trusted, {"color": ORANGE, "marker": "s", "mfc": "none", "label": "doubtful or flagged"}),
    ):
        if chosen.any():
            look: canvas.Look = {"ls": "", "elinewidth": 0.7, **style}
            if is_crowded:
                look |= {"ms": 1.8, "elinewidth": 0.25, "rasterized": True}
            axes.errorbar(x[chosen], y[chosen], sigma[chosen], **look)
    if is_wide:
        axes.set(yscale="log", ylim=(y.min() / 2, y.max() * 2))
        axes.minorticks_off()
    else:
        axes.set_ylim(_limits(y, sigma))
    if counted:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    if not trusted.all():
        canvas.legend_above(axes)
    symbol = _SYMBOLS.get(key, rf"${key[0]}_\mathrm{{{key[1:]}}}$")
    axes.set_xlabel(counted.capitalize() if counted else "Temperature (°C)")
    axes.set_ylabel(f"{symbol} ({unit})" if unit else symbol)


def _limits(y: Floats, sigma: Floats) -> tuple[float, float]:
    """One undetermined value's error bar must not flatten the rest, nor rounding fill the frame."""
    reach = np.minimum(sigma, max(3 * float(np.median(sigma)), float(np.ptp(y))))
    low, high = float((y - reach).min()), float((y + reach).max())
    margin = max(0.12 * (high - low), 1e-4 * abs(high)) or 1.0
    return low - margin, high + margin
