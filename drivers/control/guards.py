"""Checks on every control tick that the stage is safe and answers its drive.

They see only time, target and reading, so they hold for any stage and any controller. A broken
sensor makes a controller ask for full power, which is why most of them watch the sensor.
"""

import math
from collections import deque
from statistics import fmean

from pydantic import Field

from thermiv.constants import celsius
from thermiv.drivers.limits import Limits
from thermiv.drivers.roles import StageReading
from thermiv.errors import SafetyTrip
from thermiv.settings import Section

_FULL_EFFORT = 0.95
_NEAR_TARGET_K = 0.5


class GuardSettings(Section):
    margin_K: float = Field(2.0, ge=0, le=10)
    response_s: float | None = Field(None, gt=0, le=600)
    progress_K: float = Field(0.1, gt=0)
    max_sink_C: float = 70.0


class Guards:
    def __init__(self, settings: GuardSettings, limits: Limits, response_s: float) -> None:
        response_s = settings.response_s or response_s
        self._settings = settings
        self._limits = _WithinLimits(limits, settings.margin_K)
        self._progress = _Progress(response_s, settings.progress_K)
        self._frozen = _Frozen(response_s)

    def check(self, time_s: float, target_K: float, reading: StageReading) -> None:
        """Raise `SafetyTrip`, naming the likely cause."""
        if not math.isfinite(reading.temperature_K):
            raise SafetyTrip("The stage's sensor gives no temperature; check its leads.")
        if reading.sink_K is not None and not celsius(reading.sink_K) <= self._settings.max_sink_C:
            raise SafetyTrip(
                f"The heat sink reached {celsius(reading.sink_K):.1f} °C, past max_sink_C = "
                f"{self._settings.max_sink_C:g}; check its fan and airflow."
            )
        self._limits.check(reading)
        self._progress.check(time_s, target_K, reading)
        self._frozen.check(time_s, target_K, reading)

    def interrupt(self) -> None:
        """The drive has been off for a while, so what went before proves nothing."""
        self._limits.forget()
        self._progress.direction = 0
        self._frozen.forget()


class _WithinLimits:
    """A block that is outside the limits before we drive it may only get closer to them."""

    def __init__(self, limits: Limits, margin_K: float) -> None:
        self._limits, self._margin_K = limits, margin_K
        self._least_over_K = self._least_under_K = math.inf

    def forget(self) -> None:
        # Left alone the block drifts to the room, which may be colder than the limits.
        self._least_under_K = math.inf

    def check(self, reading: StageReading) -> None:
        limits, now_K = self._limits, reading.temperature_K
        over_K, under_K = now_K - limits.max_temperature_K, limits.min_temperature_K - now_K
        self._least_over_K = min(self._least_over_K, max(over_K, 0))
        self._least_under_K = min(self._least_under_K, max(under_K, 0))
        if over_K > self._least_over_K + self._margin_K:
            limit, fought = f"max_temperature_C = {limits.max_temperature_C:g}", reading.effort < 0
        elif under_K > self._least_under_K + self._margin_K:
            limit, fought = f"min_temperature_C = {limits.min_temperature_C:g}", reading.effort > 0
        else:
            return
        check = "that the Peltier's polarity is not reversed" if fought else "the stage's sensor"
        raise SafetyTrip(
            f"The stage reached {celsius(now_K):.1f} °C, past the limit {limit}; "
            f"check {check}, and the PID's settings."
        )


class _Progress:
    """At full drive, the reading must gain `progress_K` on the target in every `response_s`."""

    def __init__(self, response_s: float, progress_K: float) -> None:
        self._response_s, self._progress_K = response_s, progress_K
        self.direction = 0
        self._has_answered = False
        self._since_s = 0.0
        self._start_K = self._worst_K = 0.0

    def check(self, time_s: float, target_K: float, reading: StageReading) -> None:
        now_K = reading.temperature_K
        direction = 1 if reading.effort > 0 else -1
        if abs(reading.effort) < _FULL_EFFORT or direction * (target_K - now_K) < _NEAR_TARGET_K:
            self.direction = 0
            return
        # Counted from the worst point, since a lagging sensor first runs on the wrong way.
        gained = direction * (now_K - self._worst_K) > self._progress_K
        if direction != self.direction or gained:
            self._has_answered |= direction == self.direction
            self.direction, self._since_s = direction, time_s
            self._start_K = self._worst_K = now_K
        elif direction * (now_K - self._worst_K) < 0:
            self._worst_K = now_K
        if time_s - self._since_s > self._response_s:
            raise SafetyTrip(self._explain(target_K, now_K))

    def _explain(self, target_K: float, now_K: float) -> str:
        moved_K = now_K - self._start_K
        if self.direction * moved_K < -1:
            causes = ["the Peltier's polarity is reversed", "the sensor is off the block"]
            likely = " or ".join(causes[:: -1 if self._has_answered else 1])
        elif abs(moved_K) < 0.01:
            likely = "the sensor is stuck or off the block, or the Peltier is disconnected"
        elif self.direction < 0:
            likely = "the fan is dead, the target is out of reach or the sensor is off the block"
        else:
            likely = "the target is out of reach or the sensor is off the block"
        return (
            f"The stage moved {moved_K:+.2f} K in {self._response_s:g} s of full "
            f"{'heating' if self.direction > 0 else 'cooling'}, at {celsius(now_K):.1f} °C with "
            f"a target of {celsius(target_K):g} °C; check whether {likely}."
        )


class _Frozen:
    """Catches a sensor that sticks near the target, where the drive creeps up unsaturated.

    A healthy loop that changes its drive sees its error shrink. Here the error stands still,
    to within a small part of itself, while the drive keeps growing to remove it.
    """

    _BIN_S = 2.0
    _MAX_SPAN_K = 0.03
    _EFFORT_CHANGE = 0.05
    _MEMORY_BINS = 300

    def __init__(self, response_s: float) -> None:
        self._patience_s = 2 * response_s
        self._target_K = math.nan
        self._samples: list[tuple[float, float, float]] = []
        self._bins: deque[tuple[float, float, float]] = deque(maxlen=self._MEMORY_BINS)

    def forget(self) -> None:
        self._samples.clear()
        self._bins.clear()

    def check(self, time_s: float, target_K: float, reading: StageReading) -> None:
        if target_K != self._target_K:
            self._target_K = target_K
            self.forget()
        self._samples.append((time_s, target_K - reading.temperature_K, reading.effort))
        if time_s - self._samples[0][0] < self._BIN_S:
            return
        time_s, error_K, effort = map(fmean, zip(*self._samples, strict=True))
        self._samples.clear()
        self._bins.append((time_s, error_K, effort))
        allowed_K = min(0.3 * abs(error_K), self._MAX_SPAN_K)
        lowest = highest = error_K
        for then_s, then_error_K, then_effort in reversed(self._bins):
            lowest, highest = min(lowest, then_error_K), max(highest, then_error_K)
            if highest - lowest > allowed_K:
                return
            grown = (effort - then_effort) * math.copysign(1, error_K)
            if time_s - then_s >= self._patience_s and grown > self._EFFORT_CHANGE:
                raise SafetyTrip(
                    f"The stage's reading stood at {celsius(reading.temperature_K):.2f} °C for "
                    f"{time_s - then_s:.0f} s while the drive grew by {grown:.0%}; check whether "
                    "the sensor is stuck or off the block, or the fan is dead."
                )
