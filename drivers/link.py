"""A VISA connection that fails loudly, and never hands one question's answer to another."""

import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from pydantic import Field, field_validator
from pymeasure.adapters import VISAAdapter
from pymeasure.instruments import Instrument
from pyvisa import ResourceManager, rname
from pyvisa.constants import StatusCode
from pyvisa.errors import VisaIOError

from thermiv.clock import Clock
from thermiv.drivers.roles import CHECKPOINT_S, Checkpoint
from thermiv.errors import LinkError
from thermiv.settings import Section

# Each record's arguments are the resource, a mark (">" sent, "<" received, "!" failed) and text.
wire = logging.getLogger("thermiv.wire")

# While a transcript is replayed, this gives the adapter for a resource, and no port is opened.
stand_in: Callable[[str], Any] | None = None

# PyVISA keeps one table of sessions for the whole process.
_first_use = threading.Lock()


class VisaSettings(Section):
    resource: str
    timeout_s: float = Field(2.0, gt=0, le=600)
    visa_library: str = ""
    baud_rate: int | None = Field(None, gt=0)

    @field_validator("resource")
    @classmethod
    def _is_an_address(cls, resource: str) -> str:
        # A name with no "::" may be an alias that only the vendor's VISA knows.
        try:
            if "::" in resource or not resource.strip():
                rname.parse_resource_name(resource)
        except (ValueError, IndexError):
            raise ValueError(
                f"is {resource!r}, which is no VISA address; write it as GPIB0::24::INSTR, "
                "ASRL3::INSTR or TCPIP::host::5025::SOCKET."
            ) from None
        return resource


class Link(Instrument):  # type: ignore[misc]
    """A PyMeasure instrument that opens when first used, and closes at any failure.

    After a time-out the reply may still come, and would shift every later answer by one; only a
    new connection is sure to be in step. `options` are PyVISA's, as PyMeasure takes them.
    """

    def __init__(
        self, name: str, settings: VisaSettings, clock: Clock, options: Mapping[str, Any]
    ) -> None:
        super().__init__(None, name, includeSCPI=False)
        self.adapter: Any = None
        self.settings = settings
        self._clock = clock
        self._options = options
        self._asking = threading.RLock()
        self._connecting = threading.Lock()

    @property
    def is_serial(self) -> bool:
        return self.settings.resource.upper().startswith(("ASRL", "COM"))

    def write(self, command: str) -> None:
        # No lock: output-off must get through while another thread waits for a reply.
        wire.debug("%s %s %s", self.settings.resource, ">", command)
        with self._connection() as adapter:
            adapter.write(command)

    def read(self) -> str:
        with self._connection() as adapter:
            return self._received(adapter.read())

    def ask(self, command: str, query_delay: float | None = None) -> str:
        with self._clock.holding(self._asking):
            self.write(command)
            return self.read()

    def ask_patiently(self, command: str, wait_s: float, checkpoint: Checkpoint) -> str:
        """Ask what may take `wait_s` longer than usual to answer, and stay interruptible."""
        timeout_s = self.settings.timeout_s + wait_s
        deadline = time.monotonic() + timeout_s
        with self._clock.holding(self._asking):
            self.write(command)
            try:
                # Waiting for one byte can time out again and again without tearing the reply.
                while not (first := self._first_byte(deadline)):
                    checkpoint()
            except BaseException:
                self.close()
                raise
            with self._connection() as adapter:
                adapter.connection.timeout = 1000 * timeout_s
                reply = first.decode("latin-1") + adapter.read()
                adapter.connection.timeout = 1000 * self.settings.timeout_s
                return self._received(reply)

    def close(self) -> None:
        adapter, self.adapter = self.adapter, None
        if adapter is not None:
            with suppress(Exception):
                adapter.close()

    def _first_byte(self, deadline: float) -> bytes:
        with self._connection() as adapter:
            adapter.connection.timeout = 1000 * CHECKPOINT_S
            try:
                return bytes(adapter.read_bytes(1))
            except VisaIOError as error:
                if error.error_code != StatusCode.error_timeout or time.monotonic() > deadline:
                    raise
                return b""

    def _received(self, reply: str) -> str:
        if not reply.strip():
            raise TimeoutError("an empty reply")
        wire.debug("%s %s %s", self.settings.resource, "<", reply.strip())
        return reply.strip()

    @contextmanager
    def _connection(self) -> Iterator[Any]:
        # Back ends raise anything, down to a bare Exception.
        try:
            # Two threads must not each open a port that takes one connection only.
            with self._connecting:
                if (adapter := self.adapter) is None:
                    adapter = stand_in(self.settings.resource) if stand_in else self._open()
                    self.adapter = adapter
            yield adapter
        except Exception as error:
            self.close()
            wire.debug("%s %s %s", self.settings.resource, "!", _cause(error))
            raise LinkError(
                f"The {self.name} at {self.settings.resource} does not answer ({_cause(error)}); "
                "check its power, its cable and the rig file's 'resource'."
            ) from error

    def _open(self) -> Any:
        settings = self.settings
        is_socket = settings.resource.upper().endswith("::SOCKET")
        options = {"read_termination": "\n", "write_termination": "\n", **self._options}
        if self.is_serial:
            options.update(options.pop("asrl", {}))
            if settings.baud_rate:
                options["baud_rate"] = settings.baud_rate
        # A raw socket needs no vendor's VISA, and looking for one is slow.
        library = settings.visa_library or ("@py" if is_socket else "")
        with _first_use:
            ResourceManager(library)
        adapter = VISAAdapter(
            settings.resource,
            library,
            timeout=1000 * settings.timeout_s,
            open_timeout=int(1000 * min(settings.timeout_s, 1.0 if is_socket else 10.0)),
            encoding="latin-1",
            **options,
        )
        if is_socket:
            _send_without_delay(adapter.connection)
        else:
            # Drops a late reply. Never on a socket, where it spins for good once the peer closes.
            with suppress(VisaIOError, NotImplementedError):
                adapter.connection.clear()
        return adapter


def _send_without_delay(connection: Any) -> None:
    """Spare a write followed by a query its 40 ms stall. pyvisa-py has no setting for it."""
    session = getattr(connection.visalib, "sessions", {}).get(connection.session)
    if isinstance(raw := getattr(session, "interface", None), socket.socket):
        raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _cause(error: Exception) -> str:
    if isinstance(error, VisaIOError):
        timed_out = error.error_code == StatusCode.error_timeout
        return "timed out" if timed_out else str(error.description).rstrip(".")
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".")
