"""A device over its runs, and the run that its drift is measured from."""

import json
import zlib

from thermiv.daemon.service.errors import Conflict, NotFound
from thermiv.daemon.service.runs.library import Library
from thermiv.daemon.service.shapes.common import moment_of
from thermiv.daemon.service.shapes.devices import Device, DeviceHistory
from thermiv.daemon.service.shared import Shared

_MOST_POINTS = 100_000


def list_devices(shared: Shared) -> list[Device]:
    rows = shared.database.rows(
        "SELECT device, count(*), max(started), baselines.run FROM runs LEFT JOIN baselines "
        "USING (device) WHERE started IS NOT NULL GROUP BY device ORDER BY device"
    )
    return [
        Device(device=device, runs=count, last_run=moment_of(last), baseline=baseline)
        for device, count, last, baseline in rows
    ]


def history_of(shared: Shared, library: Library, device: str, limit: int) -> DeviceHistory:
    """Over its newest runs, as many as `limit` and the size of an answer allow."""
    rows = shared.database.rows(
        "SELECT id, file, zipped_json FROM runs JOIN run_values ON run = id "
        "WHERE device = ? AND started IS NOT NULL ORDER BY started DESC LIMIT ?",
        *(device, limit + 1),
    )
    if not rows and not library.search({"device = ?": device}, 0, 0).total:
        raise NotFound(f"No run is of the device {device!r}; /api/v1/devices lists them.", "device")
    summaries, ids, points = [], {}, 0
    for run, file, zipped in rows[:limit]:
        ids[path := str(shared.home.runs / file)] = run
        summaries.append(json.loads(zlib.decompress(zipped)) | {"run": path})
        if (points := points + len(summaries[-1]["points"])) > _MOST_POINTS:
            break
    found = library.reader.call("history", device=device, summaries=summaries)
    for item in [*found["runs"], *(p for series in found["parameters"] for p in series["points"])]:
        item["run_id"] = ids[item["run"]]
    return DeviceHistory(**found, more=len(summaries) < len(rows))


def choose_baseline(shared: Shared, library: Library, run: int) -> None:
    row = library.row(run)
    if row["state"] != "complete" or not row["device"]:
        raise Conflict(f"Run {run} is unfinished or names no device; choose another.")
    shared.database.rows("REPLACE INTO baselines VALUES (?, ?)", row["device"], run)


def chosen_baseline(shared: Shared, device: str) -> str | None:
    """Even if its file is gone."""
    statement = "SELECT file FROM baselines JOIN runs ON id = run WHERE baselines.device = ?"
    row = shared.database.row(statement, device)
    return str(shared.home.runs / row["file"]) if row else None


def earliest_run(shared: Shared, device: str) -> str | None:
    """Of those that are complete."""
    row = shared.database.row(
        "SELECT file FROM runs WHERE device = ? AND state = 'complete' AND started IS NOT NULL "
        "ORDER BY started LIMIT 1",
        device,
    )
    return str(shared.home.runs / row["file"]) if row else None
