"""Checks and histories for the terminal."""

import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rich.console import Console

from thermiv.constants import celsius
from thermiv.daemon.presentation.numbers import count, format_value
from thermiv.daemon.presentation.terminal import plain, print_table
from thermiv.daemon.qualification.baselines import start_of
from thermiv.result import Value
from thermiv.runfile import Run

_MAX_ROWS, _MAX_REMARKS = 40, 12
_WORST_FIRST = ("fail", "marginal", "pass")
_REMARKABLE = ("fail", "marginal", "doubtful")


def print_checks(console: Console, run: Run) -> None:
    checks = [check.to_json() for check in run.checks]
    by_gravity = sorted(checks, key=lambda check: _WORST_FIRST.index(check["verdict"]))
    shown = checks if len(checks) <= _MAX_ROWS else by_gravity[:_MAX_ROWS]
    rows = [
        [
            check["name"],
            _celsius(check["temperature_K"]),
            _value(check, check["unit"]),
            _bounds(check, check["unit"]),
            check["verdict"],
        ]
        for check in shown
        if check["limit"]
    ]
    print_table(console, ["limit", "°C", "value", "allowed", "verdict"], rows)
    remarks = [check["message"] for check in by_gravity if check["verdict"] != "pass"]
    for remark in remarks[:_MAX_REMARKS]:
        console.print(plain(remark))
    if len(remarks) > _MAX_REMARKS or len(shown) < len(checks):
        console.print("The rest is in --json.")
    tally = Counter(check["verdict"] for check in by_gravity)
    counted = ", ".join(f"{number:,} {verdict}" for verdict, number in tally.items())
    console.print(f"Verdict: {run.verdict} ({counted})", style="bold")
    console.print()


def print_history(console: Console, history: Mapping[str, Any]) -> None:
    """The runs, then a table for each value with a row for each run, a column for each °C."""
    runs = history["runs"]
    console.print(plain(f"{history['device']}: {count(len(runs), 'run')}"), style="bold")
    dates = {run["run"]: f"{start_of(run['started']).astimezone():%Y-%m-%d %H:%M}" for run in runs}
    rows = [[dates[r["run"]], Path(r["run"]).name, r["state"], r["verdict"] or "-"] for r in runs]
    print_table(console, ["started", "run", "state", "verdict"], rows)
    for name in dict.fromkeys(parameter["name"] for parameter in history["parameters"]):
        columns = [parameter for parameter in history["parameters"] if parameter["name"] == name]
        # Of several sweeps at one temperature, the last.
        cells = [{p["run"]: _cell(p, c["unit"]) for p in c["points"]} for c in columns]
        rows = [
            [date, *(column.get(run, "-") for column in cells)]
            for run, date in dates.items()
            if any(run in column for column in cells)
        ]
        if any(column["limits"] for column in columns):
            rows.append(["allowed", *(_bounds(c["limits"] or {}, c["unit"]) for c in columns)])
        heads = [f"{_celsius(k)} °C" if (k := c["temperature_K"]) else "value" for c in columns]
        print_table(console, [name, *heads], rows)


def _cell(point: Mapping[str, Any], unit: str) -> str:
    remarks = [word for word in (point["verdict"], point["status"]) if word in _REMARKABLE]
    return " ".join([_value(point, unit), *remarks[:1]])


def _value(item: Mapping[str, Any], unit: str) -> str:
    if item["value"] is None:
        return "missing"
    return format_value(Value(item["value"], item["sigma"], unit), compact=True)


def _celsius(temperature_K: float | None) -> str:
    return "-" if temperature_K is None else f"{round(celsius(temperature_K), 2):g}"


def _bounds(limits: Mapping[str, Any], unit: str) -> str:
    def shown(key: str) -> str:
        return "" if limits.get(key) is None else format_value(Value(limits[key], math.nan, unit))

    def span(low: str, high: str) -> str:
        if low and high:
            return f"{low} to {high}"
        return f"from {low}" if low else f"up to {high}" if high else ""

    parts = [span(shown("min"), shown("max"))]
    if band := span(shown("marginal_min"), shown("marginal_max")):
        parts.append(f"pass {band}")
    if drift := shown("max_drift"):
        parts.append(f"{shown('baseline') or 'baseline'} ± {drift}")
    return ", ".join(filter(None, parts)) or "-"
