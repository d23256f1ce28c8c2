"""Guards that watch how the reading answers the drive.

A sensor that is stuck or off the block makes any controller ask for more and more, while the
reading looks harmless. Only its want of an answer gives it away.
"""

from collections import deque
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from thermiv.constants import celsius
from thermiv.errors import SafetyTrip

_FULL_EFFORT, _SATURATED = 0.9, 0.98
_NEAR_TARGET_K, _AT_TARGET_K = 0.5, 0.1


class Tick(NamedTuple):
    time_s: float
    temperature_K: float
    effort: float


class Progress:
    """At full drive, the reading must gain `progress_K` on the target in every `response_s`.

    A lagging sensor may first run on the wrong way, but it then slows at once. One that stands
    still, or runs off unchecked, is given only half the time.
    """

    def __init__(self, response_s: float, progress_K: float) -> None:
        self._response_s, self._progress_K = response_s, progress_K
        self._direction = 0
        self._has_answered = False
        # Since the last gain.
        self._ticks: list[Tick] = []

    def forget(self) -> None:
        self._direction = 0

    def check(self, tick: Tick, target_K: float) -> None:
        now_K, direction = tick.temperature_K, 1 if tick.effort > 0 else -1
        # A weak stage may need nearly all that it has, just to stay at its target.
        near_K = _AT_TARGET_K if abs(tick.effort) > _SATURATED else _NEAR_TARGET_K
        if abs(tick.effort) < _FULL_EFFORT or abs(target_K - now_K) < near_K:
            self.forget()
            return
        ticks = self._ticks
        if direction != self._direction or any(
            direction * (now_K - earlier.temperature_K) > self._progress_K for earlier in ticks
        ):
            self._has_answered |= direction == self._direction
            self._direction = direction
            ticks.clear()
        ticks.append(tick)
        waited_s = tick.time_s - ticks[0].time_s
        if waited_s > self._response_s or (waited_s > self._response_s / 2 and self._is_deaf()):
            raise SafetyTrip(self._explain(target_K, waited_s))

    def _is_deaf(self) -> bool:
        first, middle, last = (self._ticks[k] for k in (0, len(self._ticks) // 2, -1))
        if middle is last:
            return False
        earlier, later = (self._direction * _rate(a, b) for a, b in pairwise((first, middle, last)))
        least = self._progress_K / self._response_s
        return later < least and later - earlier < max(0.2 * abs(earlier), least)

    def _explain(self, target_K: float, waited_s: float) -> str:
        now_K = self._ticks[-1].temperature_K
        moved_K = now_K - self._ticks[0].temperature_K
        if self._direction * moved_K < -0.3:
            causes = ["the Peltier's polarity is reversed", "the sensor is off the block"]
            likely = " or ".join(causes[:: -1 if self._has_answered else 1])
        elif abs(moved_K) < 0.02:
            likely = "the sensor is stuck or off the block, or the Peltier is disconnected"
        else:
            likely = _why_short(self._direction)
        return (
            f"The stage made no progress ({moved_K:+.2f} K) in {waited_s:.0f} s of full "
            f"{'heating' if self._direction > 0 else 'cooling'}, at {celsius(now_K):.1f} °C with "
            f"a target of {celsius(target_K):.4g} °C; check whether {likely}."
        )


class FallingShort:
    """Under hard drive that does not let up, the reading must not level off before the target.

    A loose sensor on its way to the room's temperature looks like progress for a minute or more,
    but its gains shrink geometrically, and their sum can be foreseen.
    """

    _HARD_EFFORT = 0.5
    _LETTING_UP = 0.15
    _CLEAR_OF_NOISE_K = 0.15
    _SHARE_OF_ERROR = 0.7
    # A slower fading is too far off to foresee, and may be the heat sinks' doing.
    _MOST_WINDOWS = 5

    def __init__(self, response_s: float) -> None:
        self._response_s = response_s
        self._ticks: deque[Tick] = deque()

    def forget(self) -> None:
        self._ticks.clear()

    def check(self, tick: Tick, target_K: float) -> None:
        ticks, direction = self._ticks, 1 if tick.effort > 0 else -1
        error_K = direction * (target_K - tick.temperature_K)
        if abs(tick.effort) < self._HARD_EFFORT or error_K < 2 * _NEAR_TARGET_K:
            self.forget()
            return
        hardest = max((earlier.effort for earlier in ticks), key=abs, default=tick.effort)
        if tick.effort / hardest < 1 - self._LETTING_UP:
            self.forget()
        ticks.append(tick)
        if tick.time_s - ticks[0].time_s < 2 * self._response_s or len(ticks) < 4:
            return
        efforts, half = [abs(earlier.effort) for earlier in ticks], len(ticks) // 2
        middle, first = ticks[half], ticks.popleft()
        # The tail of a healthy approach slows too, but because its drive is easing.
        if fmean(efforts[half:]) < fmean(efforts[:half]) - 0.01:
            return
        earlier_K, later_K = (
            direction * _rate(a, b) * self._response_s for a, b in pairwise((first, middle, tick))
        )
        if later_K > 0 and earlier_K - later_K > self._CLEAR_OF_NOISE_K:
            to_come_K = later_K**2 / (earlier_K - later_K)
            if to_come_K < min(self._SHARE_OF_ERROR * error_K, self._MOST_WINDOWS * later_K):
                raise SafetyTrip(
                    f"The stage is levelling off near "
                    f"{celsius(tick.temperature_K + direction * to_come_K):.0f} °C under hard "
                    f"drive, short of its target of {celsius(target_K):.4g} °C; "
                    f"check whether {_why_short(direction)}."
                )


def _rate(earlier: Tick, later: Tick) -> float:
    return (later.temperature_K - earlier.temperature_K) / (later.time_s - earlier.time_s)


def _why_short(direction: int) -> str:
    first = "the fan is dead, " if direction < 0 else ""
    return (
        f"{first}the target is out of reach, the sensor is off the block or the polarity reversed"
    )
