"""The rig file's way to name a property or a method. It is parsed, and never evaluated."""

import inspect
import math
import re
import tomllib
from dataclasses import dataclass
from typing import Any, Literal

from pymeasure.instruments.common_base import CommonBase

from thermiv.errors import InputError, suggest

_NAME = r"[A-Za-z]\w*"
_STEP = re.compile(rf"\s*({_NAME}(?:\.{_NAME})*)\s*(?:=(.+)|\((.*)\))?\s*")

# A step of its own, one that is given a number, and one that gives a value.
Use = Literal["do", "set", "get"]


@dataclass(frozen=True)
class Step:
    """Written "ChA.current", "source_mode = 'voltage'" or "measure_current(1)"."""

    path: str
    arguments: tuple[Any, ...] = ()
    assigns: bool = False

    @classmethod
    def parse(cls, text: str) -> "Step":
        unclear = InputError("write it as name, name = value or name(values), with TOML values.")
        if not (found := _STEP.fullmatch(text)):
            raise unclear
        path, assigned, listed = found.groups()
        try:
            values = tomllib.loads(f"values = [{assigned or listed or ''}]")["values"]
        except (tomllib.TOMLDecodeError, RecursionError):
            raise unclear from None
        if assigned is not None and len(values) != 1:
            raise unclear
        if not _is_finite(values):
            raise InputError("give finite numbers.")
        return cls(path, tuple(values), assigned is not None)

    def check(self, instrument: Any, use: Use) -> None:
        """Raise `InputError` unless the member exists and can be used so. Reads no property."""
        member = self._member(instrument)[1]
        if inspect.isroutine(member):
            if self.assigns:
                raise InputError(f"that is a method, so write {self.path}(...).")
            self._check_call(instrument, len(self.arguments) + (use == "set"))
        elif not isinstance(member, property):
            raise InputError("name a property or a method.")
        elif self.assigns != (use == "do") or (self.arguments and not self.assigns):
            form = f"{self.path} = value" if use == "do" else self.path
            raise InputError(f"that is a property, so write {form}.")
        elif not _allows(member, "get" if use == "get" else "set"):
            raise InputError(f"that property cannot be {'read' if use == 'get' else 'set'}.")

    def run(self, instrument: Any, *given: float) -> Any:
        owner, member = self._member(instrument)
        name, arguments = self.path.rpartition(".")[2], (*given, *self.arguments)
        if not isinstance(member, property):
            return getattr(owner, name)(*arguments)
        return setattr(owner, name, arguments[0]) if arguments else getattr(owner, name)

    def is_readable(self, instrument: Any) -> bool:
        member = self._member(instrument)[1]
        return isinstance(member, property) and _allows(member, "get")

    def plain_number(self, instrument: Any) -> float | None:
        """The number that this assigns, if the property is meant to send it unconverted."""
        member = self._member(instrument)[1]
        if not (self.assigns and type(self.arguments[0]) in (int, float)):
            return None
        process = _declared(member.fset, "set_process", None)
        is_plain = getattr(process, "__module__", "") == CommonBase.__module__
        is_mapped = _declared(member.fset, "map_values", True)
        return float(self.arguments[0]) if is_plain and not is_mapped else None

    def _member(self, instrument: Any) -> tuple[Any, Any]:
        *channels, last = self.path.split(".")
        owner = instrument
        for name in channels:
            owner = _looked_up(owner, name)
            if isinstance(owner, property) or inspect.isroutine(owner) or name == "adapter":
                raise InputError(f"'{name}' is no channel, so nothing can follow it.")
        return owner, _looked_up(owner, last)

    def _check_call(self, instrument: Any, count: int) -> None:
        method = getattr(self._member(instrument)[0], self.path.rpartition(".")[2])
        try:
            inspect.signature(method).bind(*[0] * count)
        except TypeError as error:
            raise InputError(f"that does not suit the method ({error}).") from None


def _looked_up(owner: Any, name: str) -> Any:
    try:
        return inspect.getattr_static(owner, name)
    except AttributeError:
        advice = suggest(name, (known for known in dir(owner) if not known.startswith("_")))
        advice = advice if advice.startswith("did") else "see the class's documentation."
        raise InputError(f"{type(owner).__name__} has no '{name}'; {advice}") from None


def _allows(member: property, access: str) -> bool:
    function = member.fget if access == "get" else member.fset
    return function is not None and _declared(function, f"{access}_command", "") is not None


def _declared(function: Any, name: str, otherwise: Any) -> Any:
    """PyMeasure keeps a property's declaration as the defaults of its getter and its setter."""
    parameter = inspect.signature(function).parameters.get(name)
    return otherwise if parameter is None else parameter.default


def _is_finite(value: Any) -> bool:
    if isinstance(value, list | dict):
        return all(map(_is_finite, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, float) or math.isfinite(value)
