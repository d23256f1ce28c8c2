"""What the residuals of a fit say about the noise, and about the misfit that hides in it."""

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Floats
from thermiv.plugins.fitting.robust import median, second_differences
from thermiv.plugins.solar.solver import influence

_CLIP = 4.0**2
_FEW_POINTS = 25


def sandwich(
    residual: Floats,
    jacobian: Floats,
    shapes: Floats,
    order: NDArray[np.intp],
    least: Floats | float = 0.0,
) -> tuple[Floats, Floats]:
    """A least-squares fit's covariance where the noise is uneven, and each residual's noise.

    Args:
        residual: in order of voltage.
        shapes: as for `noise_variance`.
        order: when each reading was taken.
        least: a floor under each residual's variance.
    """
    moves = influence(jacobian)
    room = np.clip(1 - np.sum(jacobian * moves.T, axis=1), 0.02, 1)
    variance = noise_variance(residual, shapes, room)
    z = residual / np.sqrt(variance)
    # A misfit runs along the voltage; a lamp's flicker runs along the order of the readings.
    shared = max(run_length(z), run_length(z[np.argsort(order)]))
    # Student's t, as the noise itself is known only from these residuals.
    student = 1 + 2.5 / max(len(z) / shared - len(moves), 2)
    # A few points cannot prove that some of them are much quieter than the rest.
    cautious = np.maximum(variance, median(variance) * min(1, _FEW_POINTS / len(z)))
    covariance = (moves * np.maximum(cautious * shared * student**2, least)) @ moves.T
    return covariance, np.sqrt(variance)


def noise_variance(residual: Floats, shapes: Floats, room: Floats | float = 1.0) -> Floats:
    """Each reading's variance, as the likeliest sum of the `shapes`, which has a row for each.

    Args:
        room: the share of its variance that each residual keeps, which is 1 less its leverage.
    """
    shapes = shapes / np.maximum(shapes.max(axis=1, keepdims=True), 1e-300) + 1e-30
    squares, seen = residual**2 + 1e-60, shapes * room
    terms = 1 / np.maximum(np.median(shapes, axis=1), 1e-6)
    terms *= median(squares / (terms @ seen)) / 0.455
    for _ in range(20):
        variance = terms @ seen
        shares = seen / variance
        terms = terms * (shares @ np.minimum(squares / variance, _CLIP)) / shares.sum(axis=1)
    total: Floats = terms @ shapes
    return total


def meter_shapes(v: Floats, i: Floats, slope: Floats) -> Floats:
    """How a floor and a proportional noise, in each of the two meters, show in the current."""
    return np.array([np.ones(len(v)), i**2, slope**2, (v * slope) ** 2])


def run_length(z: Floats) -> float:
    """How many neighbouring residuals count as one: 1 unless they clearly share their error."""
    count = len(z)
    spectrum = np.abs(np.fft.rfft(z, 2 * count)) ** 2
    correlation = np.fft.irfft(spectrum)[:count]
    correlation = correlation[1:] / max(correlation[0], 1e-300)
    if correlation[0] < 2 / count**0.5:
        return 1.0
    first_negative = int(np.argmax(correlation <= 0))
    return float(1 + 2 * correlation[:first_negative].sum())


def smooth_misfit(residual: Floats, sigma: Floats) -> float:
    """The rms of the part of the residuals that neighbours share, which is not noise."""
    z = residual / sigma
    if run_length(z) == 1:
        return 0.0
    share = 1 - np.mean(second_differences(z) ** 2) / np.mean(z**2)
    return float((max(share, 0) * np.mean(residual**2)) ** 0.5)
