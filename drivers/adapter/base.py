"""What the three roles share: the class, its identity and its steps."""

import math
import numbers
import re
from contextlib import suppress
from typing import Any

from pydantic import Field, field_validator
from pymeasure.instruments import SCPIMixin

from thermiv.drivers.adapter.classes import find_class, model_pattern
from thermiv.drivers.adapter.remote import Remote
from thermiv.drivers.adapter.steps import Step, Use
from thermiv.drivers.link import VisaSettings
from thermiv.drivers.roles import Context, Driver
from thermiv.drivers.visa import canonical_address
from thermiv.errors import InputError, InstrumentError, describe
from thermiv.settings import BadKey

_NOT_A_READING = 1e37
_MAX_QUEUED_ERRORS = 40


def listed(steps: Any) -> Any:
    """One step may stand for a list of one."""
    return [steps] if isinstance(steps, str) else steps


class AdapterSettings(VisaSettings):
    class_name: str = Field(alias="class")
    identity: str | None = None
    setup: list[str] = Field(default_factory=list)
    next_error: str | None = None
    read_termination: str | None = None
    write_termination: str | None = None

    _listed = field_validator("setup", mode="before")(listed)


class Adapted(Driver):
    settings: AdapterSettings

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self._kind = find_class(settings.class_name)
        ends = {"read_termination", "write_termination"}
        options = settings.model_dump(include=ends, exclude_none=True)
        try:
            self.remote = Remote(self._kind, settings, self.clock, options)
        except Exception as error:
            raise BadKey(
                "class", f"cannot be made from an address alone ({describe(error)}); subclass it."
            ) from None
        self.link = self.remote.link
        self.steps: dict[str, list[Step]] = {}
        self._uses: dict[str, Use] = {}
        self.declare("do", "setup")
        self.declare("get", "next_error")

    @property
    def address(self) -> str:
        return canonical_address(self.settings.resource)

    def declare(self, use: Use, *keys: str) -> None:
        """Parse these keys' steps, and check them as far as can be done with no instrument."""
        for key in keys:
            given = getattr(self.settings, key)
            self._uses[key] = use
            self.steps[key] = []
            for text in [] if given is None else listed(given):
                try:
                    self.steps[key].append(step := Step.parse(text))
                    if self.remote.twin is not None:
                        step.check(self.remote.twin, use)
                    if use == "do":
                        self.remote.rehearse(step)
                except InputError as error:
                    raise BadKey(key, f"cannot be {text!r}: {error}") from None

    def connect(self) -> None:
        self.remote.close()
        identity = self._identify()
        if self.remote.twin is None:
            self.remote.use(self._check_steps)
        self.identity = identity or self.remote.name

    def close(self) -> None:
        self.remote.close()

    def do(self, *keys: str) -> None:
        for key in keys:
            for step in self.steps[key]:
                self.remote.run(step)

    def get(self, key: str) -> float:
        """A reading, which is NaN where the instrument has none."""
        reading = self.remote.run(self.steps[key][0])
        if not isinstance(reading, numbers.Real):
            self.link.close()
            raise self.fault(f"gave {str(reading)[:40]!r} for '{key}', where one number was due")
        return float(reading) if abs(float(reading)) < _NOT_A_READING else math.nan

    def queued_errors(self) -> list[str]:
        """Bounded, which PyMeasure's check_errors() is not."""
        errors: list[str] = []
        while self.steps["next_error"] and len(errors) < _MAX_QUEUED_ERRORS:
            error = self.remote.run(self.steps["next_error"][0])
            text = ", ".join(map(str, error)) if isinstance(error, list | tuple) else str(error)
            if not error or re.match(r"[+-]?0+(\.0*)?\s*(,|$)", text):
                break
            errors.append(text)
        return errors

    def raise_queued_errors(self) -> None:
        if errors := self.queued_errors():
            raise self.fault(f"reported {'; '.join(dict.fromkeys(errors))[:200]}")

    def fault(self, what: str) -> InstrumentError:
        return InstrumentError(
            f"The {self.remote.name} at {self.settings.resource} {what}; "
            "check the rig file's steps, and that nothing else is talking to it."
        )

    def _check_steps(self, instrument: Any) -> None:
        for key, steps in self.steps.items():
            for step in steps:
                try:
                    step.check(instrument, self._uses[key])
                except InputError as error:
                    raise BadKey(key, f"cannot be {step.path!r}: {error}") from None

    def _identify(self) -> str:
        wanted = self.settings.identity
        if wanted == "":
            return ""
        # Asked before the class is made, since many a constructor already sends commands.
        if self._kind.id is SCPIMixin.id:
            identity = self.link.ask("*IDN?")
        elif wanted or self._has_identity():
            identity = str(self.remote.run(Step("id")))
        else:
            return ""
        maker_and_model = ",".join(identity.split(",")[:2])
        if not (
            wanted.lower() in identity.lower()
            if wanted
            else re.search(model_pattern(self._kind), re.sub(r"[- ]", "", maker_and_model), re.I)
        ):
            self.remote.close()
            raise InstrumentError(
                f"The instrument at {self.settings.resource} is {identity[:80]!r}, not a "
                f"{wanted or self.remote.name}; mend the rig file's 'class', 'resource' or "
                "'identity'."
            )
        return identity

    def _has_identity(self) -> bool:
        with suppress(InputError):
            return bool(self.remote.rehearse(Step("id"))[0])
        return False
