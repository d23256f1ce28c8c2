"""Holds the probe current on the device, and keeps what has been learnt of it in this run."""

from bisect import bisect_left
from collections.abc import Generator
from contextlib import closing

from thermiv.drivers.roles import SweepPlan
from thermiv.errors import InstrumentError
from thermiv.procedures.station import Station
from thermiv.procedures.thermometry import (
    CAUTIOUS_V_PER_K,
    LEAST_V_PER_K,
    junction_voltage,
    probe_plans,
    remaining_drift,
)

_TELLING_STEP_K = 2.0
_REST_SHARE = 0.025
# However slow a device is, its drift has died by now; what is left has another cause.
_PATIENCE_S = 1200.0
_NOISE_PATIENCE_S = 30.0


class CannotServe(Exception):
    """The device makes no thermometer. The message says why, in a sentence."""


class Probe:
    def __init__(self, station: Station, sweep: SweepPlan | None) -> None:
        self._station = station
        self._plans = probe_plans(sweep, station.source) if sweep else []
        self._plan: SweepPlan | None = None
        self._V_per_K = CAUTIOUS_V_PER_K
        self._times_s: list[float] = []
        self._volts: list[float] = []
        self._start_K = 0.0
        self._asked_since_s: float | None = None

    def watch(self, sensor_K: float) -> Generator[None, None, None]:
        """Yield after each new reading. The source is off once this is closed."""
        if not self._plans:
            raise CannotServe("The campaign has no forward sweep within which to probe the device.")
        station, self._asked_since_s = self._station, None
        for plan in self._plans:
            self._plan, self._times_s, self._volts = plan, [], []
            with closing(station.source.watch(plan, station.checkpoint)) as batches:
                for readings in batches:
                    if (volts := junction_voltage(readings, plan)) is None:
                        break
                    if not self._volts:
                        latest = station.control.latest
                        self._start_K = latest.temperature_K if latest else sensor_K
                    self._times_s.append(station.clock.now())
                    self._volts.append(volts)
                    yield
                    # The slower the device, the less often it needs a look.
                    station.wait(max((self._times_s[-1] - self._times_s[0]) * _REST_SHARE - 0.3, 0))
        raise CannotServe("The device takes no probe current within the sweep's voltage.")

    def remaining_K(self, sensor_K: float, tolerance_K: float, since_s: float) -> float:
        """How far the device may still have to go. `since_s` is when the block's ramp ended."""
        first = min(bisect_left(self._times_s, since_s), len(self._times_s) - 1)
        drift = remaining_drift(self._times_s[first:], self._volts[first:])
        self._asked_since_s = self._asked_since_s or self._times_s[-1]
        waited_s = self._times_s[-1] - self._asked_since_s
        step_K = sensor_K - self._start_K
        # Only a drift that has died away shows the whole of the device's answer to the step.
        if abs(step_K) > _TELLING_STEP_K and drift.left_V < tolerance_K * max(
            self._V_per_K, (self._volts[0] - self._volts[-1]) / step_K
        ):
            shown_V_per_K = (self._volts[0] - self._volts[-1]) / step_K
            if shown_V_per_K < LEAST_V_PER_K:
                raise CannotServe("The device's voltage does not fall with temperature.")
            self._V_per_K = shown_V_per_K
        if drift.noise_V > 2 * tolerance_K * self._V_per_K and waited_s > _NOISE_PATIENCE_S:
            raise CannotServe("The device's voltage is too noisy to tell its temperature by.")
        if waited_s > _PATIENCE_S:
            raise CannotServe("The device's voltage goes on drifting at a steady temperature.")
        return drift.left_V / self._V_per_K

    def warmed_K(self) -> float:
        """How much warmer the junction is now than when it was last watched. 0 if unknown."""
        assert self._plan
        try:
            # With no checkpoint and no retry: the sweep in hand must not be lost for this.
            volts = junction_voltage(self._station.source.sweep(self._plan), self._plan)
        except InstrumentError:
            volts = None
        return 0.0 if volts is None else (self._volts[-1] - volts) / self._V_per_K
