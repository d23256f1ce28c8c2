"""SCPI's headers and parameters, from patterns written as the manuals print them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?", re.IGNORECASE)


class ScpiError(Exception):
    """Goes to the instrument's error queue."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(code, text)
        self.code, self.text = code, text


def out_of_range() -> ScpiError:
    return ScpiError(-222, "Parameter data out of range")


def conflict() -> ScpiError:
    return ScpiError(-221, "Settings conflict")


def illegal_value() -> ScpiError:
    return ScpiError(-224, "Illegal parameter value")


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    """In ":SOURce[1]:VOLTage[:LEVel]", capitals are the short form and brackets are optional."""
    expression = pattern.replace("*", r"\*").replace("[", "(?:").replace("]", ")?")
    expression = re.sub(r"[a-z]+", lambda rest: f"(?:{rest[0].upper()})?", expression)
    return re.compile(expression)


def matches(pattern: str, text: str) -> bool:
    return _compiled(pattern).fullmatch(text.upper()) is not None


def short_form(pattern: str) -> str:
    return re.sub(r"\[[^]]*\]+|[a-z]", "", pattern)


def split(text: str, separator: str) -> list[str]:
    """Split outside quotes and parentheses."""
    pieces = re.findall(rf"""((?:"[^"]*"|'[^']*'|\([^)]*\)|[^{separator}])+)""", text)
    return [piece.strip() for piece in pieces if piece.strip()]


def unquoted(text: str) -> str:
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        raise ScpiError(-104, "Data type error")
    return text[1:-1]


def only(arguments: list[str]) -> str:
    if not arguments:
        raise ScpiError(-109, "Missing parameter")
    if len(arguments) > 1:
        raise ScpiError(-108, "Parameter not allowed")
    return arguments[0]


class Kind(Protocol):
    """How a setting is read from the wire, and shown on it."""

    @property
    def default(self) -> Any: ...
    def parse(self, text: str) -> Any: ...
    def show(self, value: Any) -> str: ...


@dataclass(frozen=True)
class Number:
    least: float
    most: float
    default: float
    form: str = "+.6E"
    # Turns a request into what the instrument really takes, such as the range that holds it.
    snap: Callable[[float], float] = float

    def parse(self, text: str) -> float:
        named = {"MINimum": self.least, "MAXimum": self.most, "DEFault": self.default}
        for name, value in named.items():
            if matches(name, text):
                return self.snap(value)
        if not _DECIMAL.fullmatch(text):
            raise ScpiError(-104, "Data type error")
        if not self.least <= float(text) <= self.most:
            raise out_of_range()
        return self.snap(float(text))

    def show(self, value: float) -> str:
        return format(value, self.form)


def count(least: int, most: int, default: int) -> Number:
    return Number(least, most, default, ".0f", round)


@dataclass(frozen=True)
class Switch:
    default: bool

    def parse(self, text: str) -> bool:
        if text.upper() in ("ON", "OFF"):
            return text.upper() == "ON"
        if not _DECIMAL.fullmatch(text):
            raise illegal_value()
        return abs(float(text)) >= 0.5

    def show(self, value: bool) -> str:
        return str(int(value))


class Choice:
    """One of several words, kept in its short form. The first is the default."""

    def __init__(self, *patterns: str) -> None:
        self._patterns = patterns
        self.default = short_form(patterns[0])

    def parse(self, text: str) -> str:
        for pattern in self._patterns:
            if matches(pattern, text):
                return short_form(pattern)
        raise illegal_value()

    def show(self, value: str) -> str:
        return value
