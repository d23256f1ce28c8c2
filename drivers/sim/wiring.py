"""Loopback sockets that carry lines of text, and the faults of the links that they stand for."""

import selectors
import socket
from collections.abc import Callable
from contextlib import suppress

from thermiv.drivers.sim.instruments.base import Instrument
from thermiv.system import reset_on_close

_MAX_LINE_BYTES = 4_000_000


class Connection:
    def __init__(self, port: "Port", peer: socket.socket) -> None:
        self._port, self._peer = port, peer
        self._received = b""
        self.unsent = b""
        peer.setblocking(False)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port.selector.register(peer, selectors.EVENT_READ, self._read)

    def send(self, data: bytes = b"") -> None:
        """Never blocks: a client that does not read must not stop the world."""
        self.unsent += data
        try:
            self.unsent = self.unsent[self._peer.send(self.unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            self.unsent = b""

    def close(self, *, reset: bool = False) -> None:
        if self in self._port.connections:
            self._port.connections.remove(self)
            self._port.selector.unregister(self._peer)
            if reset:
                with suppress(OSError):
                    reset_on_close(self._peer)
            self._peer.close()

    def drain(self) -> None:
        """Take in all that has arrived, its end included."""
        while self._read():
            pass

    def _read(self) -> bool:
        try:
            data = self._peer.recv(65536)
        except BlockingIOError:
            return False
        except OSError:
            data = b""
        if not data or len(self._received) > _MAX_LINE_BYTES:
            self.close()
            return False
        *lines, self._received = (self._received + data).replace(b"\r", b"\n").split(b"\n")
        for line in lines:
            if line.strip():
                self._port.on_line(self, line.decode("latin-1").strip())
        return True


class Port:
    """A listening socket on a free loopback port."""

    def __init__(self, selector: selectors.BaseSelector) -> None:
        self.selector = selector
        self.connections: list[Connection] = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self.number: int = self._listener.getsockname()[1]
        selector.register(self._listener, selectors.EVENT_READ, self._accept)

    def on_line(self, connection: Connection, line: str) -> None:
        raise NotImplementedError

    def admits(self) -> bool:
        return True

    def close(self) -> None:
        for connection in list(self.connections):
            connection.close()
        self._listener.close()

    def _accept(self) -> None:
        # What an earlier connection said before it closed comes first.
        for earlier in list(self.connections):
            earlier.drain()
        with suppress(OSError):
            peer = self._listener.accept()[0]
            admitted = self.admits()
            self.connections.append(Connection(self, peer))
            if not admitted:
                self.connections[-1].close(reset=True)


class InstrumentPort(Port):
    def __init__(self, selector: selectors.BaseSelector, instrument: Instrument) -> None:
        super().__init__(selector)
        self.instrument = instrument
        self._outages = 0
        self._delays_s: list[float] = []
        self._replies: dict[Connection, Callable[[bytes], None]] = {}
        # Those who wait for what a broken link has lost or holds back.
        self._let_down: set[Connection] = set()

    def admits(self) -> bool:
        self._replies = {c: reply for c, reply in self._replies.items() if c in self.connections}
        is_taken = self.instrument.world.settings.one_connection and self.connections
        return not self._outages and not is_taken

    def on_line(self, connection: Connection, line: str) -> None:
        if self._outages:
            if self.instrument.expects_reply(line):
                self._let_down.add(connection)
            return
        reply = self._replies.setdefault(connection, lambda data: self._deliver(connection, data))
        self.instrument.receive(line, reply)

    @property
    def waiting_clients(self) -> int:
        return sum(
            self.instrument.owes(self._replies[c]) for c in self.connections if c in self._replies
        )

    @property
    def lets_someone_down(self) -> bool:
        """A client's time-out counts real seconds, so until then the bench must too."""
        if self._let_down:
            self._let_down.intersection_update(self.connections)
        return bool(self._let_down)

    def set_outage(self, present: bool) -> None:
        """Connections fall silent, new ones are refused, and none outlives the outage."""
        self._outages += 1 if present else -1
        if not self._outages:
            for connection in list(self.connections):
                connection.close(reset=True)

    def set_delay(self, delay_s: float, present: bool) -> None:
        (self._delays_s.append if present else self._delays_s.remove)(delay_s)

    def _deliver(self, connection: Connection, data: bytes) -> None:
        def arrive() -> None:
            self._let_down.discard(connection)
            connection.send(data)

        if self._outages or self._delays_s:
            self._let_down.add(connection)
            if not self._outages:
                timeline = self.instrument.world.timeline
                timeline.at(timeline.now + max(self._delays_s), arrive)
        else:
            connection.send(data)
