"""APScheduler, calling one function at a steady pace whatever happens to the wall clock."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

from apscheduler.executors.debug import DebugExecutor
from apscheduler.jobstores.memory import MemoryJobStore
from apscheduler.schedulers.background import BackgroundScheduler


class _SteadyStore(MemoryJobStore):  # type: ignore[misc]
    """APScheduler waits out a clock that is set back, and counts through one set forward."""

    def __init__(self, period: timedelta) -> None:
        super().__init__()
        self._period = period

    def get_due_jobs(self, now: datetime) -> Any:
        for job in self.get_all_jobs():
            if abs(job.next_run_time - now) > 2 * self._period:
                job.next_run_time = now
                self.update_job(job)
        return super().get_due_jobs(now)


class _LightSleeper(BackgroundScheduler):  # type: ignore[misc]
    """A clock that is set back during a beat would lengthen the next sleep by as much."""

    longest_sleep_s: float

    def _process_jobs(self) -> float:
        sleep_s: float | None = super()._process_jobs()
        return self.longest_sleep_s if sleep_s is None else min(sleep_s, self.longest_sleep_s)


def start_pulse(beat: Callable[[], None], period_s: float) -> Callable[[], None]:
    """Call `beat` now and after each period, in a thread. Returns the function that stops it."""
    # Or it logs two lines for each beat.
    logging.getLogger("apscheduler").setLevel(logging.WARNING)
    scheduler = _LightSleeper(
        jobstores={"default": _SteadyStore(timedelta(seconds=period_s))},
        # In APScheduler's own thread, so that a beat vouches for that thread.
        executors={"default": DebugExecutor()},
        job_defaults={"coalesce": True, "misfire_grace_time": None},
        timezone=UTC,
    )
    scheduler.longest_sleep_s = period_s
    scheduler.add_job(beat, "interval", seconds=period_s, next_run_time=datetime.now(UTC))
    scheduler.start()
    return lambda: scheduler.shutdown()
