"""Joins the files in schedules/ to the scheduler, and the scheduler to the queue."""

import logging
import threading
from datetime import datetime
from pathlib import Path

from thermiv.daemon.alerts import failure_alert, missed_alert
from thermiv.daemon.schedules import Missed, Schedule, Scheduler, read_schedule
from thermiv.daemon.service.errors import Refused
from thermiv.daemon.service.files import tables_of, text_of
from thermiv.daemon.service.jobs.campaigns import Campaigns
from thermiv.daemon.service.jobs.queue import Queue
from thermiv.daemon.service.jobs.store import OPEN
from thermiv.daemon.service.shapes.common import Toml
from thermiv.daemon.service.shapes.jobs import Submission
from thermiv.daemon.service.shapes.schedules import Miss, StoredSchedule
from thermiv.daemon.service.shared import Shared
from thermiv.settings import Document

_MISSES_KEPT, _MISSES_SHOWN = 1000, 20

_log = logging.getLogger(__name__)


class Schedules:
    def __init__(self, shared: Shared, campaigns: Campaigns, queue: Queue) -> None:
        self._shared, self._shelf, self._database = shared, shared.schedules, shared.database
        self._campaigns, self._queue = campaigns, queue
        self._texts: dict[str, str] = {}
        self._schedules: dict[str, Schedule] = {}
        self._errors: dict[str, str] = {}
        self._turn = threading.Lock()
        self.scheduler = Scheduler(
            enqueue=self._enqueue,
            is_pending=self._is_pending,
            record_missed=self._record_missed,
            load=self._load,
            store=self._store,
        )

    def reload(self) -> None:
        """A file that cannot be used is reported, and spares the others."""
        with self._turn:
            texts = {name: self._shelf.text(name) for name in self._shelf.names()}
            if texts == self._texts:
                return
            changed = {name for name, _ in texts.items() ^ self._texts.items()}
            schedules, errors = {}, {}
            for name, text in texts.items():
                try:
                    schedules[name] = read_schedule(Document(text, self._shelf.path(name)))
                except ValueError as error:
                    errors[name] = str(error)
                    # It keeps its times, so that each fire that the mistake costs is recorded.
                    if name in self._schedules:
                        schedules[name] = self._schedules[name]
            self._texts, self._schedules, self._errors = texts, schedules, errors
            self.scheduler.set_schedules(schedules)
        for name in changed & errors.keys():
            _log.error("%s", errors[name])
            alert = failure_alert(f"The schedule {name}", errors[name], topic=f"schedule {name}")
            self._shared.alerter.send(alert)
        for name in changed:
            self._shared.events.add("schedule", {"name": name})

    def all(self) -> list[StoredSchedule]:
        self.reload()
        return [self._shown(name, text) for name, text in self._texts.items()]

    def get(self, name: str) -> StoredSchedule:
        self._shelf.existing(name)
        self.reload()
        return self._shown(name, self._texts.get(name, ""))

    def put(self, name: str, given: Toml) -> StoredSchedule:
        text = text_of(given)
        try:
            schedule = read_schedule(Document(text, Path(self._shelf.path(name).name)))
        except ValueError as error:
            raise Refused(str(error), getattr(error.__context__, "key", None)) from None
        self._campaigns.check(self._submission(schedule))
        self._shelf.write(name, text)
        return self.get(name)

    def delete(self, name: str) -> None:
        self._shelf.delete(name)
        self.reload()
        for table in ("last_fires", "misses"):
            self._database.rows(f"DELETE FROM {table} WHERE schedule = ?", name)

    def _shown(self, name: str, text: str) -> StoredSchedule:
        misses = "SELECT * FROM misses WHERE schedule = ? ORDER BY id DESC LIMIT ?"
        return StoredSchedule(
            name=name,
            toml=text,
            tables=tables_of(text),
            error=self._error(name, text),
            next_fire=None if name in self._errors else self.scheduler.next_fire(name),
            last_job=self._database.rows("SELECT max(id) FROM jobs WHERE schedule = ?", name)[0][0],
            missed=[Miss(**row) for row in self._database.rows(misses, name, _MISSES_SHOWN)],
        )

    def _error(self, name: str, text: str) -> str | None:
        """Its rig or campaign may have gone since, which should show before it next fires."""
        try:
            self._submission(read_schedule(Document(text, self._shelf.path(name))))
        except ValueError as error:
            return str(error)
        return None

    def _submission(self, schedule: Schedule) -> Submission:
        self._shared.rigs.existing(schedule.rig)
        self._shared.campaigns.existing(schedule.campaign)
        return Submission(rig=schedule.rig, campaign=schedule.campaign, priority=schedule.priority)

    def _enqueue(self, name: str, schedule: Schedule, due: datetime) -> None:
        if error := self._errors.get(name):
            raise Refused(error)
        # A crash may have come between queueing a fire and noting that it is done.
        fire = "SELECT 1 FROM jobs WHERE schedule = ? AND due = ?"
        if not self._database.row(fire, name, due.timestamp()):
            self._queue.submit(self._submission(schedule), name, due.timestamp())
            self._shared.events.add("schedule", {"name": name})

    def _is_pending(self, name: str, due: datetime) -> bool:
        statement = f"SELECT 1 FROM jobs WHERE state IN {OPEN} AND +schedule = ? AND due != ?"
        return self._database.row(statement, name, due.timestamp()) is not None

    def _record_missed(self, missed: Missed) -> None:
        name = missed.schedule
        self._shared.alerter.send(missed_alert(missed))
        with self._database.transaction():
            self._database.insert("misses", {**vars(missed), "due": missed.due.timestamp()})
            self._database.rows(
                "DELETE FROM misses WHERE id IN "
                "(SELECT id FROM misses WHERE schedule = ? ORDER BY id DESC LIMIT -1 OFFSET ?)",
                *(name, _MISSES_KEPT),
            )
        self._shared.events.add("schedule", {"name": name})

    def _load(self, name: str) -> datetime | None:
        row = self._database.row("SELECT iso_time FROM last_fires WHERE schedule = ?", name)
        return datetime.fromisoformat(row[0]) if row else None

    def _store(self, name: str, fire: datetime | None) -> None:
        if fire:
            self._database.rows("REPLACE INTO last_fires VALUES (?, ?)", name, fire.isoformat())
        else:
            self._database.rows("DELETE FROM last_fires WHERE schedule = ?", name)
