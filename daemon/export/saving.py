"""Writes what a command makes, and never over what was measured."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from thermiv.daemon.export.spice import TITLE
from thermiv.errors import InputError

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# How our own outputs start. Only these may be replaced: any other file may be somebody's data.
_OUTPUTS = (b"device,sweep,temperature_K,", b"\x89PNG", b"%PDF", b"<?xml", TITLE.encode())


def check_output(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse an input, a run, a file of another kind than we write, or a folder that is missing."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file to write.")
        if not path.absolute().parent.is_dir():
            raise InputError(f"The folder of {path} does not exist; make it, or choose another.")
        if not path.is_file():
            return
        with path.open("rb") as file:
            head = file.read(100).removeprefix(b"\xef\xbb\xbf")
        if any(other.exists() and path.samefile(other) for other in inputs):
            what = "one of the inputs"
        elif head.startswith(_HDF5_SIGNATURE):
            what = "a run"
        elif head and not head.startswith(_OUTPUTS):
            what = "not an earlier export"
        else:
            return
    except OSError as error:
        raise _unwritable(path, error) from None
    raise InputError(f"{path} is {what}, and is never overwritten; choose another name.")


def save(path: Path, data: bytes) -> None:
    """An earlier file stays whole if this one cannot be written."""
    try:
        if path.exists() and not path.is_file():
            # A device or a pipe, such as /dev/stdout.
            path.write_bytes(data)
            return
        target = path.resolve()
        temporary = target.with_name(f".thermiv-{os.getpid()}.tmp")
        try:
            temporary.write_bytes(data)
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be written ({error.strerror}); choose another name.")
