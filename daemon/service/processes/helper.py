"""The daemon's end of a helper: a process that starts when it is needed, and ends when idle."""

import threading
import time
from pathlib import Path
from typing import Any

from thermiv.daemon.service.errors import Conflict, Refused, TooMany
from thermiv.daemon.service.processes.pipes import Child

IDLE_S = 20.0
# Each one that waits holds a thread of the web server, and "abort" must always find one.
_MOST_WAITING = 32


class Helper:
    """Calls the functions that `tasks.py` lists, one at a time. `doing` completes a sentence."""

    def __init__(self, folder: Path, doing: str, timeout_s: float) -> None:
        self._folder, self._doing, self._timeout_s = folder, doing, timeout_s
        self._child: Child | None = None
        self._turn = threading.Lock()
        self._room = threading.Semaphore(_MOST_WAITING)
        self._used_at = 0.0
        self._closed = False

    def call(self, task: str, **arguments: Any) -> Any:
        if not self._room.acquire(blocking=False):
            raise TooMany(f"The daemon is busy {self._doing}; try again in a moment.")
        try:
            with self._turn:
                reply = self._ask({"task": task, "arguments": arguments})
        finally:
            self._room.release()
        if "error" in reply:
            raise Refused(reply["error"], reply["key"])
        return reply["result"]

    def _ask(self, request: dict[str, Any]) -> dict[str, Any]:
        if self._closed:
            raise Conflict("The daemon is stopping; try again when it is back.")
        if self._child is None or not self._child.is_alive:
            self._dismiss()
            self._child = Child("tasks", self._folder)
        alarm = threading.Timer(self._timeout_s, self._child.kill)
        alarm.daemon = True
        alarm.start()
        self._child.send(request)
        reply = self._child.receive()
        alarm.cancel()
        self._used_at = time.monotonic()
        if reply is None:
            self._dismiss()
            raise Conflict(
                f"The process for {self._doing} crashed or took over {self._timeout_s:g} s; "
                "see the daemon's log."
            )
        return reply

    def rest(self) -> None:
        """Give back its memory, if it has not been needed for a while."""
        if self._turn.acquire(blocking=False):
            if time.monotonic() - self._used_at > IDLE_S:
                self._dismiss()
            self._turn.release()

    def close(self) -> None:
        self._closed = True
        if child := self._child:
            child.kill()
        with self._turn:
            self._dismiss()

    def _dismiss(self) -> None:
        child, self._child = self._child, None
        if child:
            child.end()
