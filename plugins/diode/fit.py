"""Fits the model, the noise and the range in turn, until they agree."""

from dataclasses import dataclass

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.diode import disturbances, window
from thermiv.plugins.diode.errors import covariance_of, inverse_of, second_exponential
from thermiv.plugins.diode.solver import OFFSET, B, G, Point, Problem
from thermiv.plugins.fitting.junction import junction
from thermiv.plugins.fitting.noise import ACCURACY, Noise
from thermiv.plugins.fitting.readings import MIN_POINTS, Readings
from thermiv.plugins.fitting.robust import Mask, median, running_median
from thermiv.plugins.fitting.rounding import Rounding
from thermiv.plugins.fitting.start import Start, estimate_start

_MAX_ROUNDS = 8
# The relative noise that is assumed until it has been estimated.
_ROUGH = 0.05
_OUTLIER_SIGMAS = 5.0
_REPEAT_V = 0.01
# Usual self-heating enters the error bars where it would move n by this fraction.
_HEATING_MATTERS = 2e-4
# A voltmeter's zero error, which near 0 V looks like the ammeter's.
_VOLTAGE_OFFSET_V = 0.001


@dataclass(frozen=True)
class Range:
    """The fit over the range in which the model holds. Masks and arrays run over the `Readings`.

    Attributes:
        sigma: each reading's noise.
        weight: what each reading counted for, as one over a standard deviation.
        inside: the range.
        outliers: single readings in that range that were left out.
        strained: whether the curve as a whole departs from the model.
        jitter_V: how far the voltage readings of one repeated point may lie apart.
    """

    point: Point
    sigma: Floats
    weight: Floats
    inside: Mask
    outliers: Mask
    strained: bool
    converged: bool
    jitter_V: float


@dataclass(frozen=True)
class Fit(Range):
    """A finished fit. It `holds` if the model meets the readings in its range.

    Attributes:
        pull: the fraction of n that a second exponential adds, or 0 if none shows.
        systematic: a row of shifts of the parameters for each error that a run's curves share.
    """

    start: Floats
    covariance: Floats
    holds: bool
    pull: float
    systematic: Floats


def fit_diode(readings: Readings, tolerance: float) -> Fit:
    """Raises `Unfit` if the curve has no exponential part."""
    v, i = readings.voltage, readings.current
    start = estimate_start(readings)
    rounding = Rounding.of(v, i)
    problem, point, floor = _pose(readings, start, rounding.floor)
    initial = point.parameters
    point, _ = problem.solve(point, 1 / np.hypot(_ROUGH * point.scale, 2 * floor), robust=True)
    anchor = int(v.searchsorted(start.anchor_V))
    found = _find_range(readings, problem, point, Noise(floor, rounding), anchor, tolerance)

    point, weight, prior = found.point, found.weight, problem.prior
    blocks = window.average(point, weight, v, found.jitter_V)
    gain_error = tolerance / 2 if found.strained else ACCURACY
    inverse = inverse_of(point, weight, prior)
    covariance = covariance_of(point, weight, inverse, blocks, gain_error)
    if found.strained:
        blocks = window.average(point, (weight > 0) / found.sigma, v, found.jitter_V)

    # A second exponential shows best below the range, and reaches up into it.
    shift = None
    first = int(found.inside.argmax())
    if first and v[first - 1] >= 0:
        below = (v >= 0) & (np.arange(len(v)) < first)
        wider = weight + below / np.hypot(found.sigma, 4 * tolerance * i)
        shift = second_exponential(point, v, i, wider, prior, inverse_of(point, wider, prior))
    if shift is None:
        shift = second_exponential(point, v, i, weight, prior, inverse)
    if shift is None:
        shift = np.zeros(5)
    # A strained fit's misfit is the device's own, and is already counted as a gain error.
    if not found.strained:
        covariance += disturbances.seen(point, v, weight, prior, blocks)
    shared = disturbances.unseen(point, v, weight, inverse, readings.curve.temperature)
    # Heating looks just like a smaller Rs, which a remark says and its error bar leaves out.
    matters = abs(shared[1, B]) > _HEATING_MATTERS * point.parameters[B]
    heating = shared[1] * (np.arange(5) <= B) * matters
    smooth = np.array([shift, heating])
    return Fit(
        **vars(found),
        start=initial,
        covariance=covariance + smooth.T @ smooth,
        holds=window.holds(blocks, tolerance, margin=3),
        pull=abs(shift[B] / point.parameters[B]),
        systematic=np.array([*shared, shift]),
    )


