"""Simulated time, as a queue of things to come."""

import heapq
import itertools
import math
from collections.abc import Callable, Generator
from typing import Any

# Work that takes time: it yields each wait in seconds, and may return a result.
Steps = Generator[float, None, Any]


class Timeline:
    """`elapse` is told of each stretch of time, so that the physics keeps up."""

    def __init__(self, start_s: float, elapse: Callable[[float], None]) -> None:
        self.now = start_s
        self._elapse = elapse
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def at(self, time_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (max(time_s, self.now), next(self._order), action))

    @property
    def next_s(self) -> float:
        return self._events[0][0] if self._events else math.inf

    def step(self, limit_s: float) -> bool:
        """Go to the next event and fire it, or to `limit_s` if that comes first. Say which."""
        fires = self.next_s <= limit_s
        time_s = self.next_s if fires else limit_s
        if time_s > self.now:
            self._elapse(time_s - self.now)
            self.now = time_s
        if fires:
            heapq.heappop(self._events)[2]()
        return fires

    def run_until(self, time_s: float) -> None:
        while self.step(time_s):
            pass


class Job:
    """Runs `Steps` on a timeline, from `start` on."""

    def __init__(
        self, timeline: Timeline, steps: Steps, done: Callable[[Any], None] = lambda _: None
    ) -> None:
        self._timeline, self._steps, self._done = timeline, steps, done
        self._due_s = timeline.now
        self.active = True

    def start(self) -> "Job":
        if self.active:
            try:
                self._due_s = self._timeline.now + next(self._steps)
            except StopIteration as end:
                self.active = False
                self._done(end.value)
            else:
                self._timeline.at(self._due_s, self._resume)
        return self

    def cancel(self) -> None:
        self.active = False
        self._steps.close()

    def wait(self) -> Steps:
        """For other work to `yield from`, as *WAI does."""
        while self.active:
            yield max(self._due_s - self._timeline.now, 1e-6)

    def _resume(self) -> None:
        self.start()
