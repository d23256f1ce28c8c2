"""The guard against a sensor that sticks near the target, where the drive does not saturate."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from thermiv.constants import celsius
from thermiv.drivers.control.response import Tick
from thermiv.errors import SafetyTrip

_MAX_TRIAL_K, _MAX_TRIAL_EFFORT = 0.7, 0.15


class Frozen:
    """Suspects a steady reading under a creeping drive, and a reading that stops dead.

    Either may also be a good loop, in a draught or with a quick sensor. So this guard does not
    guess: it moves the target a little, against the way that the block may be running off, and
    trips only if the reading still stands. `trial_K` is that target meanwhile.
    """

    _BIN_S = 2.0
    _STILL_K = 0.02
    _EFFORT_CHANGE = 0.03
    _MEMORY_BINS = 1800

    def __init__(self, response_s: float) -> None:
        self._response_s = response_s
        self._ticks: list[Tick] = []
        # Averages over `_BIN_S`, for as long as the reading has stood still.
        self._still: deque[Tick] = deque(maxlen=self._MEMORY_BINS)
        self._noise_K = 0.0
        self._dead_stop, self._stopped = _DeadStop(), 0
        self._trial_ends_s = self._effort_before_trial = self._trial_direction = 0.0
        self.trial_K: float | None = None

    def forget(self) -> None:
        self._ticks.clear()
        self._still.clear()
        self._dead_stop, self._stopped = _DeadStop(), 0
        self.trial_K = None

    def check(self, tick: Tick, target_K: float) -> None:
        ticks, still = self._ticks, self._still
        ticks.append(tick)
        self._stopped = self._dead_stop.direction(tick) or self._stopped
        if tick.time_s - ticks[0].time_s < self._BIN_S or len(ticks) < 3:
            return
        jitter_K = _jitter_K(ticks) / math.sqrt(len(ticks))
        self._noise_K += 0.1 * (min(jitter_K, 0.05) - self._noise_K)
        latest = Tick(*map(fmean, zip(*ticks, strict=True)))
        ticks.clear()
        band_K = max(self._STILL_K, 5 * self._noise_K)
        if still and abs(latest.temperature_K - still[0].temperature_K) > band_K:
            still.clear()
            self.trial_K = None
        still.append(latest)
        stopped, self._stopped = self._stopped, 0
        if self.trial_K is None:
            if running_off := stopped or self._creep():
                self.trial_K, self._effort_before_trial = latest.temperature_K, latest.effort
                self._trial_direction = -running_off
                self._trial_ends_s = latest.time_s + 2 * self._response_s
        elif latest.time_s > self._trial_ends_s:
            raise SafetyTrip(
                f"The stage's reading has stood at {celsius(latest.temperature_K):.2f} °C for "
                f"{latest.time_s - still[0].time_s:.0f} s, whatever the drive does; check whether "
                "the sensor is stuck or off the block, or the Peltier is disconnected."
            )
        if self.trial_K is None:
            return
        if abs(latest.effort - self._effort_before_trial) > _MAX_TRIAL_EFFORT:
            # That is push enough, and the controller's integral would go on adding to it.
            self.trial_K = latest.temperature_K
        elif abs(self.trial_K - latest.temperature_K) < _MAX_TRIAL_K:
            # In small steps, since a healthy stage answers the first.
            self.trial_K += math.copysign(min(8 * band_K, _MAX_TRIAL_K), self._trial_direction)

    def _creep(self) -> float:
        latest, first = self._still[-1], self._still[0]
        # The reading has had time to answer the drive as it was then.
        answered = (
            t for t in reversed(self._still) if latest.time_s - t.time_s >= self._response_s
        )
        change = next(answered, first).effort - first.effort
        return change if abs(change) > self._EFFORT_CHANGE else 0.0


class _DeadStop:
    """A working sensor comes to rest gradually. One that sticks on its way has a corner."""

    _WINDOW_S, _CORNER_S = 3.0, 0.75
    _LEAST_BAND_K, _LEAST_MOVE_K = 0.002, 0.1

    def __init__(self) -> None:
        self._before: deque[Tick] = deque()
        self._since: deque[Tick] = deque()

    def direction(self, tick: Tick) -> int:
        """1 if a rising reading has just stopped dead, -1 if a falling one has, and else 0."""
        before, since = self._before, self._since
        since.append(tick)
        while tick.time_s - since[0].time_s > self._WINDOW_S and len(since) > 4:
            before.append(since.popleft())
        while len(before) > 1 and since[0].time_s - before[0].time_s > self._WINDOW_S:
            before.popleft()
        if not before:
            return 0
        rest_K = fmean(each.temperature_K for each in since)
        moved_K = rest_K - before[0].temperature_K
        if abs(moved_K) < self._LEAST_MOVE_K:
            return 0
        band_K = max(3 * _jitter_K(since), self._LEAST_BAND_K)
        if any(abs(each.temperature_K - rest_K) > band_K for each in since):
            return 0
        early = (t for t in reversed(before) if since[0].time_s - t.time_s >= self._CORNER_S)
        corner = next(early, before[0])
        rate = abs(rest_K - corner.temperature_K) / (since[0].time_s - corner.time_s)
        return int(math.copysign(1, moved_K)) if rate * self._CORNER_S > 4 * band_K else 0


def _jitter_K(ticks: Sequence[Tick]) -> float:
    """About the noise of one reading, whatever their slope."""
    steps = [b.temperature_K - a.temperature_K for a, b in pairwise(ticks)]
    return fmean(abs(b - a) for a, b in pairwise(steps)) / 2
