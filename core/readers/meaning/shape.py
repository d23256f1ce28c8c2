"""What the shape of a curve tells: its polarity, whether it is lit, and where it was clamped."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Curve, Floats

# Readings within this fraction of the largest count as one level.
_LEVEL = 0.003
_LEAST_VOC_V = 0.03


def is_lit(curve: Curve) -> bool:
    """Whether the device delivers power, as a solar cell does under light."""
    return _delivers_power(curve.voltage[curve.valid], curve.current[curve.valid])


def polarity(v: Floats, i: Floats) -> tuple[int, int]:
    """The signs by which V and I become forward-positive and positive into the anode."""
    if len(v) < 3:
        return 1, 1
    for v_sign, i_sign in product((1, -1), repeat=2):
        if _delivers_power(v_sign * v, i_sign * i):
            return v_sign, i_sign

    peak = np.argmax(np.abs(i))
    side = 1 if v[peak] >= 0 else -1
    if _conducts_sooner(-side * v, np.abs(i)):
        side = -side
    on_side = i[side * v > 0]
    if not len(on_side):
        return 1, 1
    i_sign = 1 if on_side[np.argmax(np.abs(on_side))] >= 0 else -1
    if not turns_on(side * v, i_sign * i):
        # A resistor, noise or a sweep in reverse only: there is no telling, so V stays.
        steady = np.mean(v * i < 0) > 0.9
        return 1, -1 if steady else 1
    return side, i_sign


def is_junction(v: Floats, i: Floats) -> bool:
    """Whether this could be a diode or a lit cell, in any polarity."""
    v_sign, i_sign = polarity(v, i)
    return turns_on(v_sign * v, i_sign * i) or _delivers_power(v_sign * v, i_sign * i)


def turns_on(v: Floats, i: Floats) -> bool:
    """Whether the current at positive V grows faster than a resistor's."""
    v, i = v[v > 0], i[v > 0]
    if len(v) < 2 or i.max() <= 0:
        return False
    knee = v[i >= 0.9 * i.max()].min()
    below = v < knee
    if not below.any():
        return False
    halfway = np.argmin(np.where(below, np.abs(v - knee / 2), np.inf))
    # Noise has a largest reading too, but falls back from it.
    stays_on = np.all(i[v >= knee] > 0.5 * i.max())
    return bool(stays_on and i[v == knee].max() * v[halfway] > 1.1 * abs(i[halfway]) * knee)


def is_magnitude(v: Floats, i: Floats) -> bool:
    """Whether the currents were saved without their sign, as for a logarithmic plot."""
    reverse = i[v < -0.01]
    if len(reverse) < 3 or i.min() < 0 or v.max() <= 0:
        return False
    # An offset also makes every reading positive, but then none dips near V = 0.
    nearest = np.argmin(np.abs(v))
    return bool(i[nearest] < 0.5 * np.median(reverse) and i[nearest] <= reverse.min())


def folded_at(v: Floats, i: Floats) -> float | None:
    """Voc, if this is a lit curve without its sign: level, then down to zero, then up again."""
    if len(v) < 8 or i.min() < 0:
        return None
    order = np.argsort(v)
    v, i = v[order], i[order]
    dip = int(np.argmin(i))
    plateau = i[(v >= 0) & (v < v[dip] / 2)]
    if v[dip] < _LEAST_VOC_V or len(plateau) < 3:
        return None
    level = np.median(plateau)
    steady = np.ptp(plateau) < 0.2 * level and level > 2e-2 * i.max()
    # Scatter about Voc rises too, but not from each reading to the next.
    rises = i[-1] > i[dip] + 0.05 * level and np.all(np.diff(i[dip:]) > -0.02 * level)
    if not steady or i[dip] > 0.5 * level:
        return None
    if not rises:
        return float(v[-2:].mean()) if _last_is_past_zero(v[-7:], i[-7:] / level) else None
    # The lowest reading is on the side that gives the curve the smoother bend.
    near = slice(max(dip - 2, 0), dip + 3)
    dark = [
        np.where(v < v[k], -i, i)[near] + 1.1 * i[near].max(initial=level) for k in (dip, dip + 1)
    ]
    rough = [np.abs(np.diff(np.log(each), 2)).sum() for each in dark]
    side = dip - 1 if rough[0] < rough[1] else dip + 1
    return float(v[dip] + v[side]) / 2


