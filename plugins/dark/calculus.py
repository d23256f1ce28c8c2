"""Integrals and derivatives of sampled currents, on any grid of rising voltages."""

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Floats

_NEWTON_COTES_7 = np.array([41, 216, 27, 272, 27, 216, 41]) / 140
_EVEN = 1e-5
# A stencil that magnifies noise more than this gives way to a shorter one.
_MOST_GAIN = 10
_WIDEST_STENCIL = 41


@np.errstate(all="ignore")
def co_content(v: Floats, i: Floats) -> Floats:
    """The integral of I dV from the origin to each point, for each row of `i`.

    An even grid gets the closed 7-point Newton-Cotes formula, as in the 2018 paper. On any other,
    a polynomial through six points of ln(I/V) is integrated over each step.
    """
    steps = np.diff(v)
    if len(v) >= 7 and np.ptp(steps) <= _EVEN * steps.mean():
        return _below_first_point(v, i) + _newton_cotes(i) * float(steps.mean())
    # The logarithm has no value at the origin, and a current source may jump far from there.
    start = int(v[0] < 0.05 * steps[0])
    v, rest = v[start:], i[:, start:]
    pieces = np.hstack((np.zeros((len(i), start)), _below_first_point(v, rest), _steps(v, rest)))
    return np.cumsum(pieces, axis=1)


def log_derivatives(v: Floats, i: Floats, span_V: float) -> tuple[Floats, Floats]:
    """The first and second derivatives of ln I, from a quartic fitted over about `span_V`."""
    count = 2 * round(span_V / float(np.median(np.diff(v))) / 2) + 1
    count = min(max(count, 5), _WIDEST_STENCIL, len(v))
    stencil = _stencils(np.arange(len(v)) - count // 2, count, len(v))
    offset = v[stencil] - v[:, None]
    reach = np.abs(offset).max(axis=1)
    weights = np.linalg.pinv((offset / reach[:, None])[..., None] ** np.arange(5))
    first, second = np.einsum("pdk,rpk->drp", weights[:, 1:3], np.log(i)[:, stencil])
    # At the ends the quartic has points on one side only, too few to fix its curvature.
    second[:, [0, -1]] = np.nan
    return first / reach, 2 * second / reach**2


def _newton_cotes(i: Floats) -> Floats:
    """In units of the step. Each point is one 7-point panel beyond the sixth before it."""
    integral = np.zeros(i.shape)
    # The first five take their part of the first panel's polynomial.
    powers = np.arange(1, 8)
    moments = np.arange(6.0)[:, None] ** powers / powers
    integral[:, :6] = i[:, :7] @ (moments @ np.linalg.inv(np.vander(np.arange(7.0), 7, True))).T
    integral[:, 6:] = np.lib.stride_tricks.sliding_window_view(i, 7, axis=1) @ _NEWTON_COTES_7
    for chain in range(6):
        integral[:, chain::6] = np.cumsum(integral[:, chain::6], axis=1)
    return integral


def _below_first_point(v: Floats, i: Floats) -> Floats:
    """From the origin, with ln(I/V) continued in a straight line from the first two points."""
    rise = np.log(i[:, 1:2] / i[:, :1] * v[0] / v[1]) * v[0] / (v[1] - v[0])
    rise = np.where(np.isfinite(rise) & (rise > 1e-4), rise, 1e-4)
    integral: Floats = i[:, :1] * v[0] * (rise + np.expm1(-rise)) / rise**2
    return integral


def _steps(v: Floats, i: Floats) -> Floats:
    """The integral over each step; by the trapezoid where a current is not positive."""
    step = np.diff(v)
    nodes, gauss = np.polynomial.legendre.leggauss(4)
    at = v[:-1, None] + step[:, None] * (nodes + 1) / 2
    y = np.log(i / v)
    least, most = np.minimum(y[:, :-1], y[:, 1:]), np.maximum(y[:, :-1], y[:, 1:])
    integral: Floats = step * (i[:, :-1] + i[:, 1:]) / 2
    for count in (count for count in (2, 4, 6) if count <= len(v)):
        stencil = _stencils(np.arange(len(step)) + 1 - count // 2, count, len(v))
        weights = _lagrange(v[stencil], at)
        between = (y[:, stencil].transpose(1, 0, 2) @ weights).transpose(1, 0, 2)
        steady = np.abs(weights).sum(axis=1).max(axis=1) < _MOST_GAIN
        usable = steady & np.isfinite(between).all(axis=2)
        # Where the noise outweighs the step, the polynomial must not swing far from its ends.
        between = np.clip(between, least[..., None] - 0.05, most[..., None] + 0.05)
        integral = np.where(usable, (at * np.exp(between)) @ gauss * step / 2, integral)
    return integral


def _stencils(first: NDArray[np.intp], count: int, points: int) -> NDArray[np.intp]:
    return np.clip(first, 0, points - count)[:, None] + np.arange(count)


def _lagrange(nodes: Floats, at: Floats) -> Floats:
    """For each row, the weight of each node in the polynomial's value at each of `at`."""
    apart = nodes[:, :, None] - nodes[:, None, :] + np.eye(nodes.shape[1])
    distance = at[:, None, :] - nodes[:, :, None]
    weights: Floats = (
        distance.prod(axis=1, keepdims=True) / distance / apart.prod(axis=2)[..., None]
    )
    return weights
