"""Finds the widest run of readings over which the model holds.

Readings are averaged in blocks. Around the present fit the model is linear in its parameters, so
every run of blocks can be fitted at once, at a cost that does not grow with the number of points.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Floats
from thermiv.plugins.diode.solver import LOG_IS, NON_NEGATIVE, Point, invert
from thermiv.plugins.fitting.robust import Mask

_BLOCKS = 28
_FEWEST_BLOCKS = 7
_SIGMAS = 4.0


class Blocks(NamedTuple):
    """Weighted means over runs of neighbouring readings; `first` indexes each run's first."""

    first: NDArray[np.intp]
    residual: Floats
    sigma: Floats
    scale: Floats
    jacobian: Floats


def average(point: Point, weight: Floats, voltage: Floats, jitter_V: float) -> Blocks:
    """Blocks spaced half by count and half by decades, so that sparse decades keep a voice.

    Repeats within `jitter_V` share a block: parted by their own noise, each half would look biased.
    """
    (chosen,) = weight.nonzero()
    level, v = np.maximum.accumulate(_level(point)[chosen]), voltage[chosen]
    level -= level[0]
    position = np.arange(len(chosen)) / len(chosen) + level / (level[-1] + 1e-9)
    label = np.floor(position * (_BLOCKS / 2)) + (v >= 0.0)
    apart = run_starts(v, min(jitter_V, 0.5 * (voltage[-1] - voltage[0]) / len(voltage)))
    first = chosen[apart[run_starts(label[apart])]]
    rows = np.empty((8, len(weight)))
    rows[0], rows[1], rows[2], rows[3:] = 1.0, point.residual, point.scale, point.jacobian
    rows *= weight * weight
    sums = np.add.reduceat(rows, first, axis=1)
    means = sums[1:] / sums[0]
    return Blocks(first, means[0], sums[0] ** -0.5, means[1], means[2:])


def run_starts(x: Floats, gap: float = 0.0) -> NDArray[np.intp]:
    """The first index, and each at which `x` moves by more than `gap`."""
    starts = np.empty(len(x), bool)
    starts[0], starts[1:] = True, abs(x[1:] - x[:-1]) > gap
    return starts.nonzero()[0]


def holds(blocks: Blocks, tolerance: float, margin: float = 1.0) -> bool:
    """Whether every block lies on the present fit, within `margin` times noise and tolerance."""
    return bool((np.abs(blocks.residual) <= margin * _allowance(blocks, tolerance)).all())


def slack(blocks: Blocks, tolerance: float, points: int) -> Floats:
    """The factor on each reading's weight that counts the tolerated misfit as noise.

    Where a device strains the model, its quietest readings would otherwise dictate the fit.
    """
    factor = _SIGMAS * blocks.sigma / _allowance(blocks, tolerance)
    return np.repeat(factor, np.diff(np.append(0, blocks.first[1:]), append=points))


def widest(blocks: Blocks, point: Point, prior: Floats, anchor: int, tolerance: float) -> Mask:
    """The readings of the run around `anchor` that spans most decades and fits the model.

    If no run fits, it is the one that comes closest.
    """
    count, first = len(blocks.first), blocks.first
    edges = np.append(first, len(point.current))
    low, high = np.triu_indices(count, min(_FEWEST_BLOCKS, count) - 1)
    anchor = min(max(anchor, first[0]), first[-1])
    around = (first[low] <= anchor) & (anchor < edges[high + 1])
    low, high = low[around], high[around]
    inside = (np.arange(count) >= low[:, None]) & (np.arange(count) <= high[:, None])

    allowance = _allowance(blocks, tolerance)
    rows, z = blocks.jacobian * (_SIGMAS / allowance), blocks.residual * (_SIGMAS / allowance)
    products = (rows[:, None] * rows).reshape(25, count)
    inverse = invert((inside @ products.T).reshape(-1, 5, 5) + np.diag(prior))
    gradient = inside @ (rows * z).T - prior * point.parameters
    steps = np.einsum("wij,wj->wi", inverse, gradient)
    for k in NON_NEGATIVE:
        excess = np.minimum(point.parameters[k] + steps[:, k], 0)
        steps -= inverse[:, k] * (excess / inverse[:, k, k])[:, None]
    worst = (np.abs(z - steps @ rows) * inside).max(axis=1) / _SIGMAS

    # Decades count for as much as they tell of the junction, so little where Rs takes over.
    clarity = np.abs(point.jacobian[LOG_IS]) / point.scale
    worth = np.cumsum(np.abs(np.diff(_level(point), prepend=_level(point)[0])) * clarity)
    width = worth[edges[high + 1] - 1] - worth[first[low]] + 0.01 * (high - low)
    best = np.argmax(np.where(worst <= 1, width, -worst))
    window = np.zeros(len(point.current), bool)
    window[first[low[best]] : edges[high[best] + 1]] = True
    return window


def _level(point: Point) -> Floats:
    """The current on a logarithmic scale that passes through zero."""
    level: Floats = np.log(point.scale / point.scale.min()) * np.sign(point.junction)
    return level


def _allowance(blocks: Blocks, tolerance: float) -> Floats:
    return np.hypot(_SIGMAS * blocks.sigma, tolerance * blocks.scale)
