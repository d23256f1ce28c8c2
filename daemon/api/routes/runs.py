"""Runs, which a request knows by number and never by path."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from thermiv.daemon.api.routes.common import Daemon, Id, Limit, Offset, Text
from thermiv.daemon.service.shapes.common import Moment, Verdict, seconds_of
from thermiv.daemon.service.shapes.runs import (
    CurvePage,
    RunPage,
    RunState,
    RunSummary,
    TemperatureLog,
)

router = APIRouter(prefix="/runs", tags=["runs"])

MaxPoints = Annotated[int, Query(ge=4, le=200_000, description="Longer ones are thinned.")]

_DOWNLOADS = {
    "hdf5": (".h5", "application/x-hdf5"),
    "csv": (".csv", "text/csv"),
    "results": ("-results.csv", "text/csv"),
    "spice": (".lib", "text/plain"),
    "report": (".html", "text/html"),
}


@router.get("")
def list_runs(
    daemon: Daemon,
    device: Text = None,
    search: Annotated[
        str | None, Query(max_length=200, description="Part of the device's or campaign's name.")
    ] = None,
    verdict: Verdict | None = None,
    state: RunState | None = None,
    since: Moment | None = None,
    until: Moment | None = None,
    limit: Limit = 50,
    offset: Offset = 0,
) -> RunPage:
    """Newest first."""
    conditions = {
        "device = ?": device,
        "instr(casefold(device || char(10) || name), ?)": search.casefold() if search else None,
        "verdict = ?": verdict,
        "state = ?": state,
        "started >= ?": seconds_of(since),
        "started < ?": seconds_of(until),
    }
    return daemon.library.search(conditions, limit, offset)


@router.get("/{run}")
def get_run(daemon: Daemon, run: Id) -> RunSummary:
    """Its state and all its results, of a live run too."""
    return RunSummary(**daemon.library.summary(run))


@router.get("/{run}/curves")
def get_curves(
    daemon: Daemon,
    run: Id,
    after: Annotated[Offset, Query(description="Only sweeps with a higher number.")] = 0,
    limit: Limit = 100,
    every: Annotated[int, Query(ge=1, le=100_000, description="Sweeps 1, 1 + every, ...")] = 1,
    max_points: MaxPoints = 500,
) -> CurvePage:
    choice = {"after": after, "limit": limit, "every": every, "max_points": max_points}
    return CurvePage(**daemon.library.read(run, "curves", **choice))


@router.get("/{run}/temperatures")
def get_temperatures(daemon: Daemon, run: Id, max_points: MaxPoints = 2000) -> TemperatureLog:
    """Thinning keeps the coldest and the hottest reading of each stretch."""
    return TemperatureLog(**daemon.library.read(run, "temperatures", max_points=max_points))


@router.get(
    "/{run}/download/{kind}",
    response_class=FileResponse,
    responses={200: {"content": {media: {} for _, media in _DOWNLOADS.values()}}},
)
def download_run(
    daemon: Daemon, run: Id, kind: Literal["hdf5", "csv", "results", "spice", "report"]
) -> FileResponse:
    """`csv` has the readings, and `results` the fitted values. A live run comes as it stands."""
    suffix, media = _DOWNLOADS[kind]
    name = daemon.library.path(run).stem + suffix
    path, is_temporary = daemon.library.download(run, kind)
    afterwards = BackgroundTask(path.unlink) if is_temporary else None
    return FileResponse(path, filename=name, media_type=media, background=afterwards)
