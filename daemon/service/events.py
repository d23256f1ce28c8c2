"""What has happened lately, numbered so that a client can catch up."""

import threading
import time
from collections import deque
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from pydantic import BaseModel

from thermiv.daemon.service.shapes.common import Event, EventKind, Events

KEPT = 2000


class EventLog:
    def __init__(self) -> None:
        self._events: deque[Event] = deque(maxlen=KEPT)
        self._turn = threading.Lock()
        # Counting on from the clock keeps the numbers of one start apart from those of the last.
        self.last_id = time.time_ns() // 1000

    def add(self, kind: EventKind, data: BaseModel | dict[str, Any]) -> None:
        plain = data.model_dump(mode="json") if isinstance(data, BaseModel) else data
        with self._turn:
            self.last_id += 1
            now = datetime.now(UTC)
            self._events.append(Event(id=self.last_id, time=now, kind=kind, data=plain))

    def after(self, seen: int | None) -> Events:
        """Without `seen`, only the number to go on from."""
        with self._turn:
            missed = 0 if seen is None else self.last_id - seen
            if not 0 <= missed <= len(self._events):
                return Events(events=[], last_id=self.last_id, gap=True)
            newest = list(islice(reversed(self._events), missed))
            return Events(events=newest[::-1], last_id=self.last_id, gap=False)