def _last_is_past_zero(v: Floats, i: Floats) -> bool:
    """Whether the last reading, as a fraction of Isc, fits those before it only when negated."""
    knee = i[:-1] < 0.95
    if knee.sum() < 4 or not 0.01 < i[-1] < 0.95 or np.diff(i[:-1][knee]).max() >= 0:
        return False
    # Past its knee a cell follows V = V0 + a ln(1 - I/Isc) - Rs I.
    currents = np.append(i[:-1][knee], [i[-1], -i[-1]])
    basis = np.column_stack((np.ones(len(currents)), np.log1p(-currents), currents))
    fitted = basis @ np.linalg.lstsq(basis[:-2], v[:-1][knee])[0]
    scatter = np.abs(fitted[:-2] - v[:-1][knee]).max()
    as_saved, negated = np.abs(fitted[-2:] - v[-1])
    return bool(as_saved > max(4 * negated, 20 * scatter))


def clamped(v: Floats, i: Floats) -> NDArray[np.bool_]:
    """Which points of a forward-positive curve lie on a plateau of compliance."""
    held = np.zeros(len(v), dtype=bool)
    if len(v) < 5 or i.max() <= 0 or v.max() <= 0:
        return held
    top = _plateau(i)
    # Two readings of one point are a repeat, unless the voltage moved on between them.
    if top.sum() >= 3 or (top.any() and np.ptp(v[top]) > _LEVEL * v.max()):
        held = top | (np.abs(i + i.max()) <= _LEVEL * i.max()) & (i.min() >= -1.01 * i.max())
    top = v >= v.max() * (1 - _LEVEL / 10)
    if top.sum() >= 3 and 0 < i[top].min() < 0.8 * i[top].max():
        held |= top
    return held


def _plateau(i: Floats) -> NDArray[np.bool_]:
    """The highest level, if more points sit on it than repeats or a dense sweep would explain."""
    top: NDArray[np.bool_] = i >= i.max() * (1 - _LEVEL)
    rest = i[~top]
    if len(rest) < 3:
        return np.zeros_like(top)
    next_level = np.sum(rest >= rest.max() - _LEVEL * i.max())
    density = np.sum(rest >= 0.8 * i.max()) * _LEVEL / 0.2
    return top if top.sum() > max(1.5 * next_level, 4 * density) else np.zeros_like(top)


def _delivers_power(v: Floats, i: Floats) -> bool:
    largest = np.abs(i).max(initial=0)
    v, i = v[v >= 0], i[v >= 0]
    if np.sum(i < 0) < 2:
        return False
    open_circuit = v[i < 0].max()
    plateau = i[v <= (v.min() + open_circuit) / 2]
    if open_circuit < _LEAST_VOC_V or not len(plateau) or np.mean(plateau < 0) < 0.95:
        return False
    photocurrent = -np.median(plateau)
    # A faint photocurrent counts only if it is too large and too steady to be a meter's offset.
    steady = len(plateau) >= 3 and np.ptp(plateau) < 0.2 * photocurrent and photocurrent > 1e-5
    if photocurrent < (1e-3 if steady else 2e-2) * largest:
        return False
    falls = i[v == v.max()].mean() > -0.8 * photocurrent
    return bool(falls and np.mean(i[v <= open_circuit] < 0) > 0.8)


def _conducts_sooner(v: Floats, size: Floats) -> bool:
    """Whether positive V is forward although more current flows at negative V, in breakdown."""
    if v.max() <= 0:
        return False
    here = np.argmax(np.where(v > 0, size, -1))
    mirror = np.argmin(np.abs(v + v[here]))
    return bool(size[here] > 0.01 * size.max() and size[here] > 3 * size[mirror])
