"""A weighted fit of the conventional model (eq. 111), which every method here starts from.

It gives start values, the noise and the sound points. It also shows where each term dominates, and
how far a method's approximations have led it.
"""

import math
from dataclasses import dataclass

import numpy as np

from thermiv.curve import Curve, Floats
from thermiv.extraction import extract
from thermiv.plugins.fitting.readings import Readings, Unfit, usable_readings
from thermiv.plugins.fitting.robust import Mask, running_median, second_differences
from thermiv.plugins.multi.diodes import conventional, diode_currents, splits
from thermiv.plugins.multi.forms import Form, by_rising_n, each
from thermiv.plugins.solar.cell import lit_readings, plateau
from thermiv.plugins.solar.fit import TOLERANCE, fit_cell
from thermiv.plugins.solar.scatter import meter_shapes, noise_variance, smooth_misfit
from thermiv.result import Value

DARK_TOLERANCE = 0.03

_SEARCH_POINTS = 70
_FEWEST_NARROWED = 15
# The fall in chi-squared by which one more exponential earns its two parameters.
EARNED = 16.0
# No meter is more linear than this, so a smaller misfit shows no further exponential.
_FINEST = 1e-6


@dataclass(frozen=True)
class Survey:
    """A curve's sound points in order of voltage, and the conventional model's fit to them.

    Attributes:
        inside: which of the readings lie in the range that was fitted.
        kept: which of them are no outliers, and so are these points.
        i: the currents, less a dark ammeter's offset.
        slope: the fit's dI/dV.
        sigma: each current's scatter about the fit, misfit included.
        noise: the part of that which neighbours do not share.
        values: the fit's, with no more exponentials than the curve shows.
    """

    readings: Readings
    inside: Mask
    kept: Mask
    v: Floats
    i: Floats
    slope: Floats
    sigma: Floats
    noise: Floats
    values: dict[str, Value]

    @property
    def curve(self) -> Curve:
        return self.readings.curve

    @property
    def parameters(self) -> dict[str, float]:
        return {name: x.value for name, x in self.values.items()}

    @property
    def exponentials(self) -> int:
        return len(each(self.values, "n"))

    @property
    def lit(self) -> bool:
        return "Iph" in self.values

    @property
    def own_misfit(self) -> float:
        return self.misfit(conventional(self.parameters, self.v, self.curve), self.above_noise(0))

    def above_noise(self, times: float = 20) -> Mask:
        """The forward points at which the current that the light does not explain stands clear."""
        diodes, shunt = self.shares()
        measured = self.i + self.parameters.get("Iph", 0)
        least = np.minimum(diodes.sum(axis=0) + shunt, 2 * measured)
        clear: Mask = (self.v > 0) & (least > times * self.noise)
        return clear

    def shares(self) -> tuple[Floats, Floats]:
        """The current of each exponential, a row for each, and that of the shunt."""
        p = self.parameters
        vj = self.v - p["Rs"] * conventional(p, self.v, self.curve)
        return diode_currents(p, vj, self.curve), p["G"] * vj

    def misfit(self, fitted: Floats, used: Mask) -> float:
        """The rms misfit beyond the noise: of Isc if lit, and of the current itself if dark."""
        least = 200 * self.noise.min()
        size = plateau(self.readings) if self.lit else np.maximum(np.abs(self.i), least)
        if used.sum() < 3:
            return math.inf
        return smooth_misfit(((self.i - fitted) / size)[used], (self.sigma / size)[used])


def survey_dark(curve: Curve, exponentials: int, narrow: bool) -> Survey:
    """Fit the forward curve; where that misfits, without the ends that one exponential misses."""
    single = extract("diode", curve)
    if single.status == "failed":
        raise Unfit(single.messages[0])
    readings = usable_readings(curve)
    v = readings.voltage
    p = {"Is1": single["Is"].value, "n1": single["n"].value, "Rs": single["Rs"].value, "G": 0.0}
    floor = min(readings.floor, 1e-3 * readings.smooth.max())
    sigma = np.hypot(floor, 0.01 * readings.smooth)
    held = curve.voltage[single.arrays["used"]]
    forward = v >= -3 * curve.thermal_voltage
    surveys: list[Survey] = []
    low, high = (v >= held.min(), v <= held.max()) if len(held) else (forward, forward)
    for inside in (forward, forward & high, forward & low, forward & low & high):
        if surveys and (inside.sum() < _FEWEST_NARROWED or _tried(inside, surveys)):
            continue
        offset = {"offset": 0.0} if v[inside][0] < curve.thermal_voltage else {}
        surveys.append(_survey(readings, inside, p | offset, sigma, exponentials))
        # The low end holds the later exponentials, so it goes only as a last resort.
        if not narrow or (inside[forward][0] and surveys[-1].own_misfit <= DARK_TOLERANCE / 3):
            return surveys[-1]
    return next((tried for tried in surveys if tried.own_misfit <= DARK_TOLERANCE), surveys[0])


