"""`spice`: the parameters of SPICE's diode, from one fit over all temperatures."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np

from thermiv.constants import ROOM_TEMPERATURE_K, celsius
from thermiv.curve import TEMPERATURE_ASSUMED, Curve
from thermiv.errors import InputError
from thermiv.plugins.bandgap.selection import Selection, count_curves, measured
from thermiv.plugins.spice.fit import EG, LOG_IS, RS, SHUNT, XTI, Card, N, fit_card
from thermiv.plugins.spice.points import Points, sample
from thermiv.result import Result, Value

# SPICE's own defaults.
_EG_eV, _XTI = 1.11, 3.0
_SPAN_FOR_EG_K, _SPAN_FOR_XTI_K = 5.0, 30.0
# A fitted XTI is kept if it is this well known, and within these bounds.
_XTI_SIGMA, _XTI_RANGE = 1.5, (-3.0, 12.0)
_SHUNT_MATTERS = 0.02
_MISFIT = 0.05
_LEAST_IS_A = 1e-28


def spice(curves: Sequence[Curve], *, xti: float | None = None) -> Result:
    """IS, N, RS, EG, XTI and TNOM, with `RSH` where a shunt matters and `IPH` for a lit cell.

    The readings of all curves, over the range in which each follows one exponential, are fitted by

        Is(T) = IS (T/TNOM)^(XTI/N) exp(EG (T/TNOM - 1) / (N kT/q))

    with one N, RS and shunt. A string of cells is one diode, so N, EG and XTI are the string's.
    What the temperatures cannot determine keeps SPICE's default, and has no sigma.

    Args:
        xti: fixes XTI, for one cell. By default it is fitted where the data determine it.
    """
    if xti is not None and not (isinstance(xti, Real) and abs(float(xti)) <= 20):
        raise InputError(f"xti is {xti!r}; give an exponent such as 3.")
    known = any(TEMPERATURE_ASSUMED not in curve.flags for curve in curves)
    selection = measured(curves, any_temperature=not known)
    lit = selection.of(lit=True).curves
    is_lit = 2 * len(lit) > len(selection.curves)
    others = selection.curves.keys() - lit if is_lit else set(lit)
    selection.drop(others, "in the dark" if is_lit else "under light", harmless=True)
    fits = selection.keep_fitted("solar" if is_lit else "diode")
    if not selection.curves:
        why = [message for fit in fits.values() for message in fit.messages][:1]
        return Result.failure(" ".join(["No curve has a fit.", *(why or selection.doubts)]))
    wanted = min(selection.temperatures, 3)
    selection.avoid_flagged(wanted)
    selection.avoid_doubtful(fits, wanted)
    if len({curve.cells for curve in selection.curves.values()}) > 1:
        return Result.failure("The curves differ in their number of cells; give one device's.")

    points = sample([(curve, fits[k]) for k, curve in selection.curves.items()], lit=is_lit)
    card = _best_card(points, selection, xti)
    values = _values(points, card)
    doubts = selection.doubts + _doubts(points, card)
    remarks = _remarks(points, card, selection, xti, known) + selection.remarks
    used = np.isin(np.arange(len(curves)), list(selection.curves))
    return Result(values, "doubtful" if doubts else "ok", doubts + remarks, {"used": used})


def _best_card(points: Points, selection: Selection, xti: float | None) -> Card:
    span = np.ptp(points.temperature)
    held = {XTI: _XTI if xti is None else float(xti)}
    if span < _SPAN_FOR_EG_K:
        # At the curve's own temperature, the defaults have no effect.
        return fit_card(points, float(points.temperature.mean()), held | {EG: _EG_eV})
    if xti is None and selection.temperatures > 2 and span >= _SPAN_FOR_XTI_K:
        card = fit_card(points, ROOM_TEMPERATURE_K, {})
        if card.sigmas[XTI] < _XTI_SIGMA and _XTI_RANGE[0] < card.parameters[XTI] < _XTI_RANGE[1]:
            return card
    return fit_card(points, ROOM_TEMPERATURE_K, held)


def _values(points: Points, card: Card) -> dict[str, Value]:
    p, sigma, cells = card.parameters, card.sigmas, points.cells
    Is = math.exp(p[LOG_IS])
    values = {
        "IS": Value(Is, Is * sigma[LOG_IS], "A"),
        "N": Value(cells * p[N], cells * sigma[N]),
        "RS": Value(p[RS], sigma[RS], "ohm"),
        "EG": Value(cells * p[EG], cells * sigma[EG], "eV"),
        "XTI": Value(cells * p[XTI], cells * sigma[XTI]),
        "TNOM": Value(celsius(card.nominal_K), unit="°C"),
    }
    share = p[SHUNT] * np.abs(points.voltage) / points.scale
    if share.max() > _SHUNT_MATTERS and p[SHUNT] > 2 * sigma[SHUNT]:
        values["RSH"] = Value(1 / p[SHUNT], sigma[SHUNT] / p[SHUNT] ** 2, "ohm")
    if points.lit:
        nearest = np.argmin(np.abs(points.temperature - card.nominal_K))
        values["IPH"] = Value(points.photocurrent[nearest], unit="A")
    return values | {"misfit": Value(_rms(card))}


def _doubts(points: Points, card: Card) -> list[str]:
    doubts = []
    if _rms(card) > _MISFIT:
        doubts.append(
            f"One card misses these curves by {_rms(card):.0%} rms; check that they are one "
            "device's, or fit a narrower span of temperature."
        )
    if card.parameters[EG] <= 0:
        doubts.append("Is does not rise with temperature; check the temperatures.")
    if not card.converged:
        doubts.append("The joint fit did not converge; look at the curves.")
    return doubts


def _remarks(
    points: Points, card: Card, selection: Selection, xti: float | None, known: bool
) -> list[str]:
    low, high = (celsius(float(t)) for t in (points.temperature.min(), points.temperature.max()))
    where = f"at {low:.1f} °C" if high - low < 0.5 else f"from {low:.1f} to {high:.1f} °C"
    if not points.lit:
        where += f" and {points.scale.min():.2g} to {points.scale.max():.2g} A"
    remarks = [f"Fitted to {count_curves(len(selection.curves))} {where}."]
    if len(selection.curves) > 1:
        remarks[0] += (
            f" The card departs from their own fits by {_rms(card):.1%} rms and "
            f"{np.abs(card.misfit).max():.1%} at worst{', of Iph' if points.lit else ''}."
        )
    if EG in card.held:
        which = "EG and XTI are only SPICE's defaults" if xti is None else "EG is only a default"
        remarks.append(f"{which}, so the card holds at TNOM alone; measure at more temperatures.")
    elif XTI in card.held and xti is None:
        remarks.append("XTI is only SPICE's default: these temperatures do not determine it.")
    if not known:
        remarks.append("TNOM is assumed, since the curve's temperature is not known.")
    if card.parameters[RS] < 2 * card.sigmas[RS]:
        remarks.append("RS is undetermined; sweep to higher currents to find it.")
    if points.lit:
        remarks.append("IPH is that of the curve nearest to TNOM, and does not follow temperature.")
    if math.exp(card.parameters[LOG_IS]) < _LEAST_IS_A:
        remarks.append("ngspice raises an IS below 1e-28 A to that; give it .options epsmin=1e-99.")
    return remarks


def _rms(card: Card) -> float:
    return float(np.sqrt(np.mean(card.misfit**2)))
