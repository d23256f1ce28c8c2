"""The commands on a daemon's jobs."""

import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from thermiv.daemon.cli import fleet
from thermiv.daemon.cli.clients import HomeDir, Token, Url, client_for, print_rows
from thermiv.daemon.cli.common import ENDED_EARLY, FAILED_LIMITS, Json, print_json, say

if TYPE_CHECKING:
    from thermiv.daemon.api.client import Client

app = typer.Typer()
job_app = typer.Typer(no_args_is_help=True, help="Steer one of the daemon's jobs.")
app.add_typer(job_app, name="job")
app.add_typer(fleet.app)


JobId = Annotated[int, typer.Argument(metavar="ID", help="The job's number.")]

Job = dict[str, Any]

_PATIENCE_S = 10.0


@app.command()
def submit(
    campaign: Annotated[
        str, typer.Argument(metavar="CAMPAIGN", help="A file, or the name of a stored campaign.")
    ],
    rig: Annotated[str, typer.Option("--rig", metavar="NAME", help="One of the daemon's rigs.")],
    wait: Annotated[bool, typer.Option("--wait", help="Return when the job has ended.")] = False,
    priority: Annotated[int, typer.Option(metavar="N", help="Higher goes first.")] = 0,
    not_before: Annotated[
        str | None, typer.Option(metavar="ISO", help="Such as 2027-03-01T22:00.")
    ] = None,
    home: HomeDir = None,
    url: Url = None,
    token: Token = None,
    as_json: Json = False,
) -> None:
    """Put a campaign in the daemon's queue."""
    from thermiv.daemon.schedules.settings import parse_time

    path = Path(campaign)
    is_file = path.suffix == ".toml" or path.name != campaign or path.is_file()
    earliest = parse_time(not_before) if not_before else None
    with client_for(home, url, token) as client:
        given = path if is_file else campaign
        job = client.submit(given, rig, priority=priority, not_before=earliest)
        for warning in job["warnings"]:
            say(f"Warning: {warning}")
        if wait:
            job = _follow(client, job)
    _print_job(job, as_json)
    if wait and job["state"] != "complete":
        say(job["reason"] or f"The job was {job['state']}.")
        raise typer.Exit(ENDED_EARLY)
    if wait and job["verdict"] == "fail":
        raise typer.Exit(FAILED_LIMITS)


def _follow(client: "Client", job: Job) -> Job:
    said = [""]

    def tell(now: Job) -> None:
        if not now["ended"] and (line := _line(now, with_times=False)) != said[0]:
            say(line)
            said[0] = line

    try:
        return client.wait(job["id"], on_look=tell)
    except KeyboardInterrupt:
        say(f"Job {job['id']} goes on; `thermiv job abort {job['id']}` ends it.")
        raise typer.Exit(ENDED_EARLY) from None


@app.command()
def jobs(
    limit: Annotated[int, typer.Option(metavar="N", help="How many of the newest.")] = 1000,
    home: HomeDir = None,
    url: Url = None,
    token: Token = None,
    as_json: Json = False,
) -> None:
    """List the daemon's jobs."""
    with client_for(home, url, token) as client:
        found = client.jobs(limit=limit)
        held = [] if as_json else [rig for rig in client.rigs() if rig["hold"]]
    if as_json:
        print_json(found)
        return
    rows = [
        [
            *(job[key] for key in ("id", "rig", "name", "device", "state", "verdict")),
            f"{job['sweeps']}/{job['planned_sweeps']}",
            _when(job["started"]) or _when(job["estimated_start"], "~"),
            _when(job["ended"]) or _when(job["estimated_end"], "~"),
        ]
        for job in found
    ]
    headers = ["id", "rig", "campaign", "device", "state", "verdict", "sweeps", "start", "end"]
    print_rows(headers, rows, "There are no jobs; `thermiv submit` queues one.")
    for rig in held:
        say(f"{rig['name']} takes no job until `thermiv rig clear`. {rig['hold']['reason']}")


def _steering(verb: str, about: str, is_done: Callable[[Job], bool]) -> None:
    @job_app.command(verb, help=about)
    def command(
        job: JobId,
        home: HomeDir = None,
        url: Url = None,
        token: Token = None,
        as_json: Json = False,
    ) -> None:
        with client_for(home, url, token) as client:
            found = client.job(job) if verb == "show" else getattr(client, verb)(job)
            deadline = time.monotonic() + _PATIENCE_S
            while not (is_done(found) or found["ended"]) and time.monotonic() < deadline:
                time.sleep(0.1)
                found = client.job(job)
        _print_job(found, as_json)
        if found["reason"] and not as_json:
            say(found["reason"])


_steering("show", "Show how a job stands.", lambda job: True)
_steering("pause", "Pause a job: source off, temperature held.", lambda job: not job["request"])
_steering(
    "resume", "End a pause, or finish a run that ended early.", lambda j: j["state"] != "paused"
)
_steering("abort", "End a job, with all outputs off and its sweeps kept.", lambda job: False)
_steering("cancel", "Take a job that has not started out of the queue.", lambda job: True)


def _print_job(job: Job, as_json: bool) -> None:
    if as_json:
        print_json(job)
    else:
        print(_line(job, with_times=True))


def _line(job: Job, *, with_times: bool) -> str:
    line = f"Job {job['id']} on {job['rig']} is {job['state']}"
    if job["request"]:
        line += f" (to {job['request']})"
    if job["started"]:
        line += f", with {job['sweeps']} of {job['planned_sweeps']} sweeps"
    if job["verdict"]:
        line += f" and the verdict {job['verdict']}"
    if job["state"] == "queued" and not job["estimated_start"]:
        line += ", but its rig is paused or held; see `thermiv rigs`"
    elif with_times and job["estimated_end"]:
        line += f", and should end about {_when(job['estimated_end'])}"
    return f"{line}: {job['run']}" if job["ended"] and job["run_id"] else f"{line}."


def _when(iso: str | None, mark: str = "") -> str:
    return f"{mark}{datetime.fromisoformat(iso).astimezone():%b %d %H:%M}" if iso else ""
