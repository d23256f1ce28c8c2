"""The thread that keeps one rig: it makes it safe, takes each job in turn, and books its end.

The order of these steps is what makes a crash at any instant harmless. A job is marked active
before its process gets orders, and stays so until the rig is safe and its fate is stored.
"""

import logging
import sqlite3
import threading
from contextlib import suppress

from filelock import Timeout

from thermiv.daemon.alerts import Alert
from thermiv.daemon.service.jobs.fate import fate_of
from thermiv.daemon.service.jobs.handover import Ending, Handover
from thermiv.daemon.service.rigs.attendant import Attendant
from thermiv.daemon.service.rigs.securing import is_bench, raise_alarm, secure
from thermiv.daemon.service.runs.library import Library
from thermiv.daemon.service.shapes.rigs import Rig, RigState
from thermiv.daemon.service.shared import Shared

_LOOK_S, _RETRY_S, _BUSY_RETRY_S = 1.0, 5.0, 10.0

_log = logging.getLogger(__name__)


class Keeper:
    def __init__(self, name: str, shared: Shared, library: Library) -> None:
        self.name, self._shared, self._library, self._jobs = name, shared, library, shared.jobs
        self.attendant = Attendant(name, shared, library, self.announce)
        self.wake = threading.Event()
        self.switching_off = threading.Lock()
        self.thread = threading.Thread(target=self._work, name=f"rig {name}", daemon=True)
        self._handover = Handover(shared.home.state, name)
        self._securing = True
        self._warning: str | None = None
        # Kept until the job's fate is stored, which a full disk may put off for long.
        self._heard: Ending | None = None
        self._alerted: Alert | None = None

    def view(self) -> Rig:
        with self._jobs.transaction():
            hold, job = self._jobs.holds.get(self.name), self._jobs.occupant(self.name)
            run_id = job["run_id"] if job else self._jobs.last_run(self.name)
            queued = len(self._jobs.queued(self.name))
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
            is_bench=is_bench(self._shared.home, self.name),
            hold=hold,
            warning=self._warning,
            job=job["id"] if job else None,
            run_id=run_id,
            queued=queued,
            progress=self.attendant.live.progress,
        )

    def announce(self) -> None:
        # In turn with every change, so that no stale view is announced after a newer one.
        with self._jobs.transaction():
            self._shared.events.add("rig", self.view())

    def abort(self, job: int, reason: str) -> None:
        self.attendant.tell({"do": "abort", "reason": reason})
        self._jobs.change(job, request="abort")

    def stop(self) -> None:
        self.wake.set()
        self.attendant.dismiss()

    def _work(self) -> None:
        stopping = self._shared.stopping
        while not stopping.is_set():
            try:
                self._recover()
                self.wake.clear()
                while not stopping.is_set():
                    if not self._take_a_job() and not stopping.is_set():
                        self.wake.wait(_LOOK_S if self._jobs.queued(self.name) else None)
                    self.wake.clear()
            except sqlite3.OperationalError as error:
                self._warn(f"Its queue cannot be stored ({error}); make room on the home's disk.")
                stopping.wait(_RETRY_S)
            except Exception:
                _log.exception("The queue of %s met an error, and starts again.", self.name)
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
            self._conclude(job["id"])
            self._warning = None
        elif unconfirmed := secure(self._shared.home, self.name, "make_safe", after_crash=False):
            # Instruments that are switched off at the wall are no cause for alarm.
            self._warn(f"It could not be confirmed off. {' '.join(unconfirmed.values())}")
        self._securing = False
        self.attendant.is_still.set()
        self.announce()

    def _warn(self, warning: str) -> None:
        if warning != self._warning:
            self._warning = warning
            _log.warning("The rig %s: %s", self.name, warning)

    def _take_a_job(self) -> bool:
        with self._jobs.transaction():
            job = self._jobs.next_for(self.name)
            if job is None or not self._shared.rigs.path(self.name).exists():
                return False
            if not (runs := self._shared.home.runs).is_dir():
                self._warn(f"Its jobs wait, since the folder {runs} is gone; put it back.")
                return False
            again, self._warning = self._jobs.get(job)["request"] == "again", None
            self._handover.forget(job)
            self.attendant.prepare(job)
            self._jobs.start(job)
        _log.info("Job %d starts on %s.", job, self.name)
        self._heard = ending = self.attendant.attend(job, again=again)
        is_busy = ending is not None and ending.state == "busy"
        if self._conclude(job, still_again=again and is_busy) == "queued" and is_busy:
            self._shared.stopping.wait(_BUSY_RETRY_S)
        return True

    def _conclude(self, job: int, *, still_again: bool = False) -> str:
        """Gives the job's new state."""
        shared, ending = self._shared, self._heard or self._handover.ending(job)
        if ending is None:
            self._make_safe_after_crash()
        self.attendant.is_still.set()
        with self._jobs.transaction():
            row = self._jobs.get(job)
            self._library.note_ended(row, ending)
            has_run = (shared.home.runs / row["file"]).exists()
            most = shared.settings.queue.max_crashes
            fate = fate_of(row, ending, has_run=has_run, max_crashes=most)
            state = str(fate.columns["state"])
            if fate.alert and fate.alert != self._alerted:
                shared.alerter.send(fate.alert)
                self._alerted = fate.alert
            if fate.hold:
                self._jobs.holds.put(self.name, *fate.hold)
            self.attendant.live.come_to_rest(state)
            self._jobs.change(job, **fate.columns | ({"request": "again"} if still_again else {}))
        self._heard = self._alerted = None
        _log.info("Job %d is %s. %s", job, state, fate.columns["reason"] or "")
        self._handover.forget(job)
        return state

    def _make_safe_after_crash(self) -> None:
        """The run's guardian may have died with it."""
        self._securing = True
        self.announce()
        if unconfirmed := secure(self._shared.home, self.name, "make_safe", after_crash=True):
            raise_alarm(self._shared, self.name, unconfirmed)
        self._securing = False
