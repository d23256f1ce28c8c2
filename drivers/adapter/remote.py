"""An instance of a PyMeasure class, and a twin on which its steps are rehearsed."""

import threading
import warnings
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

from pymeasure.instruments import Instrument

from thermiv.clock import Clock
from thermiv.drivers.adapter.steps import Step
from thermiv.drivers.adapter.wire import Altered, NeedsInstrument, OpenLink, Wire
from thermiv.drivers.link import VisaSettings
from thermiv.errors import InputError, InstrumentError, ThermivError, describe

# The link sets these itself.
_NOT_THE_CLASSES = ("timeout", "open_timeout", "encoding", "visa_library", "includeSCPI")


class Remote:
    """`twin` is None for a class whose constructor needs the instrument's replies."""

    def __init__(
        self, kind: Any, settings: VisaSettings, clock: Clock, options: dict[str, Any]
    ) -> None:
        self.name: str = kind.__name__
        self._clock = clock
        self._lock = threading.RLock()
        self._instrument: Any = None
        asked: dict[str, Any] = {}

        class Hosted(Instrument):  # type: ignore[misc]
            """Comes last before Instrument, which drops the class's VISA options unread."""

            def __init__(self, adapter: Any, *arguments: Any, **keywords: Any) -> None:
                asked.update({k: v for k, v in keywords.items() if k not in _NOT_THE_CLASSES})
                super().__init__(adapter, *arguments, **keywords)

            def wait_for(self, query_delay: float | None = None) -> None:
                if query_delay and self.adapter.link:
                    clock.sleep(query_delay)

        self._kind = type(self.name, (kind, Hosted), {})
        self.twin: Any = None
        with suppress(NeedsInstrument):
            self.twin = self._made(Wire())
        asked.pop("name", None)
        self.link = OpenLink(self.name, settings, clock, {**asked, **options})

    def rehearse(self, step: Step, *given: float, slack: float = 0.0) -> tuple[list[str], bool]:
        """What the step sends before it first needs a reply, and whether that is all of it."""
        if self.twin is None:
            return [], False
        with self._clock.holding(self._lock), warnings.catch_warnings(action="ignore"):
            sent = self.twin.adapter.sent = []
            try:
                self._run(self.twin, step, given, slack)
            except NeedsInstrument:
                return sent, False
            except ThermivError:
                raise
            except Exception as error:
                shown = f" {given[0]:g}" if given else ""
                raise InputError(
                    f"{self.name}.{step.path} refuses{shown} ({describe(error)}); "
                    "give a value that it takes."
                ) from None
            return sent, True

    def run(self, step: Step, *given: float, slack: float = 0.0) -> Any:
        return self.use(lambda instrument: self._run(instrument, step, given, slack))

    def use(self, action: Callable[[Any], Any]) -> Any:
        with self._clock.holding(self._lock):
            try:
                if self._instrument is None:
                    self._instrument = self._made(Wire(self.link))
                return action(self._instrument)
            except ThermivError:
                raise
            except Exception as error:
                # It may have stopped between a question and its answer.
                self.link.close()
                raise InstrumentError(
                    f"The {self.name} at {self.link.settings.resource} failed "
                    f"({describe(error)}); check the rig file's steps, and its front panel."
                ) from error

    def close(self) -> None:
        """The next use makes a new instance, which remembers nothing of the instrument."""
        self._instrument = None
        self.link.close()

    def _made(self, wire: Wire) -> Any:
        # Many classes warn that nobody knows whether their instrument speaks SCPI.
        with warnings.catch_warnings(action="ignore"):
            return self._kind(wire)

    def _run(self, instrument: Any, step: Step, given: tuple[float, ...], slack: float) -> Any:
        value = given[0] if given else step.plain_number(instrument)
        try:
            with nullcontext() if value is None else instrument.adapter.expecting(value, slack):
                return step.run(instrument, *given)
        except Altered as altered:
            raise InputError(
                f"{self.name}.{step.path} would send {value:.9g} as {str(altered)[:60]!r}; "
                "stay within what that class can send, or use one of thermiv's own drivers."
            ) from None
