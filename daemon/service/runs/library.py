"""Finds runs in the index, and has helpers read them."""

import json
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from thermiv.daemon.service.database import Row, where
from thermiv.daemon.service.errors import NotFound
from thermiv.daemon.service.jobs.handover import Ending
from thermiv.daemon.service.processes.helper import Helper
from thermiv.daemon.service.runs.index import RunIndex
from thermiv.daemon.service.shapes.rigs import Progress
from thermiv.daemon.service.shapes.runs import RunHeading, RunPage
from thermiv.daemon.service.shared import Shared
from thermiv.errors import InputError

_ROWS = "SELECT *, (SELECT id FROM jobs WHERE jobs.file = runs.file) AS job FROM runs"
_READ_AHEAD_SWEEPS = 100
_DOWNLOAD_S = 3600


class Library:
    def __init__(self, shared: Shared) -> None:
        self._shared, self._database, self._home = shared, shared.database, shared.home
        self.index = RunIndex(shared)
        self.reader = Helper(self._home.runs, "reading a run", 300)
        self._exporter = Helper(self._home.runs, "exporting a run", 300)
        self.helpers = [self.reader, self._exporter, self.index.helper]

    def search(self, conditions: dict[str, Any], limit: int, offset: int) -> RunPage:
        """Newest first."""
        clause, values = where(conditions)
        found = f"WHERE started IS NOT NULL AND {clause}"
        total = self._database.rows(f"SELECT count(*) FROM runs {found}", *values)[0][0]
        order = "ORDER BY started DESC, id DESC"
        page = f"SELECT id FROM runs {found} {order} LIMIT ? OFFSET ?"
        rows = self._database.rows(f"{_ROWS} WHERE id IN ({page}) {order}", *values, limit, offset)
        runs = [RunHeading(**json.loads(row["heading"]), **self._identity(row)) for row in rows]
        return RunPage(runs=runs, total=total, unindexed=self.index.unindexed)

    def path(self, run: int) -> Path:
        path = self._home.runs / self.row(run)["file"]
        if not path.is_file() or not path.resolve().is_relative_to(self._home.runs.resolve()):
            raise NotFound(f"The file of run {run} is no longer in {self._home.runs}.")
        return Path(path)

    def read(self, run: int, task: str, **arguments: Any) -> dict[str, Any]:
        path, cache = str(self.path(run)), str(self._home.cache)
        return dict(self.reader.call(task, path=path, cache=cache, **arguments))

    def summary(self, run: int) -> dict[str, Any]:
        return self.read(run, "summary") | self._identity(self.row(run))

    def download(self, run: int, kind: str) -> tuple[Path, bool]:
        """The file, and whether it was made for this once."""
        path = self.path(run)
        stored = {"hdf5": path, "report": path.with_suffix(".html")}.get(kind)
        if stored and not path.with_name(f"{path.name}.parts").exists():
            with suppress(OSError):
                if not stored.is_symlink() and stored.stat().st_mtime >= path.stat().st_mtime:
                    return stored, False
        out = self._home.cache / f"download-{uuid.uuid4().hex}{'.html' * (kind == 'report')}"
        cache = str(self._home.cache)
        self._exporter.call("export", path=str(path), cache=cache, kind=kind, out=str(out))
        return out, True

    def tidy(self) -> None:
        """Remove what was made for a download that broke off."""
        with suppress(OSError):
            for path in self._home.cache.glob("download-*"):
                if time.time() - path.stat().st_mtime > _DOWNLOAD_S:
                    path.unlink()

    def note_live(self, job: Row, progress: Progress, state: str) -> None:
        if not (self._home.runs / job["file"]).exists():
            return
        heading = {key: job[key] for key in ("rig", "name", "device", "started")}
        heading |= progress.model_dump(include={"sweeps", "planned_sweeps", "results"})
        heading |= {"state": state, "reason": None, "verdict": None}
        duration_s = time.time() - job["started"]
        run = self.index.put(job["file"], "live", {**heading, "duration_s": duration_s})
        self._shared.events.add("run", {"ids": [run]})
        if progress.sweeps // _READ_AHEAD_SWEEPS > job["sweeps"] // _READ_AHEAD_SWEEPS:
            threading.Thread(target=self._read_ahead, args=(run,), daemon=True).start()

    def note_ended(self, job: Row, ending: Ending | None) -> None:
        """At once, since the next job may take this run for its baseline."""
        if ending and ending.entry:
            run = self.index.put(job["file"], self.index.stamp(job["file"]), ending.entry)
            self._shared.events.add("run", {"ids": [run]})
        self.index.look_soon()

    def _read_ahead(self, run: int) -> None:
        """So that the first person to open a long, live run need not wait for all of it."""
        with suppress(InputError):
            path, cache = str(self.path(run)), str(self._home.cache)
            self.index.helper.call("headings", paths=[path], cache=cache)

    def row(self, run: int) -> Row:
        if row := self._database.row(f"{_ROWS} WHERE id = ? AND started IS NOT NULL", run):
            return row
        raise NotFound(f"There is no run {run}; /api/v1/runs lists them.")

    def _identity(self, row: Row) -> dict[str, Any]:
        return {"id": row["id"], "job": row["job"], "run": str(self._home.runs / row["file"])}
