"""The daemon's log: rotating files, and a copy on stderr."""

import logging
import os
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import RotatingFileHandler

from thermiv.daemon.service.home import Home

_LOG_BYTES, _OLD_LOGS = 5_000_000, 5


@contextmanager
def logging_to(home: Home) -> Iterator[None]:
    """Ours and the web server's. Other libraries log the URLs that they call, which are secrets."""
    file = _File(home.logs / "daemon.log", "a", _LOG_BYTES, _OLD_LOGS, "utf-8")
    handlers: list[logging.Handler] = [file, _Console()]
    loggers = {logging.getLogger("thermiv"): "INFO", logging.getLogger("uvicorn"): "WARNING"}
    for handler in handlers:
        handler.setFormatter(_OneLine("%(asctime)s %(levelname)s %(message)s"))
    for logger, level in loggers.items():
        logger.setLevel(level)
        logger.handlers = handlers
    try:
        yield
    finally:
        for logger in loggers:
            logger.handlers = []
        for handler in handlers:
            with suppress(OSError):
                handler.close()


class _File(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A line for which the disk has no room is still on the console."""


class _OneLine(logging.Formatter):
    """So that a device's name cannot forge a line, or steer a terminal."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return "".join(c if c.isprintable() else " " for c in super().formatMessage(record))


class _Console(logging.Handler):
    """Drops lines sooner than wait for a pipe that nobody reads, or a console that is paused."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str] = queue.Queue(1000)
        self._thread = threading.Thread(target=self._write, name="console", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(f"{self.format(record)}\n")

    def close(self) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait("")
        self._thread.join(1)
        super().close()

    def _write(self) -> None:
        while line := self._lines.get():
            # Not through sys.stderr, whose lock the interpreter needs in order to exit.
            with suppress(OSError):
                os.write(2, line.encode(errors="replace"))
