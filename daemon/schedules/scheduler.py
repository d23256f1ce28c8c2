"""Looks at every schedule once a second, and enqueues those whose time has come."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from thermiv.daemon.schedules.settings import Schedule
from thermiv.daemon.schedules.timetable import Due, Timetable
from thermiv.errors import ThermivError, describe

_LOOK_S = 1.0
_DEAD_AFTER_S = 30.0

Cause = Literal["late", "overlap", "refused"]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Missed:
    """`count` fires of a schedule, from `due` on, that did not run on time, and a sentence on why.

    Of a cron schedule, no more than about 1,000 are counted.
    """

    schedule: str
    due: datetime
    count: int
    cause: Cause
    reason: str


class Scheduler:
    """Only enqueues. Every callback is called from the scheduler's thread, and may raise.

    Args:
        enqueue: (name, schedule, due) puts the campaign in the queue. A `ThermivError` makes the
            fire a missed one; after any other error it is tried again until its grace is over.
        is_pending: (name, due) whether a job of another of its fires is queued, running or paused.
        record_missed: keeps a `Missed`, and alerts.
        load: (name) the aware time that `store` was last given for that schedule, or None.
        store: (name, time) keeps the schedule's last fire, or before any the time it was first
            seen, or None while it is disabled. So a restart repeats no fire, and overlooks none.
    """

    def __init__(
        self,
        *,
        enqueue: Callable[[str, Schedule, datetime], object],
        is_pending: Callable[[str, datetime], bool],
        record_missed: Callable[[Missed], object],
        load: Callable[[str], datetime | None],
        store: Callable[[str, datetime | None], object],
        now: Callable[[], datetime] = lambda: datetime.now(UTC),
    ) -> None:
        self._enqueue, self._is_pending, self._record_missed = enqueue, is_pending, record_missed
        self._load, self._store, self._now = load, store, now
        # Replaced whole and never changed, so that no reader waits for a callback.
        self._timetables: dict[str, Timetable] = {}
        self._setting = threading.Lock()
        self._has_looked = False
        self._unstored: dict[str, datetime | None] = {}
        self._failing: set[tuple[str, str]] = set()
        self._stop_pulse: Callable[[], None] | None = None
        self._beat_at = 0.0

    def set_schedules(self, schedules: Mapping[str, Schedule]) -> None:
        """Replace all schedules, at any time and from any thread. Unchanged ones are undisturbed.

        Those given before `start` go on from their stored time, so that what fell due while the
        daemon was down counts as missed. One that is added, enabled or retimed later starts now.
        """
        with self._setting:
            timetables = {}
            for name, schedule in schedules.items():
                known = self._timetables.get(name)
                if known and known.has_times_of(schedule):
                    known.schedule, timetables[name] = schedule, known
                else:
                    timetables[name] = Timetable(schedule, self._now(), fresh=self._has_looked)
            self._timetables = timetables

    def next_fire(self, name: str) -> datetime | None:
        """In the schedule's zone. None for one that is unknown, disabled or over."""
        timetable = self._timetables.get(name)
        upcoming = timetable.upcoming if timetable else None
        return upcoming.astimezone(timetable.schedule.zone) if timetable and upcoming else None

    def start(self) -> None:
        from thermiv.daemon.schedules.pulse import start_pulse

        if self._stop_pulse is None:
            self._beat_at = time.monotonic()
            self._stop_pulse = start_pulse(self.look, _LOOK_S)

    def stop(self) -> None:
        """Waits for a callback that is under way. `start` may follow, to revive a dead thread."""
        stop_pulse, self._stop_pulse = self._stop_pulse, None
        if stop_pulse:
            stop_pulse()

    def is_alive(self) -> bool:
        """False once the thread has been dead, or stuck in a callback, for 30 s."""
        return self._stop_pulse is not None and time.monotonic() - self._beat_at < _DEAD_AFTER_S

    def look(self) -> None:
        """Deal with all that is due. The thread calls this; without `start`, a test can."""
        self._has_looked, self._beat_at = True, time.monotonic()
        for name, timetable in self._timetables.items():
            with self._surviving(name, "be followed"):
                self._follow(name, timetable)
            if name in self._unstored:
                with self._surviving(name, "store its last fire"):
                    self._store(name, self._unstored[name])
                    del self._unstored[name]
            self._beat_at = time.monotonic()

    def _follow(self, name: str, timetable: Timetable) -> None:
        now, before = self._now(), timetable.last
        if not timetable.has_begun:
            before = self._unstored[name] if name in self._unstored else self._load(name)
            timetable.begin(before)
        try:
            if due := timetable.due(now):
                self._fire(name, timetable.schedule, due, now)
                timetable.pass_to(due.through)
        finally:
            if timetable.last != before:
                self._unstored[name] = timetable.last

    def _fire(self, name: str, schedule: Schedule, due: Due, now: datetime) -> None:
        """However many fires are due, one job at most comes of them."""
        in_time = (now - due.latest).total_seconds() <= schedule.grace_s
        refusal = None
        if in_time or schedule.on_missed == "run":
            refusal = self._submit(name, schedule, due.latest, may_retry=in_time)
        if late := due.count - in_time:
            reason = "The daemon was not running, or could not act, or the clock jumped."
            if not (in_time or refusal or schedule.on_missed == "skip"):
                reason += " One run was queued instead."
            self._miss(name, schedule, due.first, late, "late", reason)
        if refusal:
            self._miss(name, schedule, due.latest, 1, *refusal)

    def _submit(
        self, name: str, schedule: Schedule, due: datetime, *, may_retry: bool
    ) -> tuple[Cause, str] | None:
        try:
            if schedule.on_overlap == "skip" and self._is_pending(name, due):
                return "overlap", "Its last job is still queued or running."
            self._enqueue(name, schedule, due.astimezone(schedule.zone))
        except Exception as error:
            if may_retry and not isinstance(error, ThermivError):
                raise
            return "refused", describe(error)
        return None

    def _miss(
        self, name: str, schedule: Schedule, due: datetime, count: int, cause: Cause, reason: str
    ) -> None:
        due = due.astimezone(schedule.zone)
        log.warning("The schedule %r missed %d from %s on. %s", name, count, due, reason)
        with self._surviving(name, "record a missed fire"):
            self._record_missed(Missed(name, due, count, cause, reason))

    @contextmanager
    def _surviving(self, name: str, task: str) -> Iterator[None]:
        """One schedule's trouble spares the others, and is logged once for as long as it lasts."""
        try:
            yield
        except Exception:
            if (name, task) not in self._failing:
                log.exception("The schedule %r could not %s.", name, task)
            self._failing.add((name, task))
        else:
            self._failing.discard((name, task))
