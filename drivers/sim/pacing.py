"""Decides how a bench's time moves.

It jumps to the next event while every thread that follows the clock waits, for the clock or for
an instrument. It stands still while one of them works. With no follower, or one that has gone
quiet, it runs at the real rate, as it does while a broken link keeps a client waiting.
"""

import time

from thermiv.drivers.sim.timeline import Timeline

# A follower that works for longer than this is taken to be blocked or frozen.
_PATIENCE_S = 2.0
# Less while another waits for an instrument, whose time-out runs in real time.
_PATIENCE_WHILE_ASKED_S = 0.5
# Time lost to patience is made up at this rate, so that live threads still keep their ticks.
_CATCH_UP = 20.0
_IDLE_S = 0.05


class Pacer:
    def __init__(self, timeline: Timeline, speed: float | None) -> None:
        self._timeline, self._speed = timeline, speed
        self._last_look = self._paced_until = time.monotonic()
        self._anchor = (timeline.now, self._last_look)

    def jump(self) -> float:
        """Go to the next event. Like the others, returns how long to wait before the next call."""
        timeline, real = self._timeline, time.monotonic()
        if self._speed:
            due = self._paced_until + (timeline.next_s - timeline.now) / self._speed
            if due > real:
                self._anchor, self._last_look = (timeline.now, real), real
                return due - real
            # A little credit, so that oversleeping is made up, but no bursts.
            self._paced_until = max(due, real - _IDLE_S)
        timeline.step(timeline.next_s)
        self._anchor, self._last_look = (timeline.now, real), real
        return 0.0

    def hold(self) -> float:
        """Stand still, with no time to make up later."""
        self._last_look = self._paced_until = time.monotonic()
        self._anchor = (self._timeline.now, self._last_look)
        return _IDLE_S

    def wait_for_followers(self, *, is_asked: bool) -> float:
        real = time.monotonic()
        if real - self._anchor[1] > (_PATIENCE_WHILE_ASKED_S if is_asked else _PATIENCE_S):
            return self.flow()
        self._last_look = real
        return _IDLE_S

    def flow(self) -> float:
        timeline, real = self._timeline, time.monotonic()
        true_s = self._anchor[0] + real - self._anchor[1]
        timeline.run_until(min(true_s, timeline.now + _CATCH_UP * (real - self._last_look)))
        self._last_look = self._paced_until = real
        if timeline.now < true_s - 1e-3:
            return 0.002
        return min(max(timeline.next_s - true_s, 0.0), _IDLE_S)
