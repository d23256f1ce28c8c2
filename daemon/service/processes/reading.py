"""Reads runs for the API."""

import math
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from thermiv.curve import Curve
from thermiv.daemon.qualification.history import combine, summarise
from thermiv.daemon.service.processes.pipes import finite
from thermiv.daemon.service.processes.remembering import recall
from thermiv.runfile import Run
from thermiv.runfile.run import curve_to_json, results_to_json

_MOST_REMARKS = 500
_MOST_POINTS_IN_A_PAGE = 500_000


def headings(paths: list[str], cache: str) -> list[dict[str, Any] | None]:
    """None for a file that is no run."""
    found: list[dict[str, Any] | None] = []
    for path in paths:
        try:
            found.append(entry_of(recall(Path(path), Path(cache))))
        except Exception:
            found.append(None)
    return found


def entry_of(run: Run) -> dict[str, Any]:
    """All that the index keeps of a run."""
    return {**_heading(run), "values": summarise(run)}


def history(device: str, summaries: list[dict[str, Any]]) -> dict[str, Any]:
    return combine(device, summaries)


def summary(path: str, cache: str) -> dict[str, Any]:
    run = recall(Path(path), Path(cache))
    return {
        **run.to_json(),
        **_heading(run),
        "remarks": [event._asdict() for event in run.events[-_MOST_REMARKS:]],
        "campaign": run.setup.campaign,
        "instruments": dict(run.setup.instruments),
    }


def curves(
    path: str, cache: str, after: int, limit: int, every: int, max_points: int
) -> dict[str, Any]:
    sweeps = recall(Path(path), Path(cache)).sweeps
    wanted = [n for n in sorted(sweeps) if n > after and (n - 1) % every == 0]
    page, points = [], 0
    for number in wanted[:limit]:
        page.append(_curve(number, sweeps[number], max_points))
        points += len(page[-1]["point_flags"])
        if points >= _MOST_POINTS_IN_A_PAGE:
            break
    return {"curves": page, "total": len(sweeps), "more": len(page) < len(wanted)}


def temperatures(path: str, cache: str, max_points: int) -> dict[str, Any]:
    """Thinned to each stretch's coldest and hottest row, so that no excursion is hidden."""
    run = recall(Path(path), Path(cache))
    log = run.log
    if len(log) > max_points:
        stretches = np.array_split(np.arange(len(log)), max_points // 2 - 1)
        values = np.nan_to_num(log["temperature_K"])
        peaks = [rows[pick(values[rows])] for rows in stretches for pick in (np.argmin, np.argmax)]
        log = log[np.unique([0, *peaks, len(log) - 1])]
    columns = {name: finite(log[name].tolist()) for name in log.dtype.names or ()}
    return {**columns, "drive_unit": run.setup.drive_unit, "total": len(run.log)}


def _heading(run: Run) -> dict[str, Any]:
    setup = run.setup
    return {
        "rig": Path(setup.rig_path.replace("\\", "/")).stem,
        "name": setup.name,
        "device": setup.device,
        "started": datetime.fromisoformat(setup.started).timestamp(),
        "state": run.state,
        "reason": run.reason,
        "verdict": run.verdict,
        "duration_s": run.duration_s,
        "sweeps": len(run.sweeps),
        "planned_sweeps": setup.planned_sweeps,
        "results": results_to_json(run.results),
    }


def _curve(number: int, curve: Curve, max_points: int) -> dict[str, Any]:
    kept = np.arange(0, len(curve), max(math.ceil((len(curve) - 1) / (max_points - 1)), 1))
    kept[-1:] = len(curve) - 1
    return {
        "number": number,
        "time_s": curve.metadata.get("time_s"),
        **curve_to_json(curve),
        "cells": curve.cells,
        "voltage_V": finite(curve.voltage[kept].tolist()),
        "current_A": finite(curve.current[kept].tolist()),
        "point_flags": curve.point_flags[kept].tolist(),
    }