def survey_lit(curve: Curve, exponentials: int, narrow: bool) -> Survey:
    """Fit the whole curve; where that misfits, the range that suits one exponential."""
    readings = lit_readings(curve)
    single = fit_cell(readings)
    Iph, log_Is, B, Rs, G = single.parameters
    p = {"Iph": Iph, "Is1": math.exp(log_Is), "n1": 1 / (B * curve.thermal_voltage)}
    p |= {"Rs": Rs, "G": G}
    sigma = 1e-3 * np.maximum(plateau(readings), readings.smooth)
    whole = _survey(readings, np.ones(len(sigma), bool), p, sigma, exponentials)
    if not narrow or whole.own_misfit <= TOLERANCE or single.inside.all():
        return whole
    return _survey(readings, single.inside, p, sigma, exponentials)


def _tried(inside: Mask, surveys: list[Survey]) -> bool:
    return any((inside == survey.inside).all() for survey in surveys)


@np.errstate(all="ignore")
def _survey(
    readings: Readings, inside: Mask, p: dict[str, float], rough: Floats, exponentials: int
) -> Survey:
    """`p` has one exponential, and `rough` is a first idea of each reading's noise."""
    curve, v, i = readings.curve, readings.voltage[inside], readings.current[inside]
    sigma = rough = rough[inside]

    def form(chosen: Mask, target: Floats, noise: Floats) -> Form:
        x, y, s = v[chosen], target[chosen], noise[chosen]
        return Form(lambda trial: (conventional(trial, x, curve) - y) / s, curve, x, y)

    few = np.zeros(len(v), bool)
    few[np.linspace(0, len(v) - 1, _SEARCH_POINTS).astype(int)] = True
    # The running median keeps wild readings from steering the search.
    search = form(few, readings.smooth[inside], sigma)
    fits = [search.fit([p], 60).parameters]
    while len(fits) < exponentials:
        fits.append(search.fit(splits(fits[-1], v, curve), 100).parameters)

    p, kept = fits[-1], np.ones(len(v), bool)
    for _ in range(2):
        fitted = conventional(p, v, curve)
        slope = (conventional(p, v + 1e-6, curve) - fitted) / 1e-6
        residual, shapes = i - fitted, meter_shapes(v, fitted, slope)
        usual = running_median(residual / sigma) * sigma
        wild = np.abs(residual - usual) > 20 * sigma
        sigma = np.sqrt(noise_variance(np.where(wild, usual, residual), shapes))
        if "Iph" not in p:
            # Or a misfit at high currents could pass for a noise floor, and hide all below it.
            sigma = np.minimum(sigma, np.hypot(5 * rough, 0.003 * slope))
        # At Voc the current is a difference of two large ones, and no finer than they are.
        size = np.abs(fitted) + np.abs(fitted).min() + p["Is1"] + p.get("Iph", 0)
        sigma = np.hypot(sigma, _FINEST * size)
        kept = np.minimum(np.abs(residual), np.abs(residual - usual)) < 5 * sigma
        final = form(kept, i, sigma)
        best = final.fit([p], 150)
        p = best.parameters
    for simpler in fits[-2::-1]:
        rival = final.fit([simpler], 60)
        if rival.cost - best.cost > EARNED * max(best.cost / kept.sum(), 1):
            break
        best = rival

    p = by_rising_n(best.parameters)
    weighted = np.vstack([shapes / sigma**2, np.ones(len(v))])
    sound = inside.copy()
    sound[inside] = kept
    values = final.values(p, weighted[:, kept], readings.index[sound])
    offset = values.pop("offset", Value(0, 0))
    zero = offset.value if abs(offset.value) > 3 * offset.sigma else 0
    v, i, slope, sigma = v[kept], i[kept] - zero, slope[kept], sigma[kept]
    jitter = np.pad(second_differences(final.residuals(p)), 1, "edge") * sigma
    noise = np.clip(np.sqrt(noise_variance(jitter, shapes[:, kept])), 0.01 * sigma, sigma)
    return Survey(readings, inside, sound, v, i, slope, sigma, noise, values)


def starts_with(survey: Survey, count: int) -> dict[str, float]:
    """The survey's parameters, with exponentials added if it found fewer than `count`."""
    p = survey.parameters
    while len(each(p, "n")) < count:
        p = next(splits(p, survey.v, survey.curve))
    return p
