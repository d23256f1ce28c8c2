"""Why a run ends early. Any thread may say so, and so may a signal handler."""

import time

from thermiv.daemon.runner.status import TRIPPED
from thermiv.drivers.safety import alarm
from thermiv.errors import SafetyTrip, ThermivError, describe
from thermiv.runfile.run import State


class Ending:
    """The first cause stands, unless it would hide a danger."""

    def __init__(self) -> None:
        self.cause: tuple[State, str] | None = None
        # When somebody first asked for the end, by `time.monotonic`.
        self.asked_at: float | None = None

    def ask(self, state: State, reason: str) -> None:
        self.cause = self.cause or (state, reason)
        self.asked_at = self.asked_at or time.monotonic()

    def fail(self, error: BaseException) -> None:
        text = describe(error)
        if isinstance(error, SafetyTrip):
            text = f"{TRIPPED}{text}"
            if self.cause and self.cause[0] != "failed":
                self.cause = ("failed", text)
        elif not isinstance(error, ThermivError):
            text = f"The run met an unexpected error: {text}"
        self.cause = self.cause or ("failed", text)

    def raise_alarm(self, unconfirmed: dict[str, str]) -> None:
        earlier = f" {self.cause[1]}" if self.cause else ""
        self.cause = ("failed", f"{alarm(unconfirmed)}{earlier}")

    def withdraw_request(self) -> None:
        if self.cause and self.cause[0] != "failed":
            self.cause = None
