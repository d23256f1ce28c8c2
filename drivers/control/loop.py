"""The thread that owns the stage. No procedure, sweep or slow source can starve it."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from thermiv.clock import Task
from thermiv.drivers.control.guards import Guards
from thermiv.drivers.rig import Rig
from thermiv.errors import InstrumentError, RunEnded, SafetyTrip, SensorFault, describe

# A meter that has rebooted gives one impossible reading; a broken sensor goes on giving them.
_BAD_READINGS_TO_TRIP = 3
_RETRY_S = 0.25
_STALE_S = 3.0
# In real time: how long a driver may take while it drives, and to switch off or reconnect.
_STUCK_S, _STUCK_IDLE_S = 5.0, 30.0
# After so long in control, earlier outages no longer count against the stage.
_STEADY_S = 60.0


class Sample(NamedTuple):
    time_s: float
    temperature_K: float
    setpoint_K: float
    drive: float


class ControlLoop:
    """Reads, guards and steers the stage on every tick.

    While it cannot read, the drive is off. What it cannot recover from is latched in `failure`,
    and ends the loop with the drive off. `report` takes a level and a sentence.
    """

    def __init__(
        self,
        rig: Rig,
        report: Callable[[str, str], None] = lambda level, text: None,
    ) -> None:
        self.stage, self.clock = rig.stage, rig.clock
        self.latest: Sample | None = None
        # Counts the spells without control, so that a sweep can tell if one fell within it.
        self.outages = 0
        self.listeners: list[Callable[[Sample], None]] = []
        self._report = report
        self._guards = Guards(rig.settings.guards, rig.limits, self.stage.response_s)
        self._recovery = rig.settings.recovery
        self._failure: BaseException | None = None
        self._target_K: float | None = None
        self._ramp_K_per_s = math.inf
        self._lost_at_s: float | None = None
        self._back_at_s = -math.inf
        self._relapses = self._bad_readings = 0
        self._alarmed = False
        self._stopping = False
        self._stuck_at = math.inf
        self._task: Task | None = None

    def start(self) -> Task:
        self._task = self.clock.spawn(self._run, "control")
        return self._task

    def stop(self, timeout_s: float = 3.0) -> None:
        """End the loop, which switches the stage off as it goes."""
        self._stopping = True
        if self._task:
            self._task.join(timeout_s)

    @property
    def is_running(self) -> bool:
        return self._task is not None and not self._task.done.is_set()

    @property
    def failure(self) -> BaseException | None:
        """A loop whose driver hangs cannot say so itself, so whoever asks finds that out."""
        if self._failure is None and time.monotonic() > self._stuck_at:
            self._stopping = True
            self._failure = SafetyTrip("The stage's driver hangs; check its instruments and links.")
        return self._failure

    def set_target(self, target_K: float, ramp_K_per_s: float = math.inf) -> None:
        """The set-point moves there no faster than this, nor than the rig's limit allows."""
        self.stage.check(target_K)
        self._ramp_K_per_s = min(ramp_K_per_s, self.stage.context.limits.max_ramp_K_per_s)
        self._target_K = target_K

    def _run(self) -> None:
        try:
            due_s = self.clock.now()
            while not self._stopping:
                try:
                    self._tick()
                except InstrumentError as error:
                    self._lose_control(error)
                self._stuck_at = math.inf
                now_s = self.clock.now()
                period_s = self.stage.period_s if self._lost_at_s is None else _RETRY_S
                due_s = max(due_s + period_s, now_s)
                self.clock.sleep(due_s - now_s)
        except BaseException as error:
            self._failure = self._failure or error
        finally:
            self.latest, self._stuck_at = None, math.inf
            # The runner confirms this, and says so if it cannot.
            with suppress(Exception):
                self.stage.off()

    def _tick(self) -> None:
        self._stuck_at = time.monotonic() + _STUCK_IDLE_S
        if self._lost_at_s is not None:
            # Off comes first, should this be the moment that a lost supply is back.
            self.stage.off()
            self.stage.connect()
        if self._target_K is not None:
            self._stuck_at = time.monotonic() + _STUCK_S
        asked_s = self.clock.now()
        reading = self.stage.read()
        now_s, target_K = self.clock.now(), self._target_K
        if now_s - asked_s > _STALE_S:
            raise InstrumentError(
                f"The stage's reading took {now_s - asked_s:.0f} s and is stale; check its link."
            )
        if target_K is not None and self.stage.controls_temperature:
            target_K = self._ramped(target_K, now_s, reading.temperature_K)
            allowed_K = self._guards.check(now_s, target_K, reading)
            if not self._stopping:
                self.stage.steer(allowed_K, reading)
        if self._lost_at_s is not None:
            self._back_at_s = now_s
            self._report("info", f"The stage is back after {now_s - self._lost_at_s:.0f} s.")
        self._lost_at_s, self._bad_readings, self._alarmed = None, 0, False
        setpoint_K = math.nan if target_K is None else target_K
        self.latest = sample = Sample(now_s, reading.temperature_K, setpoint_K, reading.drive)
        for listener in tuple(self.listeners):
            listener(sample)

    def _ramped(self, target_K: float, now_s: float, reading_K: float) -> float:
        if math.isinf(self._ramp_K_per_s):
            return target_K
        last = self.latest
        if last is None or math.isnan(last.setpoint_K):
            return reading_K
        step_K = self._ramp_K_per_s * (now_s - last.time_s)
        return min(max(target_K, last.setpoint_K - step_K), last.setpoint_K + step_K)

    def _lose_control(self, error: InstrumentError) -> None:
        self.latest, self._stuck_at = None, time.monotonic() + _STUCK_IDLE_S
        is_news = self._lost_at_s is None
        lost_at_s = self._lost_at_s = self._lost_at_s or self.clock.now()
        self._drive_off()
        if is_news:
            self.outages += 1
            self._relapses = self._relapses + 1 if lost_at_s - self._back_at_s < _STEADY_S else 0
            self._guards.interrupt()
            self._report("warning", describe(error))
        if isinstance(error, SensorFault):
            self._bad_readings += 1
            if self._bad_readings >= _BAD_READINGS_TO_TRIP:
                raise SafetyTrip(str(error))
        # Each outage clears the guards' memory, so a flickering link would blind them for good.
        if self._relapses >= self._recovery.stage_retries:
            raise RunEnded(
                f"The stage was lost {self._relapses + 1} times, with no steady minute: {error}"
            )
        if self.clock.now() - lost_at_s > self._recovery.stage_wait_s:
            raise RunEnded(f"After {self._recovery.stage_wait_s:g} s of trying: {error}")

    def _drive_off(self) -> None:
        try:
            self.stage.off()
            confirmed = self.stage.is_off()
        except InstrumentError:
            confirmed = False
        if not confirmed and not self._alarmed:
            self._alarmed = True
            self._report(
                "error",
                "ALARM: the stage cannot be reached and MAY STILL BE DRIVING the block; "
                "switch it off by hand.",
            )
