"""The thread that keeps one rig: it makes it safe, starts each job's process, and books its end.

The order of these steps is what makes a crash at any instant harmless. A job is marked active
before its process gets orders, and stays so until the rig is safe and its fate is stored.
"""

import logging
import threading
from contextlib import suppress

from filelock import Timeout

from thermiv.daemon.alerts import Alert
from thermiv.daemon.service.database import Row
from thermiv.daemon.service.files import is_name
from thermiv.daemon.service.jobs.fate import fate_of
from thermiv.daemon.service.jobs.handover import Ending, Handover, Orders
from thermiv.daemon.service.processes.pipes import Child, Message
from thermiv.daemon.service.rigs.live import Live
from thermiv.daemon.service.rigs.securing import is_bench, raise_alarm, secure
from thermiv.daemon.service.runs.library import Library
from thermiv.daemon.service.shapes.rigs import Progress, Rig, RigState
from thermiv.daemon.service.shared import Shared

_LOOK_S, _RETRY_S, _BUSY_RETRY_S = 1.0, 5.0, 15.0
_REPORT_S = 300.0
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}

_log = logging.getLogger(__name__)


class Keeper:
    def __init__(self, name: str, shared: Shared, library: Library) -> None:
        self.name, self._shared, self._library, self._jobs = name, shared, library, shared.jobs
        self.live = Live()
        self.missed_ticks = 0
        self.wake = threading.Event()
        # Clear from a job's start until its process has let go of the instruments.
        self.is_still = threading.Event()
        self.thread = threading.Thread(target=self._work, name=f"rig {name}", daemon=True)
        self._handover = Handover(shared.home.state, name)
        self._child: Child | None = None
        self._ordered = False
        self._securing = True
        self._warning: str | None = None

    def view(self) -> Rig:
        hold, job = self._jobs.hold(self.name), self._jobs.occupant(self.name)
        state: RigState = "idle" if self._shared.rigs.path(self.name).exists() else "missing"
        if self._securing:
            state = "securing"
        elif job and (job["active"] or not hold):
            state = job["state"]
        elif hold:
            state = hold.kind
        return Rig(
            name=self.name,
            state=state,
            is_bench=is_bench(self._shared, self.name),
            hold=hold,
            warning=self._warning,
            job=job and job["id"],
            run_id=job["run_id"] if job else self._jobs.last_run(self.name),
            queued=len(self._jobs.queued(self.name)),
            progress=self.live.progress,
        )

    def announce(self) -> None:
        self._shared.events.add("rig", self.view())

    def tell(self, command: Message) -> None:
        """Within a transaction. Until the process has its orders, the job's `request` speaks."""
        if self._child and self._ordered:
            self._child.send(command)

    def abort(self, job: int, reason: str) -> None:
        self.tell({"do": "abort", "reason": reason})
        self._jobs.change(job, request="abort")

    def stop(self) -> None:
        self.wake.set()
        if child := self._child:
            child.hang_up()
            if self.is_still.is_set():
                # Only its report is left, which can be made later.
                child.kill()

    def _work(self) -> None:
        stopping = self._shared.stopping
        while not stopping.is_set():
            try:
                self._recover()
                while not stopping.is_set():
                    self.wake.clear()
                    if not self._take_a_job():
                        self.wake.wait(_LOOK_S if self._jobs.queued(self.name) else None)
            except Exception:
                _log.exception("The queue of %s met an error, and starts again.", self.name)
                if child := self._child:
                    child.hang_up()
                    child.end(_REPORT_S)
                self._child = None
                stopping.wait(_RETRY_S)

    def _recover(self) -> None:
        """Deal with whatever an earlier daemon left."""
        self._securing = True
        while not self._shared.stopping.is_set():
            with suppress(Timeout), self._handover.lock.acquire(timeout=_LOOK_S):
                break
        else:
            return
        job = self._jobs.occupant(self.name)
        if job and job["active"]:
            self._conclude(job["id"], self._handover.ending(job["id"]))
        elif unconfirmed := secure(self._shared, self.name, "make_safe", after_crash=False):
            # Instruments that are switched off at the wall are no cause for alarm.
            self._warning = f"It could not be confirmed off. {' '.join(unconfirmed.values())}"
            _log.warning("The rig %s: %s", self.name, self._warning)
        self._securing = False
        self.is_still.set()
        self.announce()

    def _take_a_job(self) -> bool:
        with self._jobs.transaction():
            job = self._jobs.next_for(self.name)
            if job is None or not self._shared.rigs.path(self.name).exists():
                return False
            again = self._jobs.get(job)["request"] == "again"
            self._handover.forget(job)
            self.is_still.clear()
            self.live = self.live if self.live.job == job else Live(job)
            self.live.progress, self._warning, self._ordered = Progress(), None, False
            self._jobs.start(job)
        _log.info("Job %d starts on %s.", job, self.name)
        ending = self._host(job, again)
        self._conclude(job, ending)
        if ending and ending.state == "busy":
            self._shared.stopping.wait(_BUSY_RETRY_S)
        return True

    def _host(self, job: int, again: bool) -> Ending | None:
        home = self._shared.home
        self._child = child = Child("job", home.runs, str(home.state), self.name)
        ending = None
        if child.receive():
            ending = self._give_orders(child, job, again)
        while not ending and (news := child.receive()):
            self._hear(job, news)
            ending = Ending(**news["ending"]) if "ending" in news else None
        if ending:
            self.is_still.set()
            if ending.is_unsafe:
                self._jobs.put_hold(self.name, "tripped", ending.reason or "")
        status = child.end(0 if ending and self._shared.stopping.is_set() else _REPORT_S)
        self._child = None
        if not (ending := ending or self._handover.ending(job)):
            _log.error("The process of job %d ended with status %d.", job, status)
        return ending

    def _give_orders(self, child: Child, job: int, again: bool) -> Ending | None:
        """An ending, if it is not to begin after all."""
        home = self._shared.home
        with self._jobs.transaction():
            row = self._jobs.get(job)
            if row["request"] == "abort" or self._shared.stopping.is_set():
                child.hang_up()
                return Ending(state="busy")
            orders = Orders(
                job=job,
                name=row["name"] if is_name(row["name"]) else "campaign",
                campaign=self._jobs.campaign(job),
                rig=str(self._shared.rigs.path(self.name)),
                run=str(home.runs / row["file"]),
                cache=str(home.cache),
                baseline=self._library.baseline_for(row["device"], row["name"], row["file"]),
                again=again,
            )
            child.send(orders.model_dump())
            self._ordered = True
            if row["request"] == "pause":
                self.tell({"do": "pause"})
        return None

    def _hear(self, job: int, news: Message) -> None:
        events, before = self._shared.events, self.live.progress or Progress()
        self.live.take(news)
        for remark in news["remarks"]:
            _log.log(_LEVELS.get(remark["level"], logging.INFO), "Job %d: %s", job, remark["text"])
            events.add("log", {"rig": self.name, "job": job, **remark})
            if remark["level"] == "error":
                title, topic = f"Alarm on the rig {self.name}", f"{job} {remark['text']}"
                self._shared.alerter.send(Alert("tripped", title, remark["text"], topic))
        if progress := self.live.progress:
            self.missed_ticks += progress.missed_ticks - before.missed_ticks
        if progress and "paused" in news:
            row = self._follow(job, progress.sweeps, "paused" if news["paused"] else "running")
            is_new = (progress.sweeps, progress.fits) != (before.sweeps, before.fits)
            if is_new or row["run_id"] is None or news["paused"] != (row["state"] == "paused"):
                self._library.note_live(row, progress, news["paused"])
            if is_new:
                about = {"rig": self.name, "job": job, "run_id": self._jobs.get(job)["run_id"]}
                events.add("sweep", {**about, "sweeps": progress.sweeps})
        self.announce()

    def _follow(self, job: int, sweeps: int, state: str) -> Row:
        with self._jobs.transaction():
            row = self._jobs.get(job)
            if sweeps > row["sweeps"]:
                self._jobs.change(job, sweeps=sweeps, crashes=0)
            if state != row["state"]:
                request = "abort" if row["request"] == "abort" else None
                self._jobs.change(job, state=state, request=request)
            return row

    def _conclude(self, job: int, ending: Ending | None) -> None:
        if ending is None:
            # Its guardian may have died with it.
            self._securing = True
            self.announce()
            if unconfirmed := secure(self._shared, self.name, "make_safe", after_crash=True):
                raise_alarm(self._shared, self.name, unconfirmed)
            self._securing = False
        self.is_still.set()
        self._library.note_ended(self._jobs.get(job), ending)
        with self._jobs.transaction():
            fate = fate_of(self._jobs.get(job), ending, self._shared.settings.queue.max_crashes)
            if fate.hold:
                self._jobs.put_hold(self.name, *fate.hold)
            self._jobs.change(job, **fate.columns)
        _log.info("Job %d is %s. %s", job, fate.columns["state"], fate.columns["reason"] or "")
        if fate.alert:
            self._shared.alerter.send(fate.alert)
        self._handover.forget(job)
        if progress := self.live.progress:
            rest = {"activity": fate.columns["state"], "sample": None, "time_left_s": 0.0}
            self.live.progress = progress.model_copy(update=rest)
        self.announce()
