"""What passes between the daemon and a job's process, and must outlast either."""

from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock
from pydantic import BaseModel

from thermiv.daemon.alerts import Alert
from thermiv.daemon.service.files import write_durably

ALARM = "ALARM: "


class Orders(BaseModel):
    job: int
    name: str
    campaign: str
    rig: str
    rig_copy: str
    run: str
    cache: str
    baseline: str | None
    # By a person, so that no other run may stand in for it.
    baseline_is_chosen: bool = False
    # A person has asked for a run that failed or was aborted to go on.
    again: bool


class Ending(BaseModel):
    """`busy` means that it never began, since somebody else has the instruments."""

    state: Literal["running", "paused", "interrupted", "complete", "aborted", "failed", "busy"]
    reason: str | None = None
    verdict: str | None = None
    sweeps: int = 0
    tripped: bool = False
    # Interrupted only because the daemon went away, which is not the run's fault.
    for_daemon: bool = False
    alert: Alert | None = None
    # What the index keeps of the run.
    entry: dict[str, Any] | None = None

    @property
    def is_unsafe(self) -> bool:
        return self.tripped or ALARM in (self.reason or "")


class Handover:
    """A job's process holds its rig's `lock` while it lives. One that leaves no ending crashed."""

    def __init__(self, folder: Path, rig: str) -> None:
        self._folder = folder
        self.lock = FileLock(folder / f"rig-{rig}.lock", thread_local=False)

    def leave(self, job: int, ending: Ending) -> None:
        # On a full disk the ending still travels through the pipe.
        with suppress(OSError):
            write_durably(self._path(job), ending.model_dump_json().encode())

    def ending(self, job: int) -> Ending | None:
        with suppress(OSError, ValueError):
            return Ending.model_validate_json(self._path(job).read_bytes())
        return None

    def forget(self, job: int) -> None:
        self._path(job).unlink(missing_ok=True)

    def _path(self, job: int) -> Path:
        return self._folder / f"ending-{job}.json"
