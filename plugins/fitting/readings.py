"""The points of a curve that are worth fitting, in order of voltage."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Curve, Floats
from thermiv.plugins.fitting.robust import Mask, running_median, scatter

MIN_POINTS = 6


class Unfit(Exception):
    """The data cannot give what the method looks for. The message says why, for the user."""


@dataclass(frozen=True)
class Readings:
    """A curve's usable points.

    Attributes:
        index: where each point stands in the curve.
        smooth: the current with isolated wild readings replaced by their neighbours.
        floor: the current noise near 0 V, in amperes; an upper bound where the curve is steep.
        clamped: how many points sat at a compliance limit without being flagged.
    """

    curve: Curve
    index: NDArray[np.intp]
    voltage: Floats
    current: Floats
    smooth: Floats
    floor: float
    clamped: int

    def mask(self, chosen: Mask) -> Mask:
        """A choice among these points, as a mask over all the curve's points."""
        whole = np.zeros(len(self.curve), bool)
        whole[self.index[chosen]] = True
        return whole


def usable_readings(curve: Curve) -> Readings:
    """Leave out flagged points and compliance plateaus. Raises `Unfit` if too few remain."""
    (index,) = curve.valid.nonzero()
    index = index[curve.voltage[index].argsort(kind="stable")]
    _require_enough(curve, index)
    v, i = curve.voltage[index], curve.current[index]
    smooth = running_median(i)
    clamped = _clamped(v, i, top_i=max(smooth[-3:].tolist()))
    if count := int(np.count_nonzero(clamped)):
        index, v, i = index[~clamped], v[~clamped], i[~clamped]
        _require_enough(curve, index)
        smooth = running_median(i)
    smooth[:2], smooth[-2:] = _ends(i[:5].tolist()), _ends(i[:-6:-1].tolist())[::-1]
    nearest = np.sort(abs(v).argsort(kind="stable")[: max(MIN_POINTS, len(v) // 10)])
    floor = max(scatter(i[nearest]), 1e-30)
    return Readings(curve, index, v, i, smooth, floor, count)


def _ends(i: list[float]) -> list[float]:
    """The first two currents: as read if the run is monotonic, else the median of three."""
    return i[:2] if sorted(i) in (i, i[::-1]) else [sorted(i[:3])[1]] * 2


def _clamped(v: Floats, i: Floats, top_i: float) -> Mask:
    """Points at the top of a sweep where one quantity stands still while the other moves on."""
    none = np.zeros(len(v), bool)
    if top_i <= 0 or v[-1] <= 0:
        return none
    # No diode's current rises more slowly than its voltage. The wider band is for noisy meters.
    from_top = abs(i - top_i)
    for band, spread in ((0.003, 0.012), (0.04, 0.25)):
        at_level = v[from_top <= band * top_i]
        if len(at_level) > 1 and at_level[-2] - at_level[0] > spread * v[-1]:
            level: Mask = v >= at_level[0]
            # A current that is level almost throughout is a reversed or lit junction's own.
            return none if abs(i[~level]).min(initial=np.inf) > 0.3 * top_i else level
    at_top: Mask = v >= v[-1] * (1 - 5e-4)
    return at_top if at_top[-2] and i[at_top].max() > 1.5 * i[at_top].min() > 0 else none


def _require_enough(curve: Curve, index: NDArray[np.intp]) -> None:
    if len(index) >= MIN_POINTS:
        return
    finite = np.isfinite(curve.voltage) & np.isfinite(curve.current)
    if finite.sum() < MIN_POINTS:
        raise Unfit(f"The curve has {finite.sum()} readings; a fit needs {MIN_POINTS} or more.")
    largest = np.abs(curve.current[finite]).max()
    if largest < 1e-9:
        suspect = "an open circuit; check the contacts"
    elif np.abs(curve.voltage[finite]).max() < 0.05:
        suspect = "a short circuit; check the device and its leads"
    else:
        suspect = "a short or open circuit, or a limit set too low; check device and compliance"
    raise Unfit(
        f"Only {len(index)} of {len(curve)} points are free of compliance and overflow, which "
        f"looks like {suspect}."
    )
