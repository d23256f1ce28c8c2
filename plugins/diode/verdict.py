"""Says in words what a fit left out, and whether to trust it."""

import math

import numpy as np

from thermiv.plugins.diode.fit import Fit
from thermiv.plugins.diode.solver import LOG_IS, OFFSET, B, G
from thermiv.plugins.fitting.junction import doubts_about_ideality, self_heating, undetermined
from thermiv.plugins.fitting.readings import Readings
from thermiv.plugins.fitting.robust import Mask, median
from thermiv.result import Value

_FEWEST_POINTS = 6
_FEWEST_DECADES = 1.5
# The same, above a departure of this fraction whose pull on n could not be worked out.
_FEWEST_DECADES_UNEXPLAINED, _LARGE_DEPARTURE = 3, 0.1
_MOST_OUTLIERS = 0.15
_PHOTOCURRENT_A = 1e-6
# The pull is a first-order estimate, and falls short of the true one by up to a third.
_MOST_PULL = 0.0065
# A sweep that stops within this factor of the shunt's current and the noise must fix n this well,
# so that an error of 1 % lies over three sigma out.
_CLEAR_RISE, _MOST_EARLY_N_ERROR = 300, 0.003


def lost_in_noise(fit: Fit) -> Mask:
    """The readings in which the device's own current is below three standard deviations."""
    return np.abs(fit.point.current - float(fit.point.parameters[OFFSET])) < 3 * fit.sigma


def judge(readings: Readings, fit: Fit, values: dict[str, Value]) -> tuple[list[str], list[str]]:
    """The reasons for doubt, and the remarks that are not."""
    remarks = _departures(readings, fit)
    doubts = doubts_about_ideality(values["n"]) or _stops_early(readings, fit, values)
    doubts += _doubts_about_range(readings, fit)
    if fit.pull > _MOST_PULL:
        doubts.append(
            f"A second exponential raises n by about {fit.pull:.1%}, so n and Is describe neither "
            "current alone; fit both with multi-exp."
        )
    if not fit.converged:
        doubts.append("The fit did not converge; look at the curve.")
    doubts += _doubts_about_offset(readings, fit)
    if count := np.count_nonzero(fit.outliers):
        many = count > _MOST_OUTLIERS * fit.inside.sum()
        (doubts if many else remarks).append(f"Outliers left out: {count}.")
    if readings.clamped:
        remarks.append(f"Points left out as being at a compliance limit: {readings.clamped}.")
    top_A = float(fit.point.junction[fit.inside].max())
    return doubts, remarks + undetermined(values) + self_heating(readings.curve, values, top_A)


def _departures(readings: Readings, fit: Fit) -> list[str]:
    """How the curve leaves the model at each end of the fitted range."""
    v, i, relative = readings.voltage, readings.current, fit.point.relative
    first, last = fit.inside.argmax(), _last(fit.inside)
    remarks = []
    if last < len(v) - 1:
        cause = (
            "falls short of the model, as in high injection"
            if median(relative[last + 1 :]) < 0
            else "exceeds the model, as with a second exponential, heating or an Rs that falls "
            "in high injection"
        )
        remarks.append(f"Above {i[last]:.2g} A the current {cause}; that part is left out.")
    if fit.pull:
        remarks.append(
            "A second exponential (recombination) adds to the low currents; the error bars "
            "include its pull on n and Is."
        )
    if _departure_at_low_bias(readings, fit) and not fit.pull:
        remarks.append(
            f"Below {v[first]:.3g} V the current leaves the model, as with a second exponential "
            "or a non-linear shunt; that part is left out."
        )
    elif first > 0:
        remarks.append(f"Below {v[first]:.3g} V the readings leave the model, and are left out.")
    return remarks


def _departure_at_low_bias(readings: Readings, fit: Fit, fraction: float = 0) -> bool:
    """Whether several forward readings below the fitted range clearly miss the model by this."""
    if not (first := fit.inside.argmax()):
        return False
    misses = np.abs(fit.point.residual) > np.maximum(4 * fit.sigma, fraction * fit.point.scale)
    return bool(misses[:first][readings.voltage[:first] > 0].sum() > 2)


def _stops_early(readings: Readings, fit: Fit, values: dict[str, Value]) -> list[str]:
    """Whether the sweep ends before the junction stands clear, at a cost to n."""
    point, top = fit.point, _last(fit.inside)
    background = point.parameters[G] * readings.voltage[top] + 3 * fit.sigma.min()
    precise = math.sqrt(fit.covariance[B, B]) < _MOST_EARLY_N_ERROR * point.parameters[B]
    n, reaches_Rs = values["n"], values["Rs"].value > 4 * values["Rs"].sigma
    # Once Rs has taken over, a higher voltage would tell little more of n.
    clear = point.junction[top] > _CLEAR_RISE * background / (10 if reaches_Rs else 1)
    if precise or clear or fit.strained:
        return []
    return [
        "The sweep ends before the junction stands clear of the shunt and the noise, so n "
        f"({n.value:.3g} ± {n.sigma:.2g}) may be 1 % off; sweep to a higher voltage."
    ]


def _doubts_about_range(readings: Readings, fit: Fit) -> list[str]:
    point = fit.point
    if not fit.holds:
        return ["The model fits no part of this curve within its noise; look at the curve."]
    shows = (
        fit.inside
        & ~fit.outliers
        & (point.junction > np.maximum(3 * fit.sigma, 0.05 * point.current))
    )
    if (count := np.count_nonzero(shows)) < _FEWEST_POINTS:
        return [f"Only {count} points show the junction; sweep further or more finely."]
    if fit.inside.all():
        return []
    total = point.junction[shows] + math.exp(point.parameters[LOG_IS])
    decades = math.log10(total.max() / total.min())
    # An excess at low bias reaches up into the range, so more is asked of it then.
    fewest = _FEWEST_DECADES if _departure_at_low_bias(readings, fit) else 1
    if not fit.pull and _departure_at_low_bias(readings, fit, _LARGE_DEPARTURE):
        fewest = _FEWEST_DECADES_UNEXPLAINED
    if decades < fewest:
        return [
            f"One exponential holds over only {decades:.1f} decades of current, so n and Is "
            "describe that part alone."
        ]
    return []


def _doubts_about_offset(readings: Readings, fit: Fit) -> list[str]:
    if -(offset := fit.point.parameters[OFFSET]) < _PHOTOCURRENT_A:
        return []
    nearest = abs(readings.voltage).argmin()
    instrument = max(10 * fit.sigma[nearest], 0.003 * fit.point.slope[nearest])
    if -offset < max(instrument, 5 * fit.covariance[OFFSET, OFFSET] ** 0.5):
        return []
    return [f"{-offset:.2g} A flows at 0 V; shield the device from light, or zero the ammeter."]


def _last(mask: Mask) -> int:
    return len(mask) - 1 - int(mask[::-1].argmax())
