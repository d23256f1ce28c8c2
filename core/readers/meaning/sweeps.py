"""Splits a long pair of columns into the sweeps that it holds."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Floats
from thermiv.readers.meaning.shape import is_junction

Indices = NDArray[np.intp]

_SAME_TEMPERATURE_K = 0.5
_LEAST_POINTS = 5


def by_temperature(temperature: Floats, v: Floats, i: Floats) -> list[Indices]:
    """The rows at each temperature, in the order of the file."""
    order = np.argsort(temperature, kind="stable")
    cuts = np.flatnonzero(np.diff(temperature[order]) > _SAME_TEMPERATURE_K) + 1
    if not 0 < len(cuts) < len(v) / 3:
        return [np.arange(len(v))]
    groups = sorted((np.sort(rows) for rows in np.split(order, cuts)), key=lambda rows: rows[0])
    # A thermometer that ticks over, or ramps, in mid-sweep does not begin a new curve.
    coarse = np.ptp(temperature) < 3
    parts = [rows for rows in groups if coarse or len(rows) >= 3]
    repeats = [_overlap(v[a], v[b]) or _overlap(i[a], i[b]) for a, b in pairwise(parts)]
    if not all(repeats) and (coarse or not any(repeats)):
        return [np.arange(len(v))]
    return groups


def by_restart(v: Floats, i: Floats, temperature: Floats | None) -> list[Indices]:
    """The rows of each sweep, where one follows another and they are not mere repeats."""
    whole = np.arange(len(v))
    rows = np.flatnonzero(np.isfinite(v) & np.isfinite(i))
    if len(rows) < 2 * _LEAST_POINTS:
        return [whole]
    steps = np.diff(v[rows])
    direction = np.sign(np.median(steps))
    cuts = np.flatnonzero(direction * steps < -0.5 * np.ptp(v[rows])) + 1
    # Rows in no order jump back all the time.
    if not 0 < len(cuts) < len(rows) / _LEAST_POINTS or np.mean(direction * steps > 0) < 0.6:
        return [whole]
    sweeps = np.split(rows, cuts)
    orderly = np.sum(direction * steps < -0.02 * np.ptp(v[rows])) == len(cuts)
    if not orderly or min(map(len, sweeps)) < _LEAST_POINTS:
        return [whole]
    # Two halves of one sweep, such as 0 to 1 V and then -1 to 0 V, share no range.
    if not all(_overlap(v[a], v[b]) for a, b in pairwise(sweeps)):
        return [whole]
    steady = temperature is None or np.ptp(temperature) <= _SAME_TEMPERATURE_K
    first = sweeps[0]
    if steady and all(_repeats(v[first], i[first], v[rows], i[rows]) for rows in sweeps[1:]):
        return [whole]
    return np.split(whole, rows[cuts])


def by_turn(v: Floats, i: Floats) -> list[Indices]:
    """The way there and the way back, if they differ by far more than any hysteresis."""
    whole = np.arange(len(v))
    if len(v) < 2 * _LEAST_POINTS or not np.isfinite(v + i).all():
        return [whole]
    turn = int(np.argmax(np.abs(v - v[0]))) + 1
    there, back = whole[:turn], whole[turn:]
    if min(len(there), len(back)) < _LEAST_POINTS or not _overlap(v[there], v[back]):
        return [whole]
    # Rows in no order turn all the time.
    if np.abs(np.diff(v)).sum() > 2.1 * np.ptp(v) or not is_junction(v[there], i[there]):
        return [whole]
    return [whole] if _repeats(v[there], i[there], v[back], i[back], 0.6) else [there, back]


def _overlap(a: Floats, b: Floats) -> bool:
    a, b = a[np.isfinite(a)], b[np.isfinite(b)]
    if not len(a) or not len(b):
        return False
    shared = min(a.max(), b.max()) - max(a.min(), b.min())
    return bool(shared > 0.3 * min(np.ptp(a), np.ptp(b)))


def _repeats(v: Floats, i: Floats, other_v: Floats, other_i: Floats, within: float = 0.05) -> bool:
    """Whether two sweeps agree over most of the range in which they carry current."""
    order = np.argsort(v)
    expected = np.exp(np.interp(other_v, v[order], np.log(np.abs(i[order]) + 1e-30)))
    telling = (
        (np.abs(other_i) > 1e-3 * np.abs(i).max()) & (other_v >= v.min()) & (other_v <= v.max())
    )
    errors = np.abs(expected[telling] / np.abs(other_i[telling]) - 1)
    return len(errors) > 0 and bool(np.quantile(errors, 0.75) < within)
