"""Opens runs quickly. HDF5 takes seconds for a thousand sweeps, so a long run is read only once.

The cache is the daemon's own, and may be emptied at any time.
"""

import hashlib
import os
import pickle
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from thermiv.runfile import Run
from thermiv.runfile.parts import Parts
from thermiv.runfile.reading import identity, mark_if_interrupted, merge, read_on

_LONG_RUN = 30
_IN_MEMORY, _ON_DISK = 12, 200
_VERSION = version("thermiv")


@dataclass
class _Known:
    identity: tuple[int, int]
    run: Run
    last_part: int
    saved_sweeps: int = 0


_known: dict[Path, _Known] = {}


def recall(path: Path, cache: Path) -> Run:
    """As `open_run`, reading only what is new."""
    was_live = Parts(path).has_writer()
    known = _known.pop(path, None)
    if not known or known.identity != identity(path):
        known = _load(path, cache)
    if known:
        known.last_part = read_on(known.run, known.last_part)
    if not known or known.identity != identity(path):
        known = _Known(identity(path), *merge(path))
    if len(known.run.sweeps) >= known.saved_sweeps + _LONG_RUN:
        _save(known, cache)
    _known[path] = known
    if len(_known) > _IN_MEMORY:
        del _known[next(iter(_known))]
    run = copy(known.run)
    mark_if_interrupted(run, was_live)
    return run


def remember_finished(run: Run, cache: Path) -> None:
    if len(run.sweeps) >= _LONG_RUN and not Parts(run.path).numbers():
        # Whatever is added to a finished run comes with a new file, or in parts that follow these.
        _save(_Known(identity(run.path), run, 0), cache)


def _place(path: Path, cache: Path) -> Path:
    key = f"{_VERSION} {list(Run.__dataclass_fields__)} {path}".encode(errors="replace")
    return cache / f"{hashlib.sha256(key).hexdigest()[:32]}.pickle"


def _load(path: Path, cache: Path) -> _Known | None:
    with suppress(Exception):
        known: _Known = pickle.loads(_place(path, cache).read_bytes())
        if known.identity == identity(path):
            return known
    return None


def _save(known: _Known, cache: Path) -> None:
    known.saved_sweeps = len(known.run.sweeps)
    place = _place(known.run.path, cache)
    with suppress(OSError):
        temporary = place.with_suffix(f".{os.getpid()}.pickle")
        temporary.write_bytes(pickle.dumps(known))
        temporary.replace(place)
        for old in sorted(cache.glob("*.pickle"), key=os.path.getmtime)[:-_ON_DISK]:
            old.unlink()
