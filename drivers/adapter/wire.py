"""Stands between a PyMeasure class and its instrument, and sees each message before it leaves."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pymeasure.adapters import Adapter

from thermiv.drivers.link import Link
from thermiv.errors import InputError

_NUMBER = re.compile(r"[+-]?(?:\d+\.?(\d*)|\.(\d+))(?:[eE]([+-]?\d+))?")


class NeedsInstrument(BaseException):
    """A rehearsal can go no further. No Exception, so that a class cannot swallow it."""


class Altered(InputError):
    """The class would send another number than it was given. `args[0]` is its message."""


class OpenLink(Link):
    def use(self, action: Callable[[Any], Any]) -> Any:
        """Act on the VISA adapter itself, for the classes that send bytes or set options."""
        with self._connection() as adapter:
            return action(adapter)


class Wire(Adapter):  # type: ignore[misc]
    """With no link it rehearses: `sent` collects the messages, and each reply is `reply`."""

    def __init__(self, link: OpenLink | None = None) -> None:
        super().__init__()
        self.link = link
        self.sent: list[str] = []
        self.reply: str | None = None
        self._due: tuple[float, float] | None = None
        self._held: list[str] = []

    @property
    def connection(self) -> Any:
        return self._live().use(lambda adapter: adapter.connection)

    def close(self) -> None:
        """The link is the driver's to close."""

    def flush_read_buffer(self) -> None:
        """A link is opened afresh after any failure, so it holds nothing stale."""

    @contextmanager
    def expecting(self, value: float, slack: float = 0.0) -> Iterator[None]:
        """Hold messages back until one carries the value, and raise `Altered` if none does."""
        self._due = (value, slack)
        try:
            yield
            if self._due:
                raise Altered("; ".join(self._held))
        finally:
            self._due, self._held = None, []

    def _write(self, command: str, **_: Any) -> None:
        self._held.append(command)
        if self._due is None or carries(command, *self._due):
            self._due = None
            self._release()

    def _read(self, **_: Any) -> str:
        # A class may ask something before it sets, but a wrong number must not slip out with that.
        if wrong := [held for held in self._held if _NUMBER.search(held) and not is_query(held)]:
            raise Altered("; ".join(wrong))
        self._release()
        if self.link is None and self.reply is not None:
            return self.reply
        return self._live().read()

    def _write_bytes(self, content: bytes, **_: Any) -> None:
        # A number in a binary protocol cannot be checked.
        self._due = None
        self._release()
        self._live().use(lambda adapter: adapter.write_bytes(content))

    def _read_bytes(self, count: int, break_on_termchar: bool, **_: Any) -> bytes:
        return bytes(self._live().use(lambda adapter: adapter.read_bytes(count, break_on_termchar)))

    def _release(self) -> None:
        while self._held:
            (self.link.write if self.link else self.sent.append)(self._held.pop(0))

    def _live(self) -> OpenLink:
        if self.link is None:
            raise NeedsInstrument
        return self.link


def is_query(message: str) -> bool:
    return "?" in message or message.startswith("print(")


def carries(message: str, value: float, slack: float = 0.0) -> bool:
    """Whether a number in the message is the value, but for rounding that does no harm."""
    for found in _NUMBER.finditer(message):
        error, decimals = abs(float(found[0]) - value), len(found[1] or found[2] or "")
        if error <= max(1e-5 * abs(value), slack):
            return True
        # Fewer decimals are more likely the end of a range, as in 1.05, than a fixed format.
        last_digit = float(f"1e{int(found[3] or 0) - decimals}")
        if decimals >= 4 and error <= min(0.51 * last_digit, 0.01 * abs(value)):
            return True
    return False
