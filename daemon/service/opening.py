"""Takes a home for one daemon, and sets it up on its first start."""

import logging
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path

from filelock import FileLock, Timeout

from thermiv.config import example
from thermiv.daemon.service.home import Home
from thermiv.errors import InputError
from thermiv.system import keep_private

_LOG_BYTES, _OLD_LOGS = 5_000_000, 5
_SHORTEST_TOKEN = 16


@contextmanager
def occupied(home: Home) -> Iterator[None]:
    """The system lets go of the lock when this process dies."""
    lock = FileLock(home.state / "daemon.lock")
    try:
        home.folder.mkdir(parents=True, exist_ok=True)
        home.state.mkdir(mode=0o700, exist_ok=True)
        lock.acquire(timeout=1)
        _furnish(home)
    except Timeout:
        raise InputError(
            f"A daemon is already running in {home.folder}; use that one, or choose another --home."
        ) from None
    except OSError as error:
        lock.release()
        raise InputError(
            f"{error.filename or home.folder} cannot be written ({error.strerror}); "
            "choose another --home."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _furnish(home: Home) -> None:
    # Only a home with no rigs/ is new: what its owner has deleted stays deleted.
    is_new = not home.rigs.exists()
    for folder in (home.rigs, home.campaigns, home.schedules, home.runs, home.logs):
        folder.mkdir(exist_ok=True)
    home.cache.mkdir(mode=0o700, exist_ok=True)
    starters = {
        home.rigs / "bench.toml": "benches/bench.toml",
        home.campaigns / "band-gap.toml": "campaigns/band-gap.toml",
        home.settings_file: "service/daemon.toml",
    }
    for path, source in starters.items():
        if is_new and not path.exists():
            path.write_bytes(example(source).read_bytes())
            if path == home.settings_file:
                # The alerts' URLs will go there.
                keep_private(path)


def token_in(path: Path) -> str:
    """The token that the file holds, or a new one."""
    try:
        os.close(os.open(path, os.O_CREAT | os.O_RDONLY, 0o600))
        keep_private(path)
        token = path.read_text(encoding="utf-8-sig", errors="replace").strip()
        if not token:
            token = secrets.token_hex(32)
            path.write_text(f"{token}\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be used ({error.strerror}); delete it.") from None
    if len(token) < _SHORTEST_TOKEN or not all("!" <= letter <= "~" for letter in token):
        raise InputError(
            f"{path} must hold one word of at least {_SHORTEST_TOKEN} ASCII characters; "
            "delete it to get a new token."
        )
    return token


@contextmanager
def logging_to(home: Home) -> Iterator[None]:
    """Ours and the web server's. Other libraries log the URLs that they call, which are secrets."""
    file = RotatingFileHandler(home.logs / "daemon.log", "a", _LOG_BYTES, _OLD_LOGS, "utf-8")
    handlers: list[logging.Handler] = [file, logging.StreamHandler(sys.stderr)]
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
        file.close()


class _OneLine(logging.Formatter):
    """So that a device's name cannot forge a line, or steer a terminal."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return "".join(c if c.isprintable() else " " for c in super().formatMessage(record))
