"""Jobs as they are stored. Every change is announced."""

import re
import time
from collections.abc import Callable
from datetime import datetime
from typing import Any

from thermiv.daemon.service.database import Database, Row, where
from thermiv.daemon.service.errors import NotFound
from thermiv.daemon.service.jobs.holds import Holds
from thermiv.daemon.service.shapes.jobs import Plan

OPEN = ("queued", "running", "paused")

# A run that was cut short goes on before any other begins.
_QUEUE_ORDER = "started IS NULL, priority DESC, place, id"
_WITHOUT_TEXT = (
    "jobs.id, rig, jobs.state, reason, jobs.verdict, plan, priority, place, not_before, schedule, "
    "submitted, jobs.started, ended, jobs.file, sweeps, crashes, active, request, jobs.name, "
    "jobs.device, runs.id AS run_id FROM jobs LEFT JOIN runs ON runs.file = jobs.file"
)


class JobStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.transaction = database.transaction
        self.on_job: Callable[[int], None] = lambda job: None
        self.holds = Holds(database)

    def add(self, rig: str, text: str, plan: Plan, **columns: Any) -> int:
        with self.transaction():
            last = self._database.rows("SELECT max(id) FROM jobs")[0][0] or 0
            known = {"rig": rig, "campaign": text, "name": plan.name, "device": plan.device}
            fresh = {"state": "queued", "place": last + 1, "submitted": time.time()}
            columns = {"priority": 0, **known, **fresh, "plan": plan.model_dump_json(), **columns}
            job = self._database.insert("jobs", columns)
        self.on_job(job)
        return job

    def get(self, job: int) -> Row:
        if row := self._database.row(f"SELECT {_WITHOUT_TEXT} WHERE jobs.id = ?", job):
            return row
        raise NotFound(f"There is no job {job}; `thermiv jobs` lists them.")

    def campaign(self, job: int) -> str:
        self.get(job)
        return str(self._database.rows("SELECT campaign FROM jobs WHERE id = ?", job)[0][0])

    def change(self, job: int, **columns: Any) -> None:
        self._database.update("jobs", job, columns)
        self.on_job(job)

    def search(
        self, rig: str | None, state: str | None, is_open: bool | None, limit: int, offset: int
    ) -> list[Row]:
        """The newest, after skipping `offset`, in the order of their numbers."""
        conditions = {"rig = ?": rig, "jobs.state = ?": state, f"jobs.state IN {OPEN} = ?": is_open}
        clause, values = where(conditions)
        statement = f"SELECT {_WITHOUT_TEXT} WHERE {clause} ORDER BY jobs.id DESC LIMIT ? OFFSET ?"
        return self._database.rows(statement, *values, limit, offset)[::-1]

    def queued(self, rig: str) -> list[Row]:
        return self._database.rows(
            "SELECT id, priority, place, not_before, started, sweeps, "
            "json_extract(plan, '$.duration_s') AS duration_s, "
            "json_extract(plan, '$.planned_sweeps') AS planned_sweeps "
            f"FROM jobs WHERE state = 'queued' AND rig = ? ORDER BY {_QUEUE_ORDER}",
            rig,
        )

    def put_in_order(self, jobs: list[Row]) -> None:
        for row, place in zip(jobs, sorted(row["place"] for row in jobs), strict=True):
            if row["place"] != place:
                self._database.update("jobs", row["id"], {"place": place})

    def occupant(self, rig: str) -> Row | None:
        """The job that has the rig: running, or paused in mid-run even if it has no process."""
        return self._database.row(
            f"SELECT {_WITHOUT_TEXT} WHERE jobs.state IN ('running', 'paused') AND rig = ? "
            "AND (active OR jobs.started IS NOT NULL) ORDER BY active DESC",
            rig,
        )

    def next_for(self, rig: str) -> int | None:
        if self.holds.get(rig) or self.occupant(rig):
            return None
        now = time.time()
        return next((r["id"] for r in self.queued(rig) if (r["not_before"] or 0) <= now), None)

    def start(self, job: int) -> None:
        row = self.get(job)
        words = re.sub(r"[^\w]+", "-", f"{row['name']}-{row['device']}").strip("-")[:50] or "run"
        file = row["file"] or f"{words}-{datetime.now():%Y%m%d-%H%M%S}-{job}.h5"
        started = row["started"] or time.time()
        # "again" stands until the run has been taken up, since a crash may come before that.
        request = "again" if row["request"] == "again" else None
        self.change(
            job, state="running", active=1, request=request, reason=None, file=file, started=started
        )

    def counts(self) -> list[Row]:
        return self._database.rows("SELECT rig, state, count(*) FROM jobs GROUP BY state, rig")

    def count_open(self) -> int:
        return int(self._database.rows(f"SELECT count(*) FROM jobs WHERE state IN {OPEN}")[0][0])

    def rigs_in_use(self) -> set[str]:
        rows = self._database.rows(f"SELECT DISTINCT rig FROM jobs WHERE state IN {OPEN}")
        return {row["rig"] for row in rows} | self.holds.rigs()

    def last_run(self, rig: str) -> int | None:
        row = self._database.row(
            "SELECT runs.id FROM jobs JOIN runs ON runs.file = jobs.file WHERE rig = ? "
            "ORDER BY jobs.id DESC LIMIT 1",
            rig,
        )
        return row["id"] if row else None
