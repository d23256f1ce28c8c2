"""How a run is getting on, for whoever is watching."""

import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from thermiv.drivers.control.loop import Sample
from thermiv.result import Result

# How the reason of a run that a guard ended begins.
TRIPPED = "Safety trip: "


@dataclass(frozen=True)
class Status:
    activity: str
    taken: int
    planned: int
    sample: Sample | None
    time_left_s: float
    fits: Mapping[str, Result]
    results: Mapping[str, Result]
    paused: bool = False


class Timekeeper:
    """Real time left: the plan's estimate, corrected by how the steps so far have gone."""

    def __init__(self, step_durations_s: Sequence[float], taken: Collection[int]) -> None:
        self._steps_s = step_durations_s
        self._left_s = sum(step_durations_s) - sum(step_durations_s[n - 1] for n in taken)
        self._done_s, self._pace = 0.0, 1.0
        self._began = self._last_step_at = time.monotonic()

    def step_done(self, number: int) -> None:
        self._last_step_at = time.monotonic()
        self._done_s += self._steps_s[number - 1]
        self._left_s -= self._steps_s[number - 1]
        self._pace = (self._last_step_at - self._began) / self._done_s

    def time_left_s(self) -> float:
        return max(self._pace * self._left_s - (time.monotonic() - self._last_step_at), 0.0)
