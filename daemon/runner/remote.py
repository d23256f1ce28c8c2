"""Pause, resume and abort for a run in another process, through a file among its parts."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Literal, get_args

from thermiv.errors import InputError
from thermiv.runfile.parts import Parts, publish

Request = Literal["pause", "resume", "abort", "interrupt"]

# Long enough for the guardian to end a runner that has frozen.
_HEARING_S, _LOOK_S = 6.0, 0.05


def send(run_path: Path, request: Request) -> None:
    parts = Parts(run_path)
    if not parts.has_writer():
        raise InputError(f"{run_path} is not running; `thermiv show` tells how it stands.")
    try:
        publish(b"", _file(parts, request), scratch=parts.folder, replace=True)
    except OSError as error:
        raise InputError(
            f"{parts.folder} cannot be written ({error.strerror}); ask as the user who runs it."
        ) from None


def reaches_runner(run_path: Path, request: Request) -> bool:
    """Send a request. False if the run's writer goes away without taking it.

    A writer need not be a runner: a guardian holds the run while it notes its runner's death.
    """
    parts, deadline = Parts(run_path), time.monotonic() + _HEARING_S
    if not parts.has_writer():
        return False
    send(run_path, request)
    while parts.has_writer():
        if not _file(parts, request).exists() or time.monotonic() > deadline:
            return True
        time.sleep(_LOOK_S)
    return False


def receive(parts: Parts) -> list[Request]:
    """The requests that are waiting, oldest first. Each is given once."""
    waiting = {}
    for request in get_args(Request):
        with suppress(OSError):
            path = _file(parts, request)
            sent = path.stat().st_mtime_ns
            path.unlink()
            waiting[request] = sent
    return sorted(waiting, key=waiting.__getitem__)


def _file(parts: Parts, request: str) -> Path:
    return parts.folder / f"{request}.request"
