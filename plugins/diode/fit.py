"""Fits the model, the noise and the range in turn, until they agree."""

from dataclasses import dataclass

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.diode import window
from thermiv.plugins.diode.errors import covariance_of, second_exponential
from thermiv.plugins.diode.solver import OFFSET, G, Point, Problem
from thermiv.plugins.fitting.junction import junction
from thermiv.plugins.fitting.noise import ACCURACY, Noise
from thermiv.plugins.fitting.readings import MIN_POINTS, Readings
from thermiv.plugins.fitting.robust import Mask, median, running_median
from thermiv.plugins.fitting.rounding import current_rounding, voltage_rounding
from thermiv.plugins.fitting.start import Start, estimate_start

_MAX_ROUNDS = 8
# The relative noise that is assumed until it has been estimated.
_ROUGH = 0.05
_OUTLIER_SIGMAS = 5.0
_REPEAT_V = 0.01
# A voltmeter's zero error, which near 0 V looks like the ammeter's.
_VOLTAGE_OFFSET_V = 0.001


@dataclass(frozen=True)
class Fit:
    """A finished fit. Masks and arrays run over the `Readings`.

    Attributes:
        inside: the range in which the model holds.
        outliers: single readings in that range that were left out.
        holds: whether the model meets the readings in that range.
    """

    start: Floats
    point: Point
    covariance: Floats
    sigma: Floats
    inside: Mask
    outliers: Mask
    holds: bool
    converged: bool
    second_exponential: bool


def fit_diode(readings: Readings, tolerance: float) -> Fit:
    v = readings.voltage
    start = estimate_start(readings)
    rounding_A2, rounding_V2 = current_rounding(v, readings.current), voltage_rounding(v)
    problem, initial, floor = _pose(readings, start, float(np.min(rounding_A2)) ** 0.5)
    point = problem.at(initial)
    rough = np.hypot(_ROUGH * point.scale, 2 * floor)
    point, _ = problem.solve(point, 1 / rough, robust=True)

    # Repeats keep the order of the sweep: sorted by their own noise, they would look smooth.
    order = np.lexsort((readings.index, np.round(v / _REPEAT_V)))
    anchor = int(np.searchsorted(v, start.anchor_V))
    noise = Noise(floor)
    inside = np.ones(len(v), bool)
    outliers = _outliers(point, np.hypot(_ROUGH * point.current, floor), inside, tolerance)
    strained = False
    for round_number in range(_MAX_ROUNDS):
        kept = order[(inside & ~outliers)[order]]
        noise.update(point.residual[kept], point.current[kept], point.slope[kept], parameters=4)
        rounding = rounding_A2 + rounding_V2 * point.slope**2
        sigma = np.sqrt(np.maximum(noise.sigma(point.current, point.slope) ** 2, rounding))
        before, outliers = outliers, _outliers(point, sigma, inside, tolerance)
        weight = (inside & ~outliers) / sigma
        blocks = window.average(point, weight, v, 3 * noise.voltage)
        narrower = inside
        if not window.holds(blocks, tolerance):
            narrower = inside & window.widest(blocks, point, problem.prior, anchor, tolerance)
            strained = strained or round_number > 0 or not narrower.all()
        if strained:
            weight *= narrower * window.slack(blocks, tolerance, len(v))
        settled = round_number > 0 and (narrower == inside).all() and (before == outliers).all()
        inside, outliers = narrower, outliers & narrower
        point, converged = problem.solve(point, weight)
        if settled:
            break

    blocks = window.average(point, (weight > 0) / sigma, v, 3 * noise.voltage)
    holds = window.holds(blocks, 3 * tolerance)
    blocks = window.average(point, weight, v, 3 * noise.voltage)
    gain_error = tolerance / 2 if strained else ACCURACY
    covariance = covariance_of(point, weight, problem.prior, blocks, gain_error)

    # A second exponential shows best below the range, and reaches up into it.
    below = (v >= 0) & (np.arange(len(v)) < np.argmax(inside))
    wider = weight + below / np.hypot(sigma, 4 * tolerance * readings.current)
    shift = second_exponential(point, v, readings.current, wider, problem.prior)
    if shift is None and below.any():
        shift = second_exponential(point, v, readings.current, weight, problem.prior)
    if shift is not None:
        covariance = covariance + np.outer(shift, shift)
    two = shift is not None
    return Fit(initial, point, covariance, sigma, inside, outliers, holds, converged, two)


def _pose(readings: Readings, start: Start, rounding_A: float) -> tuple[Problem, Floats, float]:
    """The problem, the parameters to start from, and a first guess of the noise floor."""
    v, i = readings.voltage, readings.smooth
    ij, slope = junction(v, start.log_Is, start.B, start.Rs)
    nearest = int(np.argmin(np.abs(v)))
    lowest, forward = abs(i[nearest]), v > 0
    conductance = slope[nearest] + np.abs(i[forward] / v[forward]).min()
    if start.B * v[nearest] < 3 or i[nearest] < 0 or ij[nearest] < 0.5 * lowest:
        floor = max(readings.floor, rounding_A)
        offset_sigma = 3 * (lowest + floor + _VOLTAGE_OFFSET_V * conductance)
    else:
        # The sweep starts well up the slope, where an offset cannot be told from a change of n.
        floor = min(readings.floor, 0.01 * lowest)
        offset_sigma = 0.003 * lowest
    floor = max(floor, 1e-6 * abs(ij[np.argsort(np.abs(v))[2]]))

    # The shunt cannot carry more than the whole current.
    most = ((np.abs(i[forward]) + offset_sigma) / v[forward]).min()
    low = forward & (ij < 0.3 * (i - start.offset)) & (v < start.anchor_V)
    shunt = median((i - start.offset - ij)[low] / v[low]) if low.any() else 0.0
    prior = np.zeros(5)
    prior[G], prior[OFFSET] = (2 * most) ** -2, offset_sigma**-2
    initial = np.array([start.log_Is, start.B, start.Rs, min(max(shunt, 0), most), start.offset])
    knee = 10 * floor + abs(start.offset)
    return Problem(v, readings.current, knee=knee, prior=prior), initial, floor


def _outliers(point: Point, sigma: Floats, inside: Mask, tolerance: float) -> Mask:
    """Readings far from both the fit and their neighbours."""
    z = (point.residual / np.hypot(_OUTLIER_SIGMAS * sigma, tolerance * point.scale))[inside]
    outliers = np.zeros(len(inside), bool)
    wild = (np.abs(z) > 1) & (np.abs(z - running_median(z)) > 1)
    if len(z) - wild.sum() >= MIN_POINTS:
        outliers[inside] = wild
    return outliers