def _find_range(
    readings: Readings, problem: Problem, point: Point, noise: Noise, anchor: int, tolerance: float
) -> Range:
    """From a rough fit of all readings. The range only ever narrows, so the rounds end."""
    v = readings.voltage
    # Repeats keep the order of the sweep: sorted by their own noise, they would look smooth.
    order = np.lexsort((readings.index, np.rint(v / _REPEAT_V)))
    inside, strained = np.ones(len(v), bool), False
    outliers = _outliers(point, np.hypot(_ROUGH * point.current, noise.floor), inside, tolerance)
    for round_number in range(_MAX_ROUNDS):
        kept = order[(inside & ~outliers)[order]]
        noise.update(point.residual[kept], point.current[kept], point.slope[kept], parameters=4)
        sigma, jitter_V = noise.total(point.current, point.slope), 3 * noise.voltage
        before, outliers = outliers, _outliers(point, sigma, inside, tolerance)
        weight = (inside & ~outliers) / sigma
        blocks = window.average(point, weight, v, jitter_V)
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
    return Range(point, sigma, weight, inside, outliers, strained, converged, jitter_V)


def _pose(readings: Readings, start: Start, rounding_A: float) -> tuple[Problem, Point, float]:
    """The problem, the point to start from, and a first guess of the noise floor."""
    v, i = readings.voltage, readings.smooth
    ij, slope = junction(v, start.log_Is, start.B, start.Rs)
    by_size = abs(v).argsort(kind="stable")
    nearest = by_size[0]
    lowest, forward = abs(i[nearest]), v > 0
    forward_v, forward_i = v[forward], abs(i[forward])
    conductance = slope[nearest] + (forward_i / forward_v).min()
    if start.B * v[nearest] < 3 or i[nearest] < 0 or ij[nearest] < 0.5 * lowest:
        floor = max(readings.floor, rounding_A)
        offset_sigma = 3 * (lowest + floor + _VOLTAGE_OFFSET_V * conductance)
    else:
        # The sweep starts well up the slope, where an offset cannot be told from a change of n.
        floor = min(readings.floor, 0.01 * lowest)
        offset_sigma = 0.003 * lowest
    floor = max(floor, 1e-6 * abs(ij[by_size[2]]))

    # The shunt cannot carry more than the whole current.
    most = ((forward_i + offset_sigma) / forward_v).min()
    own = i - start.offset
    low = forward & (ij < 0.3 * own) & (v < start.anchor_V)
    shunt = median((own - ij)[low] / v[low]) if low.any() else 0.0
    prior = np.zeros(5)
    prior[G], prior[OFFSET] = (2 * most) ** -2, offset_sigma**-2
    initial = np.array([start.log_Is, start.B, start.Rs, min(max(shunt, 0), most), start.offset])
    knee = 10 * floor + abs(start.offset)
    problem = Problem(v, readings.current, knee=knee, prior=prior)
    return problem, problem.at(initial, (ij, slope)), floor


def _outliers(point: Point, sigma: Floats, inside: Mask, tolerance: float) -> Mask:
    """Readings far from both the fit and their neighbours."""
    z = (point.residual / np.hypot(_OUTLIER_SIGMAS * sigma, tolerance * point.scale))[inside]
    outliers = np.zeros(len(inside), bool)
    wild = abs(z) > 1.0
    if not wild.any():
        return outliers
    wild &= abs(z - running_median(z)) > 1.0
    if len(z) - wild.sum() >= MIN_POINTS:
        outliers[inside] = wild
    return outliers
