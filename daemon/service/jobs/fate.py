"""What becomes of a job when its process has ended."""

import time
from dataclasses import dataclass
from typing import Any

from thermiv.daemon.alerts import Alert, failure_alert
from thermiv.daemon.service.database import Row
from thermiv.daemon.service.jobs.handover import Ending
from thermiv.daemon.service.shapes.jobs import Plan
from thermiv.daemon.service.shapes.rigs import HoldKind

_NO_RUN = {"file": None}
_CRASHED = "The run's process, or the computer, stopped without warning."
_FROM_OUTSIDE = "Its run was aborted from outside the daemon, as `thermiv off` does."


@dataclass(frozen=True)
class Fate:
    columns: dict[str, Any]
    alert: Alert | None = None
    hold: tuple[HoldKind, str] | None = None


def fate_of(job: Row, ending: Ending | None, *, has_run: bool, max_crashes: int) -> Fate:
    """Without an ending, it crashed. `has_run` says whether its run file came to exist."""
    ending = ending or Ending(state="interrupted", reason=_CRASHED)
    sweeps = max(job["sweeps"], ending.sweeps)
    crashes = 0 if sweeps > job["sweeps"] else job["crashes"]
    crashes += ending.state == "interrupted" and not ending.for_daemon
    columns = {"active": 0, "request": None, "sweeps": sweeps, "crashes": crashes}
    columns |= {"verdict": ending.verdict, "reason": ending.reason} | ({} if has_run else _NO_RUN)
    over = {**columns, "ended": time.time()}
    subject = f"Job {job['id']} ({job['name']}) on {job['rig']}"

    if ending.state in ("complete", "failed", "aborted"):
        alert = ending.alert or failure_alert(subject, ending.reason or "")
        return _finished(over | {"state": ending.state}, ending, alert, job["request"] == "abort")
    if job["request"] == "abort":
        return Fate(over | {"state": "aborted", "reason": "The job was aborted on request."})
    may_resume = not has_run or Plan.model_validate_json(job["plan"]).on_interrupt == "resume"
    if ending.state != "busy" and not may_resume:
        reason = f"{ending.reason} Its campaign has on_interrupt = 'stop', so it was not resumed."
        return Fate(
            over | {"state": "interrupted", "reason": reason}, failure_alert(subject, reason)
        )
    if crashes >= max_crashes:
        reason = (
            f"The run was given up, since it crashed {crashes} times without a new sweep; see the "
            f"daemon's log, then `thermiv job resume {job['id']}`. {ending.reason}"
        )
        return Fate(over | {"state": "failed", "reason": reason}, failure_alert(subject, reason))
    # Somebody may have their hands on a paused rig, so it stays paused.
    is_paused = job["state"] == "paused" or job["request"] == "pause"
    waiting = {"state": "paused" if is_paused else "queued", "verdict": None}
    waiting |= {"request": "again"} if job["request"] == "again" else {}
    return Fate(columns | waiting | ({} if has_run else {"started": None}))


def _finished(columns: dict[str, Any], ending: Ending, alert: Alert, was_asked: bool) -> Fate:
    if ending.is_unsafe:
        trip = Alert("tripped", alert.title, alert.text)
        return Fate(columns, trip, ("tripped", ending.reason or ""))
    if ending.state != "aborted":
        return Fate(columns, alert)
    # Whoever aborted it from outside would not expect the next job to switch the rig on again.
    return Fate(columns) if was_asked else Fate(columns, alert, ("off", _FROM_OUTSIDE))
