"""Pause, resume and abort for a run in another process, through a file among its parts."""

from contextlib import suppress
from pathlib import Path
from typing import Literal, get_args

from thermiv.errors import InputError
from thermiv.runfile.parts import Parts, publish

Request = Literal["pause", "resume", "abort", "interrupt"]


def send(run_path: Path, request: Request) -> None:
    parts = Parts(run_path)
    if not parts.has_writer():
        raise InputError(f"{run_path} is not running; `thermiv show` tells how it stands.")
    try:
        publish(b"", parts.folder / f"{request}.request", scratch=parts.folder, replace=True)
    except OSError as error:
        raise InputError(
            f"{parts.folder} cannot be written ({error.strerror}); ask as the user who runs it."
        ) from None


def receive(parts: Parts) -> list[Request]:
    """The requests that are waiting, oldest first. Each is given once."""
    waiting = {}
    for request in get_args(Request):
        with suppress(OSError):
            path = parts.folder / f"{request}.request"
            sent = path.stat().st_mtime_ns
            path.unlink()
            waiting[request] = sent
    return sorted(waiting, key=waiting.__getitem__)
