"""What each alert says."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from thermiv.constants import celsius
from thermiv.daemon.alerts.settings import Kind

if TYPE_CHECKING:
    from thermiv.daemon.schedules import Missed

_MAX_TITLE, _MAX_LINE, _MAX_CHECKS, _MAX_RESULTS, _MAX_VALUES = 150, 400, 5, 4, 6
_VERDICTS = {"pass": "passed", "marginal": "is marginal", "fail": "is out of limits"}


@dataclass(frozen=True)
class Alert:
    """Of alerts with the same `topic`, only one is sent in each `repeat_after_s`."""

    kind: Kind
    title: str
    text: str
    topic: str = ""


def run_alert(run: Mapping[str, Any], *, rig: str = "") -> Alert:
    """For a run that has ended, from `Run.to_json()`: done, out-of-limits, tripped or failed.

    A marginal run counts as out of limits, since it too wants a look.
    """
    from thermiv.daemon.runner.status import TRIPPED

    reason, verdict = run.get("reason") or "", run.get("verdict")
    kind: Kind
    if TRIPPED in reason:
        kind, outcome = "tripped", "tripped a safety guard"
    elif run["state"] != "complete":
        kind, outcome = "failed", "failed" if run["state"] == "failed" else f"was {run['state']}"
    else:
        kind = "out-of-limits" if verdict in ("fail", "marginal") else "done"
        outcome = _VERDICTS.get(verdict or "", "is done")
    subject = " of ".join(_line(run[key], 40) for key in ("name", "device") if run.get(key))
    where = f" on {_line(rig, 40)}" if rig else ""
    return _alert(kind, f"{subject or 'A run'}{where} {outcome}", reason, *_findings(run))


def failure_alert(subject: str, reason: str, *, topic: str = "") -> Alert:
    """For what failed and left no run: a job that could not start, or a dead scheduler."""
    return _alert("failed", f"{subject} failed", reason, topic=topic)


def missed_alert(missed: "Missed") -> Alert:
    due = missed.due.isoformat(sep=" ", timespec="seconds")
    what = f"the run due {due}" if missed.count == 1 else f"{missed.count:,} runs from {due} on"
    title = f"The schedule {_line(missed.schedule, 60)} missed a run"
    topic = f"missed {missed.cause} {missed.schedule}"
    return _alert("missed", title, f"It missed {what}.", missed.reason, topic=topic)


def low_disk_alert(folder: Path, free_bytes: int) -> Alert:
    text = f"The disk of {folder} has {free_bytes / 1e6:,.0f} MB left; make room for further runs."
    return _alert("low-disk", "Low disk space", text, topic=f"low disk {folder}")


def _findings(run: Mapping[str, Any]) -> Iterator[str]:
    from thermiv.daemon.presentation.numbers import count, format_duration

    if run.get("verdict"):
        yield f"Verdict: {run['verdict']}."
    checks = run.get("checks") or []
    amiss = [c for verdict in ("fail", "marginal") for c in checks if c["verdict"] == verdict]
    for check in amiss[:_MAX_CHECKS]:
        yield f"{check['verdict']}: {check['message']}"
    if len(amiss) > _MAX_CHECKS:
        yield f"{count(len(amiss) - _MAX_CHECKS, 'more check')} did not pass."
    for method, result in list(run.get("results", {}).items())[:_MAX_RESULTS]:
        yield _result(method, result)
    curves = run.get("curves", [])
    for curve in [c for c in curves if c["results"]][-1:]:
        for method, result in list(curve["results"].items())[:_MAX_RESULTS]:
            yield _result(f"{method} at {celsius(curve['temperature_K']):.1f} °C", result)
    planned = count(run.get("planned_sweeps", len(curves)), "sweep")
    yield f"{len(curves):,} of {planned} in {format_duration(run.get('duration_s') or 0)}."
    if run.get("run"):
        yield f"Run: {run['run']}"


def _result(name: str, result: Mapping[str, Any]) -> str:
    from thermiv.daemon.presentation.numbers import format_value
    from thermiv.result import Value

    if result["status"] == "failed":
        return f"{name} failed. {' '.join(result['messages'][:1])}"
    shown = []
    for key, item in list(result["values"].items())[:_MAX_VALUES]:
        number = math.nan if item["value"] is None else item["value"]
        shown.append(f"{key} = {format_value(Value(number, item['sigma'], item['unit']))}")
    return f"{name}{' (doubtful)' if result['status'] == 'doubtful' else ''}: {', '.join(shown)}"


def _alert(kind: Kind, title: str, *lines: str, topic: str = "") -> Alert:
    text = "\n".join(_line(line, _MAX_LINE) for line in lines if line)
    return Alert(kind, _line(title, _MAX_TITLE), text, topic)


def _line(text: str, length: int) -> str:
    """Users' text can start no line or mail header of its own, and call nobody in a chat."""
    text = re.sub(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]+", " ", text).strip()
    text = re.sub(r"(@(?=everyone|here|channel|all|room)|<(?=[@!#]))", "\\1\u2060", text)
    return text if len(text) <= length else f"{text[: length - 1]}…"
