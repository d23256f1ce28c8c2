"""Plays the instruments' side of a transcript to unchanged drivers."""

import json
from collections import deque
from collections.abc import Callable, Mapping
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace, TracebackType
from typing import Any, NamedTuple, NoReturn, Self

from thermiv.clock import Clock, Task
from thermiv.drivers import link
from thermiv.drivers.rig import Rig
from thermiv.drivers.roles import Driver
from thermiv.drivers.transcript import FAILED, FORMAT_KEY, FORMAT_VERSION, RECEIVED, SENT
from thermiv.drivers.visa import canonical_address
from thermiv.errors import InputError
from thermiv.settings import Document

_VERBS = {SENT: "sends", RECEIVED: "reads the reply", FAILED: "meets the failure"}


class _Message(NamedTuple):
    line: int
    mark: str
    text: str


class Replay:
    """Within `with`, every `Link` talks to the transcript, and to no instrument.

    Each instrument's messages must come in their recorded order. The first that differs raises
    `AssertionError` at the end of the block, even if a driver has caught it meanwhile.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._left = _read(self.path)
        self._difference: str | None = None
        # What each instrument answered to *IDN?, by its resource.
        self.identities = {
            resource: reply.text
            for resource, messages in self._left.items()
            for query, reply in pairwise(messages)
            if query.text == "*IDN?" and reply.mark == RECEIVED
        }

    def __enter__(self) -> Self:
        self._earlier, link.stand_in = link.stand_in, lambda resource: _Adapter(self, resource)
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        link.stand_in = self._earlier
        if self._difference:
            raise AssertionError(self._difference) from None

    def rig(self, rig: str | Path | Mapping[str, Any]) -> Rig:
        """The drivers of a rig file, or of its tables, on a clock that never waits."""
        tables = rig if isinstance(rig, Mapping) else Document.read(rig, "rig").tables()
        return Rig(tables, _InstantClock())

    def skip_to(
        self, driver: Driver, command: str, occurrence: int = 1, *, leading_to: str | None = None
    ) -> None:
        """Pass over this instrument's messages until it is about to be sent the command.

        With `leading_to`, only the command's last occurrence before each such message counts.
        """
        messages = self._left.get(driver.address or "", deque())
        places, latest = [], None
        for place, message in enumerate(messages):
            if (message.mark, message.text) == (SENT, command):
                latest = place
            if latest is not None and leading_to in (None, message.text):
                places.append(latest)
                latest = None
        if not 1 <= occurrence <= len(places):
            raise AssertionError(
                f"The rest of {self.path} has {len(places)} such {command!r} for "
                f"{driver.address}, not {occurrence}."
            )
        for _ in range(places[occurrence - 1]):
            messages.popleft()

    def assert_finished(self) -> None:
        """Fail if the drivers have left any message of the transcript out."""
        waiting = [(messages[0], name) for name, messages in self._left.items() if messages]
        if waiting:
            self._differ(min(waiting)[1], "has stopped")

    def _play(self, resource: str, command: str | None) -> str:
        """Take the command, or without one give the reply."""
        messages = self._left.get(resource)
        if self._difference or not messages:
            self._differ(resource, _doing(command))
        due = messages[0]
        if command is not None and (due.mark, due.text) != (SENT, command):
            self._differ(resource, _doing(command), command)
        if command is None and due.mark == SENT:
            self._differ(resource, _doing(command))
        messages.popleft()
        if due.mark == SENT and messages and messages[0].mark == FAILED:
            due = messages.popleft()
        if due.mark == FAILED:
            raise OSError(due.text)
        return due.text

    def _differ(self, resource: str, deed: str, command: str = "") -> NoReturn:
        if self._difference is None:
            where, recorded = f"{self.path}", "has no more for it"
            if messages := self._left.get(resource):
                due = messages[0]
                where, recorded = (
                    f"{where}, line {due.line}",
                    f"{_VERBS[due.mark]} {due.text!r:.200}",
                )
                # In a long list of levels the difference may lie past what is shown.
                pairs = enumerate(zip(due.text, command, strict=False))
                if (same := next((n for n, (a, b) in pairs if a != b), 0)) > 150:
                    recorded += f" (later {due.text[same:][:30]!r}, not {command[same:][:30]!r})"
            self._difference = (
                f"{where}: the driver of {resource} {deed}, but the transcript {recorded}."
            )
        raise AssertionError(self._difference)


class _Adapter:
    """As much of a PyMeasure adapter as `Link` uses."""

    def __init__(self, replay: Replay, resource: str) -> None:
        self._replay, self._resource = replay, canonical_address(resource)
        self._unread: str | None = None
        self.connection = SimpleNamespace(timeout=None)

    def write(self, command: str) -> None:
        self._replay._play(self._resource, command)

    def read(self) -> str:
        unread, self._unread = self._unread, None
        return self._replay._play(self._resource, None) if unread is None else unread

    def read_bytes(self, count: int) -> bytes:
        reply = self.read()
        self._unread = reply[count:]
        return reply[:count].encode("latin-1")

    def close(self) -> None:
        self._unread = None


class _InstantClock(Clock):
    def __init__(self) -> None:
        self._now_s = 0.0

    def now(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        self._now_s += max(seconds, 0.0)

    def spawn(self, work: Callable[[], None], name: str) -> Task:
        # One at a time, or the parent's waiting would use up the child's time.
        task = super().spawn(work, name)
        task.done.wait()
        return task


def _doing(command: str | None) -> str:
    return "waits for a reply" if command is None else f"sends {command!r:.200}"


def _read(path: Path) -> dict[str, deque[_Message]]:
    messages: dict[str, deque[_Message]] = {}
    number = 1
    try:
        with path.open(encoding="utf-8-sig") as file:
            if json.loads(file.readline())[FORMAT_KEY] != FORMAT_VERSION:
                raise ValueError
            for number, line in enumerate(file, 2):
                # A killed recorder leaves half a line.
                if line.endswith("\n") or line.endswith("}"):
                    entry = json.loads(line)
                    if entry["mark"] not in _VERBS:
                        raise ValueError
                    message = _Message(number, entry["mark"], str(entry["text"]))
                    address = canonical_address(str(entry["resource"]))
                    messages.setdefault(address, deque()).append(message)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path.") from None
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f"{path}, line {number}, is not of a transcript; name a file that --transcript wrote."
        ) from None
    return messages
