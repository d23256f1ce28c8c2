"""Starts a job's process, gives it its orders, and listens to it until it ends."""

import logging
import sqlite3
import threading
from collections.abc import Callable
from contextlib import suppress

from thermiv.daemon.alerts import Alert
from thermiv.daemon.service.database import Row
from thermiv.daemon.service.files import is_name
from thermiv.daemon.service.jobs.handover import Ending, Orders
from thermiv.daemon.service.processes.pipes import Child, Message
from thermiv.daemon.service.rigs.live import Live
from thermiv.daemon.service.runs.devices import chosen_baseline, earliest_run
from thermiv.daemon.service.runs.library import Library
from thermiv.daemon.service.shapes.rigs import Progress
from thermiv.daemon.service.shared import Shared

_REPORT_S = 300.0
_LEVELS = {"warning": logging.WARNING, "error": logging.ERROR}

_log = logging.getLogger(__name__)


class Attendant:
    """For one rig. `on_news` is called whenever `live` has changed."""

    def __init__(self, rig: str, shared: Shared, library: Library, on_news: Callable[[], None]):
        self._rig, self._shared, self._library, self._jobs = rig, shared, library, shared.jobs
        self._on_news = on_news
        self.live = Live()
        self.missed_ticks = 0
        # Clear from a job's start until its process has let go of the instruments.
        self.is_still = threading.Event()
        self._child: Child | None = None
        self._has_orders = False

    def prepare(self, job: int) -> None:
        self.is_still.clear()
        self.live = self.live if self.live.job == job else Live(job)
        self.live.progress, self._has_orders = Progress(), False

    def attend(self, job: int, *, again: bool) -> Ending | None:
        """None if it died without a word."""
        home, stopping = self._shared.home, self._shared.stopping
        self._child = child = Child("job", home.runs, str(home.state), self._rig)
        ending = None
        try:
            if child.receive():
                ending = self._give_orders(child, job, again)
            while not ending and (news := child.receive()):
                # Progress that a full disk cannot store is no reason to miss the run's ending.
                with suppress(sqlite3.OperationalError):
                    self._hear(job, news)
                ending = Ending(**news["ending"]) if "ending" in news else None
            if ending:
                self.is_still.set()
                if ending.is_unsafe:
                    self._jobs.holds.put(self._rig, "tripped", ending.reason or "")
        finally:
            if not ending:
                child.hang_up()
            status = child.end(0 if ending and stopping.is_set() else _REPORT_S)
            self._child = None
        if not ending:
            _log.error("The process of job %d ended with status %d.", job, status)
        return ending

    def tell(self, command: Message) -> None:
        """Within a transaction. Until the process has its orders, the job's `request` speaks."""
        if (child := self._child) and self._has_orders:
            child.send(command)

    def dismiss(self) -> None:
        if child := self._child:
            child.hang_up()
            # Only its report is left, which can be made later.
            if self.is_still.is_set():
                child.kill()

    def _give_orders(self, child: Child, job: int, again: bool) -> Ending | None:
        """An ending, if it is not to begin after all."""
        home = self._shared.home
        with self._jobs.transaction():
            row = self._jobs.get(job)
            if row["request"] == "abort" or self._shared.stopping.is_set():
                child.hang_up()
                return Ending(state="busy")
            chosen = chosen_baseline(self._shared, row["device"])
            orders = Orders(
                job=job,
                name=row["name"] if is_name(row["name"]) else "campaign",
                campaign=self._jobs.campaign(job),
                rig=str(self._shared.rigs.path(self._rig)),
                rig_copy=str(home.last_used(self._rig)),
                run=str(home.runs / row["file"]),
                cache=str(home.cache),
                baseline=chosen or earliest_run(self._shared, row["device"]),
                baseline_is_chosen=chosen is not None,
                again=again,
            )
            child.send(orders.model_dump())
            self._has_orders = True
            if row["request"] == "pause":
                self.tell({"do": "pause"})
        return None

    def _hear(self, job: int, news: Message) -> None:
        events, before = self._shared.events, self.live.progress or Progress()
        if news["trip"]:
            # Now, since the process may yet die before it has told its ending.
            self._jobs.holds.put(self._rig, "tripped", news["trip"])
        self.live.take(news)
        for remark in news["remarks"]:
            _log.log(_LEVELS.get(remark["level"], logging.INFO), "Job %d: %s", job, remark["text"])
            events.add("log", {"rig": self._rig, "job": job, **remark})
            if remark["level"] == "error":
                title, topic = f"Alarm on the rig {self._rig}", f"{job} {remark['text']}"
                self._shared.alerter.send(Alert("tripped", title, remark["text"], topic))
        if "progress" in news and (progress := self.live.progress):
            self.missed_ticks += progress.missed_ticks - before.missed_ticks
            state = "paused" if news["paused"] else "running"
            was = self._follow(job, progress.sweeps, state)
            is_new = (progress.sweeps, progress.fits) != (before.sweeps, before.fits)
            if is_new or was["run_id"] is None or was["state"] != state or not before.ticks:
                self._library.note_live(was, progress, state)
            if is_new:
                about = {"rig": self._rig, "job": job, "run_id": self._jobs.get(job)["run_id"]}
                events.add("sweep", {**about, "sweeps": progress.sweeps})
        self._on_news()

    def _follow(self, job: int, sweeps: int, state: str) -> Row:
        """Gives the job as it was."""
        with self._jobs.transaction():
            row = self._jobs.get(job)
            if sweeps > row["sweeps"]:
                self._jobs.change(job, sweeps=sweeps, crashes=0)
            if row["request"] == "again":
                self._jobs.change(job, state=state, request=None)
            elif state != row["state"]:
                is_done = state == "paused" and row["request"] == "pause"
                self._jobs.change(job, state=state, request=None if is_done else row["request"])
            return row
