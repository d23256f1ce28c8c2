"""The control loop inside a temperature controller, which runs whether or not a host is there."""

from collections.abc import Callable

from thermiv.drivers.sim.timeline import Job, Steps, Timeline

PERIOD_S = 0.1
_SLOPE_FILTER_S = 0.5


class Regulator:
    """Calls `update` ten times a second while it runs."""

    def __init__(self, timeline: Timeline, update: Callable[[], None]) -> None:
        self._timeline, self._update = timeline, update
        self._job: Job | None = None
        self._is_running = False
        self._integral = self._slope = 0.0
        self._last: float | None = None

    def run(self, on: bool) -> None:
        if on and not self._is_running:
            self._integral, self._slope, self._last = 0.0, 0.0, None
        self._is_running = on
        if on and not (self._job and self._job.active):
            self._job = Job(self._timeline, self._ticks()).start()

    def output(
        self,
        target: float,
        reading: float,
        gains: tuple[float, float, float],
        span: tuple[float, float],
    ) -> float:
        """`gains` multiply the error, its integral and its slope. No wind-up past `span`."""
        if self._last is not None:
            slope = (reading - self._last) / PERIOD_S
            self._slope += (slope - self._slope) * PERIOD_S / _SLOPE_FILTER_S
        self._last = reading
        error = target - reading
        wanted = gains[0] * error + self._integral - gains[2] * self._slope
        given = min(max(wanted, span[0]), span[1])
        if (wanted - given) * error <= 0:
            self._integral += gains[1] * error * PERIOD_S
        return given

    def _ticks(self) -> Steps:
        yield PERIOD_S
        while self._is_running:
            self._update()
            yield PERIOD_S
