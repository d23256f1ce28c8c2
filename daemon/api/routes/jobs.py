"""The queue."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import PlainTextResponse

from thermiv.daemon.api.routes.common import Daemon, Id, Limit, Offset, Text
from thermiv.daemon.service.shapes.jobs import Job, JobChange, JobState, Submission

router = APIRouter(prefix="/jobs", tags=["jobs"])


@router.get("")
def list_jobs(
    daemon: Daemon,
    rig: Text = None,
    state: JobState | None = None,
    is_open: Annotated[
        bool | None, Query(alias="open", description="Queued, running or paused.")
    ] = None,
    limit: Limit = 200,
    offset: Offset = 0,
) -> list[Job]:
    """The newest `limit` jobs after skipping `offset`, in the order of their numbers."""
    return daemon.queue.shown(daemon.shared.jobs.search(rig, state, is_open, limit, offset))


@router.post("", status_code=201)
def submit_job(daemon: Daemon, submission: Submission) -> Job:
    """Check a campaign against a rig, and queue it as it is now."""
    return daemon.queue.submit(submission)


@router.get("/{job}")
def get_job(daemon: Daemon, job: Id) -> Job:
    return daemon.queue.get(job)


@router.get("/{job}/campaign", response_class=PlainTextResponse)
def get_job_campaign(daemon: Daemon, job: Id) -> str:
    """The campaign's TOML, as submitted."""
    return daemon.shared.jobs.campaign(job)


@router.patch("/{job}")
def change_job(daemon: Daemon, job: Id, change: JobChange) -> Job:
    """Reorder or postpone a job that waits."""
    return daemon.queue.change(job, change)


@router.post("/{job}/pause")
def pause_job(daemon: Daemon, job: Id) -> Job:
    """A running job pauses with its source off and temperature held. A queued one is skipped."""
    return daemon.queue.pause(job)


@router.post("/{job}/resume")
def resume_job(daemon: Daemon, job: Id) -> Job:
    """End a pause, or queue an interrupted, aborted or failed job to finish its run."""
    return daemon.queue.resume(job)


@router.post("/{job}/abort")
def abort_job(daemon: Daemon, job: Id) -> Job:
    """End a job, with all outputs off and its sweeps kept. The rig then takes its next job."""
    return daemon.queue.abort(job)


@router.post("/{job}/cancel")
def cancel_job(daemon: Daemon, job: Id) -> Job:
    """Take a job that has not started out of the queue."""
    return daemon.queue.cancel(job)
