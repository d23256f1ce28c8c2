"""What the drivers of message-based instruments share."""

import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pyvisa import rname

from thermiv.curve import Floats
from thermiv.drivers.link import Link, VisaSettings
from thermiv.drivers.roles import Context, Driver
from thermiv.errors import InputError, InstrumentError
from thermiv.settings import Section

# Instruments mark overflow and "no value" with 9.9e37 and 9.91e37.
_NOT_A_READING = 1e37
_MAX_QUEUED_ERRORS = 40


class VisaDriver(Driver):
    """Checks who answers, and that each setting was taken."""

    Settings: ClassVar[type[Section]] = VisaSettings
    model: ClassVar[str]
    # A regular expression that the reply to *IDN? must contain.
    identity_pattern: ClassVar[str]
    visa_options: ClassVar[Mapping[str, Any]] = {}

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self.link = Link(self.model, settings, context.clock, self.visa_options)

    @property
    def address(self) -> str:
        return canonical_address(self.settings.resource)

    def connect(self) -> None:
        self.link.close()
        identity = self.link.ask("*IDN?")
        if not re.search(self.identity_pattern, identity, re.IGNORECASE):
            self.link.close()
            raise InstrumentError(
                f"The instrument at {self.settings.resource} is {identity[:80]!r}, not a "
                f"{self.model}; mend the rig file's 'driver' or 'resource'."
            )
        self.identity = identity

    def close(self) -> None:
        self.link.close()

    def configure(self, *commands: str) -> None:
        """Send the commands, and raise if the instrument refused any."""
        for command in commands:
            self.link.write(command)
        self.raise_queued_errors()

    def next_error(self) -> str | None:
        reply = self.link.ask(":SYST:ERR?")
        return None if re.match(r"[+-]?0+\s*,", reply) else reply

    def raise_queued_errors(self) -> None:
        errors: list[str] = []
        while len(errors) < _MAX_QUEUED_ERRORS and (error := self.next_error()):
            errors.append(error)
        if errors:
            raise self.fault(f"reported {', '.join(dict.fromkeys(errors))[:200]}")

    def numbers(self, reply: str, count: int) -> Floats:
        """Exactly `count` comma-separated readings, with NaN where the instrument has none."""
        try:
            readings = np.array([float(field) for field in reply.split(",")])
        except ValueError:
            readings = np.empty(0)
        if len(readings) != count:
            self.link.close()
            raise self.fault(f"answered {reply[:40]!r} where {count} numbers were due")
        return np.where(np.abs(readings) < _NOT_A_READING, readings, np.nan)

    def ask_number(self, query: str) -> float:
        return float(self.numbers(self.link.ask(query), 1)[0])

    def fault(self, what: str) -> InstrumentError:
        return InstrumentError(
            f"The {self.model} at {self.settings.resource} {what}; check its front panel and "
            "interlock, and that nothing else is talking to it."
        )


def number(value: float) -> str:
    """A number for the wire: never NaN, and never a small value rounded to zero."""
    if not math.isfinite(value):
        raise InputError(f"{value} cannot be sent to an instrument; give a finite number.")
    return f"{value:.9g}"


def canonical_address(resource: str) -> str:
    """One spelling for each instrument, so that GPIB::24 and GPIB0::24::INSTR share a lock."""
    try:
        resource = str(rname.parse_resource_name(resource))
    except ValueError:
        resource = resource.strip()
    return resource.upper().replace("::LOCALHOST::", "::127.0.0.1::")
