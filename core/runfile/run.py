"""What a run holds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Curve
from thermiv.result import Result, or_null
from thermiv.runfile.checks import Check

State = Literal["running", "paused", "interrupted", "complete", "aborted", "failed"]

LOG_ROW = np.dtype([(name, float) for name in ("time_s", "temperature_K", "setpoint_K", "drive")])


class Event(NamedTuple):
    time_s: float
    date: str
    level: str  # info, warning or error
    text: str


@dataclass(frozen=True)
class Setup:
    """What was asked for and what measured it, fixed when the run starts."""

    name: str = ""
    device: str = ""
    started: str = ""
    planned_sweeps: int = 0
    campaign: str = ""
    campaign_path: str = ""
    rig: str = ""
    rig_path: str = ""
    drive_unit: str = ""
    instruments: Mapping[str, str] = field(default_factory=dict)
    software: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """How the run stands."""

    state: State = "running"
    reason: str | None = None
    verdict: str | None = None
    duration_s: float = 0.0
    updated: str = ""


@dataclass(frozen=True)
class Superseded:
    """The results that one later extraction replaced, and the date on which it did."""

    date: str
    sweep_results: Mapping[int, Mapping[str, Result]]
    results: Mapping[str, Result]


@dataclass
class Run:
    """A run as read from disk, whether live, interrupted or finished.

    `sweeps` holds the curves by their number, from 1. `log` is the temperature log, an array with
    the fields time_s, temperature_K, setpoint_K and drive. `superseded` holds the results that
    were computed again since, oldest first. `checks` are the grounds for the verdict, and
    `baseline` is the path of the run that drift is measured from.
    """

    path: Path
    setup: Setup = field(default_factory=Setup)
    outcome: Outcome = field(default_factory=Outcome)
    sweeps: dict[int, Curve] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)
    log: NDArray[np.void] = field(default_factory=lambda: np.empty(0, LOG_ROW))
    events: list[Event] = field(default_factory=list)
    superseded: list[Superseded] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    baseline: str | None = None

    @property
    def curves(self) -> list[Curve]:
        return [self.sweeps[number] for number in sorted(self.sweeps)]

    @property
    def state(self) -> State:
        return self.outcome.state

    @property
    def reason(self) -> str | None:
        return self.outcome.reason

    @property
    def verdict(self) -> str | None:
        return self.outcome.verdict

    @property
    def duration_s(self) -> float:
        return self.outcome.duration_s

    def to_json(self) -> dict[str, Any]:
        """The shape that `--json` prints."""
        return {
            "state": self.state,
            "reason": self.reason,
            "verdict": self.verdict,
            "duration_s": self.duration_s,
            "run": str(self.path),
            "name": self.setup.name,
            "device": self.setup.device,
            "planned_sweeps": self.setup.planned_sweeps,
            "warnings": list(dict.fromkeys(e.text for e in self.events if e.level == "warning")),
            "curves": [
                {"time_s": curve.metadata.get("time_s"), **curve_to_json(curve)}
                for curve in self.curves
            ],
            "results": results_to_json(self.results),
            "checks": [check.to_json() for check in self.checks],
            "baseline": self.baseline,
        }


def curve_to_json(curve: Curve) -> dict[str, Any]:
    return {
        "temperature_K": curve.temperature,
        "temperature_sigma_K": or_null(curve.temperature_sigma),
        "points": len(curve),
        "flags": list(curve.flags),
        "results": results_to_json(curve.results),
    }


def results_to_json(results: Mapping[str, Result]) -> dict[str, Any]:
    return {method: result.to_json() for method, result in results.items()}


def log_of(rows: Iterable[tuple[float, float, float, float]]) -> NDArray[np.void]:
    return np.array(list(rows), LOG_ROW)


def timestamp() -> str:
    """The wall clock, with its UTC offset. It labels things and never times them."""
    return datetime.now().astimezone().isoformat(timespec="milliseconds")
