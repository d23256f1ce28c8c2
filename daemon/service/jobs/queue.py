"""All that a person or a schedule can do with jobs."""

import json
import logging
import time
from typing import Any

from thermiv.daemon.service.database import Row
from thermiv.daemon.service.errors import Conflict, TooMany
from thermiv.daemon.service.jobs.campaigns import Campaigns
from thermiv.daemon.service.jobs.forecast import Waiting, forecast
from thermiv.daemon.service.jobs.store import OPEN
from thermiv.daemon.service.rigs.fleet import Fleet
from thermiv.daemon.service.shapes.common import moment_of, seconds_of
from thermiv.daemon.service.shapes.jobs import Job, JobChange, Submission
from thermiv.daemon.service.shared import Shared

# The year 3000, after which Windows knows no dates.
_FURTHEST_S = 32_503_680_000

_log = logging.getLogger(__name__)


class Queue:
    def __init__(self, shared: Shared, campaigns: Campaigns, fleet: Fleet) -> None:
        self._shared, self._store = shared, shared.jobs
        self._campaigns, self._fleet = campaigns, fleet

    def submit(
        self, order: Submission, schedule: str | None = None, due: float | None = None
    ) -> Job:
        self._check_room()
        text, plan = self._campaigns.check(order)
        with self._store.transaction():
            self._check_room()
            job = self._store.add(
                order.rig,
                text,
                plan,
                priority=order.priority,
                not_before=seconds_of(order.not_before),
                schedule=schedule,
                due=due,
            )
            _log.info("Job %d is queued: %s on %s.", job, plan.name, order.rig)
            return self.get(job)

    def get(self, job: int) -> Job:
        return self.shown([self._store.get(job)])[0]

    def pause(self, job: int) -> Job:
        with self._store.transaction():
            row = self._among(job, OPEN, "paused")
            if row["active"]:
                self._ask(row, "pause", request="pause" if row["state"] == "running" else None)
            else:
                self._store.change(job, state="paused")
        return self.get(job)

    def resume(self, job: int) -> Job:
        with self._store.transaction():
            row = self._among(job, (*OPEN, "interrupted", "failed", "aborted"), "resumed")
            if row["active"]:
                self._ask(row, "resume", request=None)
            elif row["state"] in OPEN:
                self._store.change(job, state="queued")
            else:
                self._check_room()
                fresh = {"reason": None, "verdict": None, "ended": None, "crashes": 0}
                # Without a run there is nothing to finish, so it waits its turn as a new job does.
                fresh |= {} if row["file"] else {"started": None}
                self._store.change(job, state="queued", request="again", **fresh)
        return self.get(job)

    def abort(self, job: int) -> Job:
        with self._store.transaction():
            row = self._among(job, OPEN, "aborted")
            if row["active"]:
                self._fleet.keeper(row["rig"]).abort(job, "The run was aborted on request.")
            else:
                reason = "The job was aborted on request."
                self._store.change(job, state="aborted", reason=reason, ended=time.time())
        return self.get(job)

    def cancel(self, job: int) -> Job:
        with self._store.transaction():
            if self._among(job, OPEN, "cancelled")["started"]:
                raise Conflict(f"Job {job} has already started; abort it instead.")
            self._store.change(job, state="cancelled", ended=time.time())
        return self.get(job)

    def change(self, job: int, change: JobChange) -> Job:
        with self._store.transaction():
            row = self._among(job, OPEN, "changed")
            if row["active"]:
                raise Conflict(f"Job {job} has its rig, so it has no place in the queue.")
            columns: dict[str, Any] = {"priority": row["priority"]}
            if change.priority is not None:
                columns["priority"] = change.priority
            if "not_before" in change.model_fields_set:
                columns["not_before"] = seconds_of(change.not_before)
            if change.position is not None:
                columns["priority"] = self._move(job, change.position, columns["priority"])
            self._store.change(job, **columns)
        return self.get(job)

    def shown(self, rows: list[Row]) -> list[Job]:
        positions: dict[int, int] = {}
        times: dict[int, tuple[float, float]] = {}
        for rig in {row["rig"] for row in rows if row["state"] in OPEN}:
            queued = self._store.queued(rig)
            positions |= {row["id"]: position for position, row in enumerate(queued, 1)}
            times |= self._forecast(rig, queued)
        return [self._job(row, positions.get(row["id"]), times.get(row["id"])) for row in rows]

    def _job(self, row: Row, position: int | None, times: tuple[float, float] | None) -> Job:
        start, end = (min(t, _FURTHEST_S) for t in times) if times else (None, None)
        stored = dict(row)
        dates = {k: moment_of(stored[k]) for k in ("not_before", "submitted", "started", "ended")}
        derived = {
            "run": row["file"] and str(self._shared.home.runs / row["file"]),
            "request": None if row["request"] == "again" else row["request"],
            "position": position,
            "estimated_start": moment_of(start),
            "estimated_end": moment_of(end),
        }
        return Job(**(stored | json.loads(row["plan"]) | dates | derived))

    def _forecast(self, rig: str, queued: list[Row]) -> dict[int, tuple[float, float]]:
        free_at, times = time.time(), {}
        if occupant := self._store.occupant(rig):
            if occupant["state"] == "paused":
                return {}
            progress = self._fleet.keeper(rig).attendant.live.progress
            if progress and progress.planned_sweeps:
                free_at += progress.time_left_s
            else:
                free_at += _left_s(dict(occupant) | json.loads(occupant["plan"]))
            times[occupant["id"]] = (occupant["started"], free_at)
        if self._store.holds.get(rig):
            return times
        waiting = [Waiting(row["id"], _left_s(row), row["not_before"] or 0) for row in queued]
        return times | forecast(waiting, free_at)

    def _move(self, job: int, position: int, priority: int) -> int:
        """Gives the nearest priority that lets it stand there."""
        row = self._among(job, ("queued",), "moved")
        if row["started"]:
            raise Conflict(f"Job {job} has begun its run, so it goes first; abort it to make way.")
        queued = self._store.queued(row["rig"])
        others = [other for other in queued if other["id"] != job and not other["started"]]
        index = max(position - (len(queued) - len(others)), 0)
        ahead, behind = others[:index], others[index:]
        self._store.put_in_order([*ahead, row, *behind])
        priority = min([priority, *(other["priority"] for other in ahead)])
        return max([priority, *(other["priority"] for other in behind)])

    def _ask(self, row: Row, command: str, request: str | None) -> None:
        if row["request"] == "abort":
            raise Conflict(f"Job {row['id']} is being aborted; wait until it has ended.")
        self._store.change(row["id"], request=request)
        self._fleet.keeper(row["rig"]).attendant.tell({"do": command})

    def _among(self, job: int, states: tuple[str, ...], verb: str) -> Row:
        row = self._store.get(job)
        if row["state"] not in states:
            raise Conflict(f"Job {job} is {row['state']}, so it cannot be {verb}.")
        return row

    def _check_room(self) -> None:
        most = self._shared.settings.queue.max_waiting
        if self._store.count_open() >= most:
            raise TooMany(f"The queue is full, with {most:,} jobs; wait, or cancel some.")


def _left_s(job: Row | dict[str, Any]) -> float:
    return float(job["duration_s"] * (1 - job["sweeps"] / max(job["planned_sweeps"], 1)))
