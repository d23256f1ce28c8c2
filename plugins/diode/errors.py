"""The covariance of a fit: from its noise, its instrument and the model's shortcomings."""

import math

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.diode.solver import RS, B, Point, invert
from thermiv.plugins.diode.window import Blocks, run_starts

_SIGNIFICANT = 4.0
_EXPLAINED = 2.0
_LEFT_OVER = 0.1
_NOTICEABLE_SHIFT = 0.0003
# Recombination has n = 2 or somewhat less, beside a diffusion current of n = 1 or somewhat more.
_N_RATIOS = np.array([1.5, 1.6, 1.7, 1.85, 2.0, 2.3])[:, None]


def inverse_of(point: Point, weight: Floats, prior: Floats) -> Floats:
    """The inverse of the normal matrix, on which every kind of error builds."""
    rows = point.jacobian * weight
    return invert(rows @ rows.T + np.diag(prior))


def covariance_of(
    point: Point, weight: Floats, inverse: Floats, blocks: Blocks, gain_error: float
) -> Floats:
    """From the noise, widened by any misfit, plus the gain errors that no averaging removes."""
    rows = point.jacobian * weight
    freedom = max(len(blocks.first) - 5, 1)
    misfit = float(((blocks.residual / blocks.sigma) ** 2).sum()) / freedom
    # Student's correction, since the noise is itself an estimate.
    spare = max(int(np.count_nonzero(weight)) - 5, 1)
    widening = max(1.0, misfit - 2 * math.sqrt(2 / freedom)) * (1 + 4 / spare)

    # Each decade is read on a range of its own, with a gain error of its own.
    first = run_starts(np.floor(np.log10(point.scale)))
    shifts = inverse @ np.add.reduceat(rows * (weight * gain_error * point.current), first, axis=1)
    covariance: Floats = widening * inverse + shifts @ shifts.T
    return covariance


def second_exponential(
    point: Point, voltage: Floats, current: Floats, weight: Floats, prior: Floats, inverse: Floats
) -> Floats | None:
    """How the parameters would move if a recombination current, of a larger n, were fitted too.

    None if the readings show no such current, too little to matter, or something else.
    """
    b, Rs = point.parameters[B], point.parameters[RS]
    exponent = np.minimum(b * (voltage - Rs * point.junction) / _N_RATIOS, 200)
    columns = np.expm1(exponent) * np.maximum(1 - Rs * point.slope, 0) * weight
    rows, z = point.jacobian * weight, (current - point.current) * weight
    step = inverse @ (rows @ z - prior * point.parameters)
    # The five parameters can imitate part of the new current; only the rest is evidence of it.
    imitations = columns @ rows.T @ inverse
    novel, left = columns - imitations @ rows, z - step @ rows
    information = (novel**2).sum(axis=1) + imitations**2 @ prior
    if not (information > 0).all():
        return None
    amounts = columns @ left / information
    best = int((amounts * np.sqrt(information)).argmax())
    # With no scatter but the noise, this is the most that the evidence can be.
    if not amounts[best] * math.sqrt(information[best]) > _SIGNIFICANT:
        return None
    rest = left - amounts[best] * novel[best]
    scatter = max(1.0, rest @ rest / max(int(np.count_nonzero(weight)) - 7, 1))
    shift: Floats = step - amounts[best] * imitations[best]
    clear = amounts[best] * math.sqrt(information[best] / scatter) > _SIGNIFICANT
    explained = scatter < _EXPLAINED or rest @ rest < _LEFT_OVER * (left @ left)
    return shift if clear and explained and abs(shift[B]) > _NOTICEABLE_SHIFT * b else None
