"""Gathers events and temperatures from any thread, and writes them with the next piece."""

import math
import threading
from collections import deque
from collections.abc import Callable
from typing import TypeVar

from thermiv.daemon.qualification.judging import verdict_of
from thermiv.drivers.control.loop import Sample
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece
from thermiv.runfile.run import Event, Outcome, State, log_of, timestamp

_LOG_EVERY_S = 1.0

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

    @property
    def has_news(self) -> bool:
        return bool(self._events)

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

    def write(self, piece: Piece | None = None) -> None:
        """Make the piece durable, with how the run stands and all that has been gathered."""
        assert self.journal
        piece = piece or Piece()
        with self._turn:
            piece.events, piece.log = _drained(self._events), log_of(_drained(self._samples))
            duration_s = max(self.now() - self.origin_s, 0.0)
            verdict = verdict_of(piece.checks)
            piece.outcome = Outcome(self.state, self.reason, verdict, duration_s, timestamp())
            self.journal.add(piece)


def _drained(items: deque[T]) -> list[T]:
    return [items.popleft() for _ in range(len(items))]
