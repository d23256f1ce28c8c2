"""Lines of JSON between the daemon and a child: both ends."""

import json
import logging
import math
import os
import subprocess
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from thermiv.system import close_pipes, start_detached

Message = dict[str, Any]

_log = logging.getLogger(__name__)


class Child:
    """One of the modules of this folder, running. What it prints goes into our log."""

    def __init__(self, module: str, folder: Path, *arguments: str) -> None:
        self._process = start_detached(
            f"{__package__}.{module}", *arguments, cwd=folder, stderr=subprocess.PIPE
        )
        self._turn = threading.Lock()
        threading.Thread(target=self._relay, args=(module,), name="relay", daemon=True).start()

    def send(self, message: Message) -> None:
        assert self._process.stdin
        with self._turn, suppress(OSError, ValueError):
            write(self._process.stdin, message)

    def receive(self) -> Message | None:
        """None once it has ended."""
        assert self._process.stdout
        with suppress(OSError, ValueError):
            message: Message = json.loads(self._process.stdout.readline())
            return message
        return None

    def hang_up(self) -> None:
        """Close its input, as our death would."""
        assert self._process.stdin
        with self._turn, suppress(OSError):
            self._process.stdin.close()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self._process.kill()

    def end(self, patience_s: float = 0.0) -> int:
        """Its exit status, by force if it does not come in time."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience_s)
        self.kill()
        with self._turn:
            close_pipes(self._process)
        return self._process.wait()

    def _relay(self, module: str) -> None:
        assert self._process.stderr
        with self._process.stderr as pipe:
            while line := pipe.readline(2000):
                _log.warning("%s: %s", module, line.decode(errors="replace").rstrip())


def own_pipes() -> tuple[Iterator[Message], IO[bytes]]:
    """A child's ends. They are moved aside, so that no print() or input() can garble them."""
    # Unbuffered, or the interpreter could not exit while a thread waits for a line.
    incoming, outgoing = os.fdopen(os.dup(0), "rb", buffering=0), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def messages() -> Iterator[Message]:
        rest = b""
        with suppress(OSError):
            while chunk := incoming.read(65536):
                *lines, rest = (rest + chunk).split(b"\n")
                yield from map(json.loads, lines)

    return messages(), outgoing


def write(pipe: IO[bytes], message: Message) -> None:
    pipe.write(json.dumps(message).encode() + b"\n")
    pipe.flush()


def finite(numbers: list[float]) -> list[float | None]:
    return [number if math.isfinite(number) else None for number in numbers]


def give_way() -> None:
    """From now on, let the control loops have the processor first."""
    with suppress(psutil.Error, OSError):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 5))
