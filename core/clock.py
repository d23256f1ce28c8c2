"""The one source of time for a run: the computer's own, or that of a bench."""

import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from thermiv.errors import LinkError

_POLL_S = 0.02


class Clock:
    """Monotonic time in seconds, which no change of the wall clock can move.

    Code that drives a rig waits with `sleep`, starts threads with `spawn` and takes locks with
    `holding`. It then runs unchanged in a bench's simulated time.
    """

    def __init__(self, start_s: float = 0.0) -> None:
        self._origin = time.monotonic() - start_s

    def now(self) -> float:
        return time.monotonic() - self._origin

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))

    def spawn(self, work: Callable[[], None], name: str) -> "Task":
        return Task(self, work, name)

    @contextmanager
    def following(self) -> Iterator[None]:
        """Within this, a bench's time waits for the calling thread as for a spawned one."""
        yield

    @contextmanager
    def holding(self, lock: "threading.Lock | threading.RLock") -> Iterator[None]:
        """Take a lock whose holder may itself be waiting for time to pass."""
        while not lock.acquire(blocking=False):
            self.sleep(_POLL_S / 10)
        try:
            yield
        finally:
            lock.release()

    def close(self) -> None:
        """Let go of whatever the clock holds."""


class Task:
    """A thread that runs by a clock."""

    def __init__(
        self,
        clock: Clock,
        work: Callable[[], None],
        name: str,
        afterwards: Callable[[], None] = lambda: None,
    ) -> None:
        self.done = threading.Event()
        self._clock = clock

        def run() -> None:
            try:
                work()
            finally:
                self.done.set()
                afterwards()

        # A daemon, so that a thread stuck in a driver cannot keep the process alive.
        threading.Thread(target=run, name=name, daemon=True).start()

    def join(self, timeout_s: float) -> bool:
        """Wait by the clock, and say whether the work has ended."""
        deadline = self._clock.now() + timeout_s
        while not self.done.is_set() and self._clock.now() < deadline:
            self._clock.sleep(_POLL_S)
        return self.done.is_set()


class FollowedClock(Clock):
    """The time of a bench, which jumps ahead whenever all the threads that follow it wait.

    Each thread has a connection of its own, and the bench wakes one at a time, so that a seed
    repeats a run. Should the bench vanish, time goes on at the real rate: switching off must not
    depend on it.
    """

    def __init__(self, address: str) -> None:
        super().__init__()
        self._address = address
        self._local = threading.local()
        self._lines: list[socket.socket] = []
        self._lost = False
        try:
            self._local.line = self._open("now")
        except (OSError, ValueError) as error:
            self.close()
            raise LinkError(
                f"No bench answers at {address} ({error}); start `thermiv sim` again "
                "and use the rig file that it writes."
            ) from error

    def now(self) -> float:
        self._ask("now")
        return super().now() if self._lost else float(self._local.time_s)

    def sleep(self, seconds: float) -> None:
        self._ask(f"sleep {max(float(seconds), 0.0)!r}")
        if self._lost:
            super().sleep(seconds)

    def spawn(self, work: Callable[[], None], name: str) -> Task:
        # Registered by the parent, or time could run off before the child has started.
        line = self._follow()
        if line is None:
            return super().spawn(work, name)

        def follow() -> None:
            self._local.line = line
            self.sleep(0)
            work()

        return Task(self, follow, name, afterwards=lambda: self._hang_up(line))

    @contextmanager
    def following(self) -> Iterator[None]:
        earlier, line = getattr(self._local, "line", None), self._follow()
        self._local.line = line
        try:
            yield
        finally:
            self._local.line = earlier
            if line is not None:
                self._hang_up(line)

    def close(self) -> None:
        self._lost = True
        for line in list(self._lines):
            self._hang_up(line)

    def _follow(self) -> socket.socket | None:
        if not self._lost:
            try:
                return self._open("follow")
            except OSError:
                self._lost = True
        return None

    def _ask(self, request: str) -> None:
        if self._lost:
            return
        try:
            if getattr(self._local, "line", None) is None:
                self._local.line = self._open("now")
            self._exchange(self._local.line, request)
        except OSError:
            self._lost = True

    def _open(self, greeting: str) -> socket.socket:
        host, _, port = self._address.rpartition(":")
        line = socket.create_connection((host, int(port)), timeout=10)
        self._lines.append(line)
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._exchange(line, greeting)
        line.settimeout(None)
        return line

    def _exchange(self, line: socket.socket, request: str) -> None:
        line.sendall(f"{request}\n".encode())
        reply = b""
        while not reply.endswith(b"\n"):
            received = line.recv(64)
            if not received:
                raise ConnectionResetError("the bench has closed its clock")
            reply += received
        self._local.time_s = float(reply)
        self._origin = time.monotonic() - self._local.time_s

    def _hang_up(self, line: socket.socket) -> None:
        with suppress(ValueError):
            self._lines.remove(line)
        with suppress(OSError):
            line.shutdown(socket.SHUT_RDWR)
        line.close()
