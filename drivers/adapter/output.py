"""What a source and a supply share: switching off, and sending numbers unaltered."""

import math
from typing import Any

from pydantic import Field, field_validator

from thermiv.drivers.adapter.base import Adapted, AdapterSettings, listed
from thermiv.drivers.adapter.wire import is_query
from thermiv.drivers.roles import Context, Output
from thermiv.errors import InputError, InstrumentError
from thermiv.settings import BadKey

_STATES = {"ON": True, "TRUE": True, "1": True, "OFF": False, "FALSE": False, "0": False}


class OutputSettings(AdapterSettings):
    on: list[str] = Field(min_length=1)
    off: list[str] = Field(min_length=1)
    is_on: str

    _switches_listed = field_validator("on", "off", mode="before")(listed)


class AdaptedOutput(Adapted, Output):
    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self.declare("do", "on", "off")
        self.declare("get", "is_on")
        self._off_messages = [self.remote.rehearse(step) for step in self.steps["off"]]
        for step, (sent, is_whole) in zip(self.steps["off"], self._off_messages, strict=True):
            if (is_whole and not sent) or (sent and is_query(sent[0])):
                flaw = "asks a question first, and so can fail" if sent else "sends nothing"
                raise BadKey(
                    "off",
                    f"cannot be {step.path!r}, which {flaw}; "
                    "name the property or method that only switches the output off.",
                )

    def off(self) -> None:
        """Each step gets its attempt. Those that could be rehearsed need no instance or lock."""
        failure = None
        for step, (sent, is_whole) in zip(self.steps["off"], self._off_messages, strict=True):
            try:
                if not is_whole:
                    self.remote.run(step)
                    continue
                for message in sent:
                    self.link.write(message)
            except InstrumentError as error:
                failure = error
        if failure:
            raise failure

    def is_off(self) -> bool:
        state = self.remote.run(self.steps["is_on"][0])
        word = str(state).strip().upper().removesuffix(".0")
        if word not in _STATES:
            self.link.close()
            raise self.fault(f"gave {word[:40]!r} for 'is_on', which is neither on nor off")
        return not _STATES[word]

    def check_value(self, key: str, value: float, slack: float = 0.0) -> None:
        """Raise `InputError` if the class would refuse the value, or send another."""
        self.remote.rehearse(self.steps[key][0], _finite(value), slack=slack)

    def put(self, key: str, value: float, slack: float = 0.0) -> None:
        self.remote.run(self.steps[key][0], _finite(value), slack=slack)

    def confirm(self, key: str, value: float, slack: float = 0.0) -> None:
        """An instrument that refuses a setting keeps the old one, so read it where we can."""
        if self.remote.use(self.steps[key][0].is_readable):
            taken = self.get(key)
            if not abs(taken - value) <= 0.01 * abs(value) + slack:
                raise self.fault(f"has {self.steps[key][0].path} at {taken:g}, not {value:g}")


def _finite(value: float) -> float:
    # Most classes would clip NaN to the negative end of their range.
    if not math.isfinite(value):
        raise InputError(f"{value} cannot be sent to an instrument; give a finite number.")
    return float(value)
