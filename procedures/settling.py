"""Waits until the stage is at a temperature, and stays there."""

from collections import deque
from statistics import linear_regression

from thermiv.constants import celsius
from thermiv.errors import RunEnded
from thermiv.procedures.hosting import RigProcedure
from thermiv.procedures.settings import TemperatureSettings

# Less than this would judge the slope by the sensor's noise.
_LEAST_SLOPE_WINDOW_S = 2.0
# Unless the campaign gives a slope, the reading may move by its tolerance in this time.
_TOLERANCE_PER_S = 10.0


class Settling:
    """Settled means inside the band for all of `hold_s`, and with a small slope over that time."""

    def __init__(self, target_K: float, settings: TemperatureSettings) -> None:
        self._target_K, self._settings = target_K, settings
        self._window_s = max(settings.hold_s, _LEAST_SLOPE_WINDOW_S)
        self._max_slope = settings.tolerance_C / _TOLERANCE_PER_S
        if settings.slope_C_per_min is not None:
            self._max_slope = settings.slope_C_per_min / 60
        self._recent: deque[tuple[float, float]] = deque()
        self._inside_since_s: float | None = None

    def update(self, time_s: float, temperature_K: float) -> bool:
        recent = self._recent
        recent.append((time_s, temperature_K))
        while len(recent) > 2 and time_s - recent[1][0] >= self._window_s:
            recent.popleft()
        if not abs(temperature_K - self._target_K) <= self._settings.tolerance_C:
            self._inside_since_s = None
            return False
        if self._inside_since_s is None:
            self._inside_since_s = time_s
        held = time_s - self._inside_since_s >= self._settings.hold_s
        if not held or time_s - recent[0][0] < self._window_s:
            return False
        return abs(linear_regression(*zip(*recent, strict=True)).slope) <= self._max_slope


class SettleProcedure(RigProcedure):
    """Go to `target_K`. Afterwards `settled` says whether it got there in time."""

    target_K: float
    settings: TemperatureSettings
    settled = False

    def execute(self) -> None:
        station, settings = self.station, self.settings
        station.control.set_target(self.target_K)
        deadline_s = station.clock.now() + settings.timeout_s
        settling, outages = Settling(self.target_K, settings), station.control.outages
        while True:
            sample = station.next_sample()
            if station.control.outages != outages:
                settling, outages = Settling(self.target_K, settings), station.control.outages
            self.settled = settling.update(sample.time_s, sample.temperature_K)
            if self.settled:
                return
            if sample.time_s > deadline_s:
                break
        complaint = (
            f"The stage did not settle at {celsius(self.target_K):g} °C within the time-out of "
            f"{settings.timeout_s:g} s (it read {celsius(sample.temperature_K):.2f} °C); "
            "raise timeout_s or tolerance_C, or tune the PID."
        )
        if settings.on_timeout == "stop":
            raise RunEnded(complaint)
        station.report("warning", complaint)
