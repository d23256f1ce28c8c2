"""Keeps the table of runs true to runs/, whoever puts files there or takes them away."""

import json
import logging
import os
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from thermiv.daemon.service.processes.helper import Helper
from thermiv.daemon.service.shared import Shared
from thermiv.errors import InputError

_SUFFIXES = (".h5", ".hdf5", ".nxs")
_BATCH = 20
# The folder's own date shows most changes at no cost. The rest wait for the next full scan.
_LOOK_S, _SCAN_S = 2.0, 120.0
_COLUMNS = ("started", "name", "device", "state", "verdict")
_OURS = "SELECT file FROM jobs WHERE state IN ('running', 'paused') AND active"

_log = logging.getLogger(__name__)


class RunIndex:
    def __init__(self, shared: Shared) -> None:
        self._shared, self._database, self._folder = shared, shared.database, shared.home.runs
        self.helper = Helper(self._folder, "indexing runs", 600)
        self.thread = threading.Thread(target=self._work, name="index", daemon=True)
        self.unindexed = 0
        self._wanted = threading.Event()

    def look_soon(self) -> None:
        self._wanted.set()

    def put(self, file: str, stamp: str, entry: dict[str, Any] | None) -> int:
        """Without an entry it is no run, and is remembered only so as not to be read again."""
        heading = dict(entry or {})
        values = heading.pop("values", None)
        columns = {key: heading.get(key) for key in _COLUMNS}
        columns |= {"stamp": stamp, "heading": json.dumps(heading)}
        with self._database.transaction():
            if known := self._database.row("SELECT id FROM runs WHERE file = ?", file):
                self._database.update("runs", run := int(known["id"]), columns)
            else:
                run = self._database.insert("runs", {"file": file, **columns})
            if values:
                zipped = zlib.compress(json.dumps(values).encode())
                self._database.rows("REPLACE INTO run_values VALUES (?, ?)", run, zipped)
        return run

    def stamp(self, file: str) -> str:
        return _stamp(str(self._folder / file), has_parts=True)

    def _work(self) -> None:
        seen, scanned_at = "", 0.0
        while not self._shared.stopping.is_set():
            now = _stamp(str(self._folder), has_parts=False)
            if now != seen or self._wanted.is_set() or time.monotonic() - scanned_at > _SCAN_S:
                self._wanted.clear()
                try:
                    # A file that was still being copied needs another look.
                    seen = "" if self.scan() else now
                except Exception:
                    seen = now
                    if not self._shared.stopping.is_set():
                        _log.exception("The runs could not be indexed.")
                scanned_at = time.monotonic()
            self._shared.stopping.wait(_LOOK_S)

    def scan(self) -> bool:
        """Whether anything had changed."""
        known = dict(map(tuple, self._database.rows("SELECT file, stamp FROM runs")))
        # A job's own run is entered by its keeper, who knows sooner and better.
        ours = {row[0] for row in self._database.rows(_OURS)}
        found = dict(_files(str(self._folder), ""))
        gone = [file for file in known.keys() - found.keys() - ours if known[file]]
        with self._database.transaction():
            for file in gone:
                # Only hidden: it keeps its number if it comes back, as a share does.
                self._database.rows(
                    "UPDATE runs SET started = NULL, stamp = '' WHERE file = ?", file
                )
        changed = [f for f, stamp in found.items() if known.get(f) != stamp and f not in ours]
        changed.sort(key=lambda file: int(found[file].split()[0]), reverse=True)
        for first in range(0, len(changed), _BATCH):
            self.unindexed = len(changed) - first
            if self._shared.stopping.is_set():
                break
            self._read({file: found[file] for file in changed[first : first + _BATCH]})
        self.unindexed = 0
        if gone:
            self._shared.events.add("run", {"ids": []})
        return bool(changed)

    def _read(self, stamps: dict[str, str]) -> None:
        paths = [str(self._folder / file) for file in stamps]
        try:
            headings = self.helper.call("headings", paths=paths, cache=str(self._shared.home.cache))
        except InputError:
            if self._shared.stopping.is_set():
                return
            # One damaged file can crash HDF5, and must not hide the others.
            if len(stamps) > 1:
                for file, stamp in stamps.items():
                    self._read({file: stamp})
                return
            headings = [None]
        with self._database.transaction():
            ours = {row[0] for row in self._database.rows(_OURS)}
            read = zip(stamps.items(), headings, strict=True)
            ids = [self.put(f, stamp, heading) for (f, stamp), heading in read if f not in ours]
        self._shared.events.add("run", {"ids": ids})


def _files(folder: str, prefix: str) -> Iterator[tuple[str, str]]:
    """Links are not followed, since they may lead out of the home."""
    entries = []
    with suppress(OSError), os.scandir(folder) as listing:
        entries = [entry for entry in listing if entry.name.isprintable() and entry.name[0] != "."]
    parts = {entry.name for entry in entries if entry.name.endswith(".parts")}
    for entry in entries:
        if entry.name.endswith(_SUFFIXES) and entry.is_file(follow_symlinks=False):
            if stamp := _stamp(entry.path, has_parts=f"{entry.name}.parts" in parts):
                yield prefix + entry.name, stamp
        elif entry.name not in parts and entry.is_dir(follow_symlinks=False):
            yield from _files(entry.path, f"{prefix}{entry.name}/")


def _stamp(path: str, *, has_parts: bool) -> str:
    stamp = ""
    with suppress(OSError):
        status = os.stat(path)  # noqa: PTH116 - a Path for each of 10,000 files is slow
        stamp = f"{status.st_mtime_ns} {status.st_size}"
        if has_parts:
            stamp += f" {Path(f'{path}.parts').stat().st_mtime_ns}"
    return stamp
