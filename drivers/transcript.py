"""Writes the wire traffic to a file, for a bug report and for `transcript_replay`.

The file has a JSON object on each line: a heading, and then one for each message.
"""

import json
import logging
import platform
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, TextIO

from thermiv.errors import InputError

FORMAT_KEY, FORMAT_VERSION = "thermiv_transcript", 1
SENT, RECEIVED, FAILED = ">", "<", "!"

_WRITE_EVERY_S = 0.1
_MAX_WAITING = 200_000
_LAST_WRITE_S = 5.0


class _Recorder(logging.Handler):
    """The threads that drive the rig only append to a queue, so no disk can hold them up."""

    def __init__(self, file: TextIO) -> None:
        super().__init__()
        self.is_empty = True
        self.problem: str | None = None
        self._file = file
        self._began = time.monotonic()
        self._waiting: deque[tuple[float, Any]] = deque()
        self._ending = threading.Event()
        self._writer = threading.Thread(target=self._write, name="transcript", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        # It ends at the first loss, since a transcript with a gap would mislead.
        if len(self._waiting) >= _MAX_WAITING:
            self.problem = self.problem or "the disk was too slow"
        if self.problem is None and isinstance(record.args, tuple) and len(record.args) == 3:
            self.is_empty = False
            self._waiting.append((time.monotonic() - self._began, record.args))

    def finish(self) -> None:
        self._ending.set()
        self._writer.join(_LAST_WRITE_S)
        if self._writer.is_alive():
            self.problem = self.problem or "the disk was too slow"

    def _write(self) -> None:
        try:
            with self._file as file:
                file.write(f"{json.dumps(_heading())}\n")
                is_last = False
                while not is_last:
                    is_last = self._ending.wait(_WRITE_EVERY_S)
                    while self._waiting:
                        file.write(_line(*self._waiting.popleft()))
                    file.flush()
        except OSError as error:
            self.problem = error.strerror or str(error)


@contextmanager
def recording(path: Path | None, warn: Callable[[str], None]) -> Iterator[None]:
    """Record this process's traffic in a new file, which is kept only if there was any."""
    if path is None:
        yield
        return
    recorder, wire = _Recorder(_create(path)), logging.getLogger("thermiv.wire")
    level, propagates = wire.level, wire.propagate
    wire.addHandler(recorder)
    wire.setLevel(logging.DEBUG)
    # A handler further up would write from within the control loop.
    wire.propagate = False
    try:
        yield
    finally:
        wire.setLevel(level)
        wire.propagate = propagates
        wire.removeHandler(recorder)
        recorder.finish()
        if recorder.problem:
            warn(f"The transcript {path} ends early ({recorder.problem}); use another disk.")
        elif recorder.is_empty:
            with suppress(OSError):
                path.unlink()
            warn(f"No message went to a VISA instrument, so there is no transcript {path}.")


def _create(path: Path) -> TextIO:
    try:
        with suppress(FileExistsError):
            path.parent.mkdir(parents=True)
        return path.open("x", encoding="utf-8", newline="\n")
    except FileExistsError:
        raise InputError(f"{path} already exists; choose another --transcript.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}); choose another --transcript."
        ) from None


def _heading() -> dict[str, Any]:
    software = {name: version(name) for name in ("thermiv", "pymeasure", "pyvisa", "pyvisa-py")}
    system = {"python": platform.python_version(), "os": platform.system()}
    return {FORMAT_KEY: FORMAT_VERSION, "software": {**software, **system}}


def _line(time_s: float, message: tuple[object, object, object]) -> str:
    fields = dict(zip(("resource", "mark", "text"), map(str, message), strict=True))
    return f"{json.dumps({'t_s': round(time_s, 4), **fields})}\n"
