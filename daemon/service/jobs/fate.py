"""What becomes of a job when its process has ended."""

import time
from dataclasses import dataclass
from typing import Any

from thermiv.daemon.alerts import Alert, failure_alert
from thermiv.daemon.service.database import Row
from thermiv.daemon.service.jobs.handover import Ending
from thermiv.daemon.service.shapes.jobs import Plan
from thermiv.daemon.service.shapes.rigs import HoldKind

_CRASHED = "The run's process, or the computer, stopped without warning."
_FROM_OUTSIDE = "Its run was aborted from outside the daemon, as `thermiv off` does."


@dataclass(frozen=True)
class Fate:
    columns: dict[str, Any]
    alert: Alert | None = None
    hold: tuple[HoldKind, str] | None = None


def fate_of(job: Row, ending: Ending | None, max_crashes: int) -> Fate:
    """Without an ending, it crashed."""
    ending = ending or Ending(state="interrupted", reason=_CRASHED)
    sweeps = max(job["sweeps"], ending.sweeps)
    crashes = 0 if sweeps > job["sweeps"] else job["crashes"]
    columns = {"active": 0, "request": None, "sweeps": sweeps, "crashes": crashes}
    subject = f"Job {job['id']} ({job['name']}) on {job['rig']}"

    def over(state: str, reason: str | None) -> dict[str, Any]:
        verdict = ending.verdict
        return {
            **columns,
            "state": state,
            "reason": reason,
            "verdict": verdict,
            "ended": time.time(),
        }

    if ending.state in ("complete", "failed", "aborted"):
        alert = ending.alert or failure_alert(subject, ending.reason or "")
        if ending.is_unsafe:
            alert = Alert("tripped", alert.title, alert.text)
            return Fate(over(ending.state, ending.reason), alert, ("tripped", ending.reason or ""))
        if ending.state != "aborted":
            return Fate(over(ending.state, ending.reason), alert)
        if job["request"] == "abort":
            return Fate(over("aborted", ending.reason))
        # Whoever did that would not expect the next job to switch the rig on again.
        return Fate(over("aborted", ending.reason), alert, ("off", _FROM_OUTSIDE))

    if job["request"] == "abort":
        return Fate(over("aborted", "The job was aborted on request."))
    waits = "paused" if job["state"] == "paused" or job["request"] == "pause" else "queued"
    if ending.state == "busy":
        return Fate({**columns, "state": waits, "reason": ending.reason})
    if Plan.model_validate_json(job["plan"]).on_interrupt == "stop":
        reason = f"{ending.reason} Its campaign has on_interrupt = 'stop', so it was not resumed."
        return Fate(over("interrupted", reason), failure_alert(subject, reason))
    columns["crashes"] = crashes = crashes + (not ending.for_daemon)
    if crashes >= max_crashes:
        reason = (
            f"The run was given up, since it crashed {crashes} times without a new sweep; see the "
            f"daemon's log, then `thermiv job resume {job['id']}`. {ending.reason}"
        )
        return Fate(over("failed", reason), failure_alert(subject, reason))
    return Fate({**columns, "state": waits, "reason": ending.reason})
