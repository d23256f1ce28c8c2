"""The covariance of a fit: from its noise, its instrument and the model's shortcomings."""

import math

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.diode.solver import RS, B, Point, invert
from thermiv.plugins.diode.window import Blocks

_SIGNIFICANT = 4.0
_EXPLAINED = 2.0
_NOTICEABLE_SHIFT = 0.001


def covariance_of(
    point: Point, weight: Floats, prior: Floats, blocks: Blocks, gain_error: float
) -> Floats:
    """From the noise, widened by any misfit, plus the gain errors that no averaging removes."""
    rows = point.jacobian * weight
    inverse = invert(rows @ rows.T + np.diag(prior))
    freedom = max(len(blocks.first) - 5, 1)
    misfit = float(((blocks.residual / blocks.sigma) ** 2).sum()) / freedom
    # Student's correction, since the noise is itself an estimate.
    spare = max(int(np.count_nonzero(weight)) - 5, 1)
    widening = max(1.0, misfit - 2 * math.sqrt(2 / freedom)) * (1 + 4 / spare)

    # Each decade is read on a range of its own, with a gain error of its own.
    decade = np.floor(np.log10(point.scale))
    first = np.flatnonzero(np.diff(decade, prepend=np.inf))
    shifts = inverse @ np.add.reduceat(rows * (weight * gain_error * point.current), first, axis=1)
    covariance: Floats = widening * inverse + shifts @ shifts.T
    return covariance


def second_exponential(
    point: Point, voltage: Floats, current: Floats, weight: Floats, prior: Floats
) -> Floats | None:
    """How the parameters would move if a recombination current, of twice the n, were fitted too.

    None if the readings show no such current, too little to matter, or something else.
    """
    b, Rs = point.parameters[B], point.parameters[RS]
    exponent = np.minimum(b * (voltage - Rs * point.junction) / 2, 200)
    column = np.expm1(exponent) * np.maximum(1 - Rs * point.slope, 0) * weight
    rows, z = point.jacobian * weight, (current - point.current) * weight
    inverse = invert(rows @ rows.T + np.diag(prior))
    step = inverse @ (rows @ z - prior * point.parameters)
    # The five parameters can imitate part of the new current; only the rest is evidence of it.
    imitation = inverse @ (rows @ column)
    novel, left = column - imitation @ rows, z - step @ rows
    information = novel @ novel + prior @ imitation**2
    if not information > 0:
        return None
    amount = (column @ left) / information
    rest = left - amount * novel
    scatter = max(1.0, rest @ rest / max(int(np.count_nonzero(weight)) - 6, 1))
    shift: Floats = step - amount * imitation
    clear = amount * math.sqrt(information / scatter) > _SIGNIFICANT
    return (
        shift if clear and scatter < _EXPLAINED and abs(shift[B]) > _NOTICEABLE_SHIFT * b else None
    )
