"""Gathers events and temperatures from any thread, and writes them with the next piece."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from thermiv.daemon.qualification.judging import verdict_of
from thermiv.drivers.control.loop import Sample
from thermiv.errors import InputError, RunEnded
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece
from thermiv.runfile.run import Event, Outcome, Run, State, log_of, timestamp

_LOG_EVERY_S = 1.0
# In real time.
_WRITE_EVERY_S, _RETRY_S = 30.0, 1.0

T = TypeVar("T")


class Recorder:
    """`report` and `log` only append, so that no slow disk can hold up the control loop."""

    def __init__(self) -> None:
        self.journal: Journal | None = None
        self.now: Callable[[], float] = lambda: 0.0
        self.origin_s = 0.0
        self.state: State = "running"
        self.reason: str | None = None
        self._events: deque[Event] = deque()
        self._unseen: deque[Event] = deque()
        self._samples: deque[Sample] = deque()
        self._logged_s = -math.inf
        self._turn = threading.Lock()
        self._written_at, self._retry_at = time.monotonic(), -math.inf

    def report(self, level: str, text: str) -> None:
        event = Event(self.now(), timestamp(), level, text)
        self._events.append(event)
        self._unseen.append(event)

    def log(self, sample: Sample) -> None:
        if sample.time_s - self._logged_s >= 0.9 * _LOG_EVERY_S:
            self._logged_s = sample.time_s
            self._samples.append(sample)

    def unseen(self) -> list[Event]:
        """The events that have not been shown yet."""
        return _drained(self._unseen)

    def write_if_due(self) -> None:
        """Events are written at once, and the temperature log now and then."""
        now = time.monotonic()
        if now > self._retry_at and (self._events or now > self._written_at + _WRITE_EVERY_S):
            self.write()

    def write(self, piece: Piece | None = None) -> None:
        """Make the piece durable, with how the run stands and all that has been gathered."""
        assert self.journal
        piece = piece or Piece()
        with self._turn:
            events, samples = _drained(self._events), _drained(self._samples)
            piece.events, piece.log = events, log_of(samples)
            duration_s = max(self.now() - self.origin_s, 0.0)
            verdict = verdict_of(piece.checks)
            piece.outcome = Outcome(self.state, self.reason, verdict, duration_s, timestamp())
            try:
                self.journal.add(piece)
            except RunEnded:
                # The disk may have room again for the last write.
                self._events.extendleft(reversed(events))
                self._samples.extendleft(reversed(samples))
                self._retry_at = time.monotonic() + _RETRY_S
                raise
            self._written_at = time.monotonic()

    def close(self, state: State, reason: str | None, piece: Piece) -> Run:
        """Write the last piece and join the run. If the disk fails, the result says so."""
        assert self.journal
        self.state, self.reason = state, reason
        self.report("info", reason or "The run is complete.")
        try:
            self.write(piece)
        except RunEnded as error:
            run = Run(self.journal.path)
            # The disk may be gone altogether.
            with suppress(InputError):
                run = self.journal.close()
            told = reason if reason and str(error) in reason else f"{reason or ''} {error}".strip()
            run.outcome = Outcome("failed", told, None, run.duration_s, timestamp())
            return run
        return self.journal.close()

    def release(self) -> None:
        if self.journal:
            self.journal.release()


def _drained(items: deque[T]) -> list[T]:
    return [items.popleft() for _ in range(len(items))]
