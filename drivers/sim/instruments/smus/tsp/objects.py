"""The instrument's tables as Lua sees them: their attributes, functions and constants."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from thermiv.drivers.sim.instruments.scpi_syntax import ScpiError


class LuaError(Exception):
    """Ends the script. A `ScpiError` is only queued, and the script goes on."""


@dataclass(frozen=True)
class Attribute:
    get: Callable[[], Any]
    set: Callable[[Any], None] | None = None


class Node:
    """A member is an `Attribute`, a `Node`, a function or a constant."""

    def __init__(self, **members: Any) -> None:
        self.members = members

    def get(self, key: Any) -> Any:
        member = self.members.get(key) if isinstance(key, str) else None
        return member.get() if isinstance(member, Attribute) else member

    def set(self, key: Any, value: Any) -> None:
        member = self.members.get(key) if isinstance(key, str) else None
        if not isinstance(member, Attribute) or member.set is None:
            raise LuaError(f"cannot modify read-only attribute '{key}'")
        member.set(value)


class Settings(dict[str, Any]):
    """Numeric attributes, which a reset takes back to their defaults."""

    def __init__(
        self, guard: Callable[[], None] = lambda: None, changed: Callable[[], None] = lambda: None
    ) -> None:
        super().__init__()
        self._defaults: dict[str, float] = {}
        self._guard, self._changed = guard, changed

    def reset(self) -> None:
        self.update(self._defaults)

    def attribute(
        self,
        key: str,
        default: float,
        least: float,
        most: float,
        take: Callable[[float], float] = float,
    ) -> Attribute:
        """`take` gives what is really kept, or refuses by raising."""

        def store(value: Any) -> None:
            self._guard()
            self[key] = take(within(value, least, most))
            self._changed()

        self[key] = self._defaults[key] = default
        return Attribute(lambda: self[key], store)

    def choice(self, key: str, default: int, most: int = 1, least: int = 0) -> Attribute:
        return self.attribute(key, default, least, most, int)


def within(value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise LuaError("bad argument (number expected)")
    if value < least:
        raise ScpiError(1102, "Parameter too small")
    if not (value <= most and math.isfinite(value)):
        raise ScpiError(1101, "Parameter too big")
    return value


def ignored(*_: Any) -> None:
    """For functions that are valid, but change nothing that is simulated."""
