"""Checks on every control tick that the stage is safe and answers its drive.

They see only time, target and reading, so they hold for any stage and any controller.
"""

import math

from pydantic import Field

from thermiv.constants import celsius
from thermiv.drivers.control.frozen import Frozen
from thermiv.drivers.control.response import FallingShort, Progress, Tick
from thermiv.drivers.limits import Limits
from thermiv.drivers.roles import StageReading
from thermiv.errors import SafetyTrip
from thermiv.settings import Section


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
        self._frozen = Frozen(response_s)
        self._responses: tuple[Progress | FallingShort | Frozen, ...] = (
            Progress(response_s, settings.progress_K),
            FallingShort(response_s),
            self._frozen,
        )

    def check(self, time_s: float, target_K: float, reading: StageReading) -> float:
        """Give the target to steer to, or raise `SafetyTrip`, naming the likely cause."""
        if not math.isfinite(reading.temperature_K):
            raise SafetyTrip("The stage's sensor gives no temperature; check its leads.")
        if reading.sink_K is not None and not celsius(reading.sink_K) <= self._settings.max_sink_C:
            raise SafetyTrip(
                f"The heat sink reached {celsius(reading.sink_K):.1f} °C, past max_sink_C = "
                f"{self._settings.max_sink_C:g}; check its fan and airflow."
            )
        self._limits.check(reading)
        for guard in self._responses:
            guard.check(Tick(time_s, reading.temperature_K, reading.effort), target_K)
        return self._frozen.trial_K or target_K

    def interrupt(self) -> None:
        """The drive has been off for a while, so what went before proves nothing."""
        self._limits.forget()
        for guard in self._responses:
            guard.forget()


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
