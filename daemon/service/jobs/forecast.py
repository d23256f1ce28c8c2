"""When each job of one rig should start and end."""

from collections.abc import Sequence
from typing import NamedTuple


class Waiting(NamedTuple):
    job: int
    duration_s: float
    not_before: float


def forecast(queue: Sequence[Waiting], free_at: float) -> dict[int, tuple[float, float]]:
    """As the rig will do it: whenever it is free, the first in the queue whose time has come."""
    left, times = list(queue), {}
    while left:
        chosen = next((job for job in left if job.not_before <= free_at), None)
        chosen = chosen or min(left, key=lambda job: job.not_before)
        left.remove(chosen)
        start = max(free_at, chosen.not_before)
        free_at = start + chosen.duration_s
        times[chosen.job] = (start, free_at)
    return times
