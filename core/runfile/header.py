"""The little that tells one run from another, read without the sweeps."""

from pathlib import Path
from typing import NamedTuple

import h5py

from thermiv.errors import InputError
from thermiv.runfile.parts import Parts
from thermiv.runfile.reading import last_outcome


class Header(NamedTuple):
    path: Path
    device: str
    started: str
    complete: bool


def read_header(path: Path) -> Header | None:
    """None for a file that is no run, or cannot be read."""
    try:
        # Through a Python file, so that we neither take nor mind a viewer's HDF5 lock.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            entry = file["entry"]
            device, started = (entry[name].asstr()[()] for name in ("sample/name", "start_time"))
            state = entry.attrs["state"]
        if state != "complete" and Parts(path).numbers():
            state = last_outcome(path).state
    except (InputError, OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError):
        return None
    return Header(path, device, started, state == "complete")
