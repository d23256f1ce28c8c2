"""A SCPI instrument: its command tree, settings, error queue and IEEE 488.2 status."""

from collections import deque
from collections.abc import Callable, Generator
from typing import Any, ClassVar

from thermiv.drivers.sim.instruments.base import Instrument
from thermiv.drivers.sim.instruments.scpi_syntax import (
    Kind,
    Number,
    ScpiError,
    count,
    matches,
    only,
    split,
)
from thermiv.drivers.sim.timeline import Steps
from thermiv.drivers.sim.world import World

# Takes the arguments, and gives None, a reply (str or bytes), or `Steps` that end in either.
Handler = Callable[[list[str]], Any]

# The bit of the standard event register for each hundred of error codes; the rest are bit 3.
_EVENT_BITS = {1: 32, 2: 16, 4: 4}


class ScpiInstrument(Instrument):
    """A model sets `identity`, and declares its commands in `define`."""

    identity: str
    error_queue_size: ClassVar[int] = 10
    no_error: ClassVar[str] = '0,"No error"'

    def __init__(self, world: World, place: str) -> None:
        super().__init__(world, place)
        self.state: dict[str, Any] = {}
        self.errors: deque[ScpiError] = deque()
        self.event_status = 0
        self._defaults: dict[str, Any] = {}
        self._handlers: list[tuple[str, bool, Handler]] = []
        self._known: dict[str, Handler] = {}
        self._define_common()
        self.define()
        self.power_on()

    def define(self) -> None:
        raise NotImplementedError

    def command(self, pattern: str, handler: Handler) -> None:
        """A pattern that ends in "?" is a query. A later declaration overrides an earlier one."""
        self._handlers.insert(0, (pattern.removesuffix("?"), pattern.endswith("?"), handler))

    def accept(self, *patterns: str) -> None:
        """Commands that are valid, but change nothing that is simulated."""
        for pattern in patterns:
            self.command(pattern, lambda _: None)

    def setting(
        self,
        pattern: str,
        key: str,
        kind: Kind,
        before: Callable[[Any], None] = lambda value: None,
    ) -> None:
        """A value with its query, kept in `state[key]`. `before` may refuse it by raising."""
        self._defaults[key] = kind.default

        def store(arguments: list[str]) -> None:
            value = kind.parse(only(arguments))
            before(value)
            self.state[key] = value
            self.changed()

        def show(arguments: list[str]) -> str:
            asks_for_bound = arguments and isinstance(kind, Number)
            return kind.show(kind.parse(only(arguments)) if asks_for_bound else self.state[key])

        self.command(pattern, store)
        self.command(f"{pattern}?", show)

    def changed(self) -> None:
        """Called after any setting changes, to bring the outputs into line."""

    def reset(self) -> None:
        self.state.update(self._defaults)
        self.changed()

    def power_on(self) -> None:
        self.errors.clear()
        self.event_status = 128
        self.reset()

    def pending_work(self) -> Steps:
        """What *WAI and *OPC? wait for, on a model whose sweeps overlap later commands."""
        yield from ()

    def status_byte(self) -> int:
        byte = 4 * bool(self.errors) + 32 * bool(self.event_status & self.state["*ESE"])
        return byte + 64 * bool(byte & self.state["*SRE"])

    def show_error(self, error: ScpiError) -> str:
        return f'{error.code:+d},"{error.text}"'

    def queue_error(self, error: ScpiError) -> None:
        self.event_status |= _EVENT_BITS.get(-error.code // 100, 8)
        if len(self.errors) < self.error_queue_size:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350, "Queue overflow")

    def execute(self, message: str) -> Steps:
        replies, path = [], ""
        try:
            for unit in split(message, ";"):
                header, *rest = unit.split(None, 1)
                if header.startswith(":*"):
                    header = header[1:]
                if not header.startswith("*"):
                    # Without a colon, a header goes on from the branch of the one before.
                    header = header if header.startswith(":") else f"{path}:{header}"
                    path = header.rpartition(":")[0]
                reply = self._handler(header)(split("".join(rest), ","))
                if isinstance(reply, Generator):
                    reply = yield from reply
                if header.endswith("?"):
                    replies.append(reply if isinstance(reply, bytes) else str(reply).encode())
        except ScpiError as error:
            # The rest of the message is dropped.
            self.queue_error(error)
        return b";".join(replies) if replies else None

    def _handler(self, header: str) -> Handler:
        if header not in self._known:
            for pattern, is_query, handler in self._handlers:
                if is_query == header.endswith("?") and matches(pattern, header.removesuffix("?")):
                    self._known[header] = handler
                    break
            else:
                raise ScpiError(-113, "Undefined header")
        return self._known[header]

    def _define_common(self) -> None:
        def clear(_: list[str]) -> None:
            self.errors.clear()
            self.event_status = 0

        def read_events(_: list[str]) -> int:
            events, self.event_status = self.event_status, 0
            return events

        def complete(_: list[str]) -> Steps:
            yield from self.pending_work()
            return "1"

        def mark_complete(_: list[str]) -> None:
            self.event_status |= 1

        def next_error(_: list[str]) -> str:
            return self.show_error(self.errors.popleft()) if self.errors else self.no_error

        for register in ("*ESE", "*SRE"):
            self.setting(register, register, count(0, 255, 0))
            # *RST leaves the enable registers alone.
            self.state[register] = self._defaults.pop(register)
        self.command("*IDN?", lambda _: self.identity)
        self.command("*RST", lambda _: self.reset())
        self.command("*CLS", clear)
        self.command("*ESR?", read_events)
        self.command("*STB?", lambda _: self.status_byte())
        self.command("*OPC", mark_complete)
        self.command("*OPC?", complete)
        self.command("*WAI", lambda _: self.pending_work())
        self.command("*TST?", lambda _: 0)
        self.command(":SYSTem:ERRor[:NEXT]?", next_error)
