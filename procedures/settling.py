"""Waits until the stage, and the device on it, are at a temperature."""

import math
from collections import deque
from contextlib import closing
from statistics import linear_regression

from thermiv.constants import celsius
from thermiv.drivers.control.loop import Sample
from thermiv.errors import RunEnded
from thermiv.procedures.hosting import RigProcedure
from thermiv.procedures.probing import CannotServe, Probe
from thermiv.procedures.settings import TemperatureSettings

_HOLD_WITHOUT_PROBE_S = 10.0
# After so many of its lags, a device has a thousandth of its step to go.
_HOLD_IN_LAGS = 7.0
# Less than this would judge the slope by the sensor's noise.
_LEAST_SLOPE_WINDOW_S = 2.0
# With neither a probe nor a given slope, the reading may move by its tolerance in this time.
_TOLERANCE_PER_S = 10.0
# With the lagging sensor this close, the block has all but arrived.
_RAMP_ENDS_K = 5.0


def hold_s(settings: TemperatureSettings, *, probing: bool) -> float:
    if settings.hold_s is not None:
        return settings.hold_s
    return 0.0 if probing else max(_HOLD_WITHOUT_PROBE_S, _HOLD_IN_LAGS * settings.device_lag_s)


def by_sensor_alone(settings: TemperatureSettings) -> str:
    if settings.device_lag_s or settings.hold_s is not None:
        return "Settling goes by the stage's sensor alone."
    return (
        "Settling goes by the stage's sensor alone, so a device that lags it by more than a few "
        "seconds is swept at the wrong temperature; give its lag as device_lag_s."
    )


class Settling:
    """The sensor is settled once inside the band for all the hold, and with a small slope."""

    def __init__(
        self, target_K: float, settings: TemperatureSettings, *, probing: bool = False
    ) -> None:
        self._target_K, self._tolerance_K = target_K, settings.tolerance_C
        self._hold_s = hold_s(settings, probing=probing)
        self._window_s = max(self._hold_s, _LEAST_SLOPE_WINDOW_S)
        self._max_slope = math.inf if probing else settings.tolerance_C / _TOLERANCE_PER_S
        if settings.slope_C_per_min is not None:
            self._max_slope = settings.slope_C_per_min / 60
        self._recent: deque[tuple[float, float]] = deque()
        self._inside_since_s: float | None = None

    def update(self, time_s: float, temperature_K: float) -> bool:
        recent = self._recent
        recent.append((time_s, temperature_K))
        while len(recent) > 2 and time_s - recent[1][0] >= self._window_s:
            recent.popleft()
        if not abs(temperature_K - self._target_K) <= self._tolerance_K:
            self._inside_since_s = None
            return False
        if self._inside_since_s is None:
            self._inside_since_s = time_s
        held = time_s - self._inside_since_s >= self._hold_s
        if not held or time_s - recent[0][0] < self._window_s:
            return False
        return abs(linear_regression(*zip(*recent, strict=True)).slope) <= self._max_slope


class SettleProcedure(RigProcedure):
    """Go to `target_K`, watching the device through `probe` if there is one.

    Afterwards `settled` says whether it got there in time, `probed` whether the device itself
    said so, and `error_K` how far the device may still be from the sensor.
    """

    target_K: float
    settings: TemperatureSettings
    probe: Probe | None = None
    settled = probed = False
    error_K = math.nan

    def execute(self) -> None:
        station, settings = self.station, self.settings
        station.control.set_target(self.target_K, (settings.ramp_C_per_min or math.inf) / 60)
        self._deadline_s = station.clock.now() + settings.timeout_s
        self._sample = station.control.latest or station.next_sample()
        if self.probe:
            try:
                self.settled = self.probed = self._on_device(self.probe)
            except CannotServe as why:
                station.report("warning", f"{why} {by_sensor_alone(settings)}")
                self.probe = None
        if not self.probe:
            self.settled = self._on_sensor()
            self.error_K = settings.tolerance_C
        if not self.settled:
            self._time_out()

    def _on_sensor(self) -> bool:
        self._restart(probing=False)
        while not self._sensor_is_settled(self.station.next_sample(), probing=False):
            if self._sample.time_s > self._deadline_s:
                return False
        return True

    def _on_device(self, probe: Probe) -> bool:
        station, tolerance_K = self.station, self.settings.tolerance_C
        self._restart(probing=True)
        arrived: deque[Sample] = deque()
        station.control.listeners.append(arrived.append)
        try:
            with closing(probe.watch(self._sample.temperature_K)) as watching:
                is_settled = False
                for _ in watching:
                    while arrived:
                        is_settled = self._sensor_is_settled(arrived.popleft(), probing=True)
                    is_late = station.clock.now() > self._deadline_s
                    if is_late or (is_settled and station.control.latest):
                        self.error_K = probe.remaining_K(
                            self._sample.temperature_K, tolerance_K, self._ramping_s
                        )
                        if self.error_K <= tolerance_K and is_settled:
                            return True
                    if is_late:
                        break
        finally:
            station.control.listeners.remove(arrived.append)
        return False

    def _restart(self, *, probing: bool) -> None:
        self._sensor = Settling(self.target_K, self.settings, probing=probing)
        self._outages = self.station.control.outages
        self._ramping_s = self.station.clock.now()

    def _sensor_is_settled(self, sample: Sample, *, probing: bool) -> bool:
        if self.station.control.outages != self._outages:
            self._restart(probing=probing)
        self._sample = sample
        is_far = abs(sample.temperature_K - self.target_K) > _RAMP_ENDS_K
        if is_far or sample.setpoint_K != self.target_K:
            self._ramping_s = sample.time_s
        return self._sensor.update(sample.time_s, sample.temperature_K)

    def _time_out(self) -> None:
        settings, read_K = self.settings, self._sample.temperature_K
        is_device = self.probe and abs(read_K - self.target_K) <= settings.tolerance_C
        complaint = (
            f"The {'device' if is_device else 'stage'} did not settle at "
            f"{celsius(self.target_K):g} °C within the time-out of {settings.timeout_s:g} s (the "
            f"sensor read {celsius(read_K):.2f} °C); start a new run with more "
            "timeout_s or tolerance_C, or "
            f"{'mount the device better' if is_device else 'run `thermiv autotune`'}."
        )
        if settings.on_timeout == "stop":
            raise RunEnded(complaint)
        self.station.report("warning", complaint)
