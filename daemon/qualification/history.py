"""A device's parameters over its runs."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from thermiv.daemon.qualification.baselines import start_of
from thermiv.daemon.qualification.readings import setpoint_K
from thermiv.daemon.qualification.rules import worst
from thermiv.errors import InputError
from thermiv.result import Result, or_null
from thermiv.runfile import Run, open_run
from thermiv.runfile.checks import Check

# Several limits may hold one value; the tightest of each bound counts.
_TIGHTEST = {"min": max, "max": min, "marginal_min": max, "marginal_max": min, "max_drift": min}


def device_history(device: str, paths: Iterable[Path]) -> dict[str, Any]:
    """Strict JSON, oldest run first. Each run is opened whole; those of other devices are left out.

        {"device", "unreadable": [sentence],
         "runs": [{"run", "name", "started", "state", "verdict", "baseline"}],
         "parameters": [{"name": "diode.n", "temperature_K", "unit", "limits", "points": [
             {"run", "started", "sweep", "value", "sigma", "status", "verdict", "limits"}]}]}

    A parameter is one value at one set point. `temperature_K` is null for a run plugin's value,
    and for sweeps without a set point. `limits` is null, or has min, max, marginal_min,
    marginal_max, max_drift and baseline, each maybe null; a parameter's are its latest.
    """
    summaries, unreadable = [], []
    for path in paths:
        try:
            run = open_run(path)
        except InputError as error:
            unreadable.append(str(error))
            continue
        if run.setup.device == device:
            summaries.append(summarise(run))
    return {**combine(device, summaries), "unreadable": unreadable}


def summarise(run: Run) -> dict[str, Any]:
    """All that `combine` needs of one run, as JSON, for whoever would keep it in an index."""
    points = dict(_results(run))
    checks: dict[tuple[str, int], list[Check]] = {}
    for check in run.checks:
        if check.limit and (check.sweep or math.isnan(check.temperature_K)):
            checks.setdefault((check.name, check.sweep), []).append(check)
    for (name, sweep), found in checks.items():
        first = found[0]
        if not sweep and any(other == name and number for other, number in checks):
            continue  # It only stands for the sweeps that were not taken.
        status = "failed" if math.isnan(first.value) else "ok"
        point = _point(run, name, sweep, first.value, first.sigma, first.unit, status)
        point = points.setdefault((name, sweep), point)
        point.update(verdict=worst(check.verdict for check in found), limits=_limits(found))
    return {
        "run": str(run.path),
        "name": run.setup.name,
        "started": run.setup.started,
        "state": run.state,
        "verdict": run.verdict,
        "baseline": run.baseline,
        "points": list(points.values()),
    }


def combine(device: str, summaries: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """The history, from what `summarise` gave for each run."""
    runs = sorted(summaries, key=lambda run: start_of(run["started"]))
    by_name: dict[str, dict[float | None, dict[str, Any]]] = {}
    for run in runs:
        for stored in run["points"]:
            point = {"run": run["run"], "started": run["started"], **stored}
            name, at_K, unit = (point.pop(key) for key in ("name", "temperature_K", "unit"))
            empty = {"name": name, "temperature_K": at_K, "unit": "", "limits": None, "points": []}
            parameter = by_name.setdefault(name, {}).setdefault(at_K, empty)
            parameter["unit"] = unit or parameter["unit"]
            parameter["limits"] = point["limits"] or parameter["limits"]
            parameter["points"].append(point)
    return {
        "device": device,
        "runs": [{key: run[key] for key in run if key != "points"} for run in runs],
        "parameters": [
            series[at_K]
            for series in by_name.values()
            for at_K in sorted(series, key=lambda at_K: at_K or 0)
        ],
    }


def _results(run: Run) -> Iterator[tuple[tuple[str, int], dict[str, Any]]]:
    groups: list[tuple[int, Mapping[str, Result]]] = [
        *((number, run.sweeps[number].results) for number in sorted(run.sweeps)),
        (0, run.results),
    ]
    for sweep, results in groups:
        for method, result in results.items():
            for key, item in result.values.items() if result.status != "failed" else ():
                name = f"{method}.{key}"
                point = _point(run, name, sweep, item.value, item.sigma, item.unit, result.status)
                yield (name, sweep), point


def _point(
    run: Run, name: str, sweep: int, value: float, sigma: float, unit: str, status: str
) -> dict[str, Any]:
    at_K = setpoint_K(run.sweeps[sweep]) if sweep in run.sweeps else None
    return {
        "name": name,
        "temperature_K": at_K and round(at_K, 2),
        "unit": unit,
        "sweep": sweep or None,
        "value": or_null(value),
        "sigma": or_null(sigma),
        "status": status,
        "verdict": None,
        "limits": None,
    }


def _limits(checks: list[Check]) -> dict[str, float | None]:
    def known(key: str) -> list[float]:
        return [bound for check in checks if math.isfinite(bound := getattr(check, key))]

    bounds = {key: tightest(known(key), default=None) for key, tightest in _TIGHTEST.items()}
    return {**bounds, "baseline": next(iter(known("baseline")), None)}
