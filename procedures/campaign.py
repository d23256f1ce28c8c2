"""The campaign: at each temperature, settle, read it, measure, read it again, and hand on."""

import math
import time
from collections.abc import Container

from pymeasure.experiment import Procedure

from thermiv import registry
from thermiv.constants import celsius
from thermiv.curve import NOT_SETTLED, TEMPERATURE_DRIFT, Curve
from thermiv.drivers.control.loop import Sample
from thermiv.errors import InstrumentError, RunEnded, describe
from thermiv.procedures.collecting import Collector
from thermiv.procedures.contact import ADVICE, judge_contact
from thermiv.procedures.hosting import RigProcedure, host, with_parameters
from thermiv.procedures.settings import Campaign, TemperatureSettings
from thermiv.procedures.settling import SettleProcedure
from thermiv.procedures.station import Paused
from thermiv.settings import BadKey

_RECONNECT_S = 1.0
_WITHOUT_CONTROL = TemperatureSettings(points_C=[0])


def measurement_for(campaign: Campaign) -> Procedure:
    """A new instance of the procedure that measures at each temperature."""
    kind = registry.load(registry.PROCEDURES, campaign.procedure.name)
    if not (isinstance(kind, type) and issubclass(kind, Procedure)):
        raise BadKey("procedure.name", "names no PyMeasure Procedure; mend its entry point.")
    try:
        procedure = with_parameters(kind, campaign.procedure.parameters)
    except BadKey as error:
        raise error.within("procedure.parameters") from None
    procedure.plan = campaign.sweep.plan() if campaign.sweep else None
    return procedure


class CampaignProcedure(RigProcedure):
    """Emits "sweep" with (number, curve), "paused" with a bool, and "progress"."""

    campaign: Campaign
    already_taken: Container[int] = ()

    def execute(self) -> None:
        targets = self.campaign.targets_K()
        self._settings = self.campaign.temperature or _WITHOUT_CONTROL
        self._settled_at: float | None = None
        for number, target_K in enumerate(targets, 1):
            if number in self.already_taken:
                continue
            curve = self._persist(number, target_K)
            self.emit("sweep", (number, curve))
            self.emit("progress", 100 * number / len(targets))
            self._confirm_source_off()
            self._mind_contact(curve)

    def _persist(self, number: int, target_K: float | None) -> Curve:
        """One good sweep, through pauses, lost links and drift."""
        station, settings = self.station, self._settings
        failures = retakes = 0
        while True:
            try:
                settled = self._settle(target_K)
                curve, drift_K = self._measure(target_K, settled)
            except Paused:
                self._pause()
                continue
            except InstrumentError as error:
                failures += 1
                if failures > station.rig.settings.recovery.sweep_retries:
                    raise RunEnded(f"Sweep {number} failed {failures} times: {error}") from None
                station.report("warning", f"Sweep {number} will be taken again: {error}")
                self._regain_source()
                continue
            if not drift_K > settings.max_drift_C:
                return curve
            moved = f"moved {drift_K:.2f} K" if math.isfinite(drift_K) else "was not known"
            if retakes == settings.retakes:
                station.report("warning", f"The temperature {moved} in sweep {number}: flagged.")
                return curve.replace(flags=(*curve.flags, TEMPERATURE_DRIFT))
            station.report("info", f"The temperature {moved} in sweep {number}: taken again.")
            retakes += 1
            self._settled_at = None

    def _settle(self, target_K: float | None) -> bool:
        station = self.station
        if target_K is None or not station.rig.stage.controls_temperature:
            return True
        # A repeat at the same temperature need not wait out the hold again.
        if target_K == self._settled_at and station.control.outages == self._outages:
            error_K = station.next_sample().temperature_K - target_K
            if abs(error_K) <= self._settings.tolerance_C:
                return True
        station.activity = "settling"
        settle = SettleProcedure()
        settle.target_K, settle.settings = target_K, self._settings
        host(settle, station, self.emit)
        self._settled_at = target_K if settle.settled else None
        self._outages: int = station.control.outages
        return settle.settled

    def _measure(self, target_K: float | None, settled: bool) -> tuple[Curve, float]:
        """The curve, and how far the temperature moved during it."""
        station, collector = self.station, Collector()
        before = station.control.latest or station.next_sample()
        during, outages = [before], station.control.outages
        station.activity = "sweeping"
        station.control.listeners.append(during.append)
        try:
            start_s = station.clock.now()
            host(measurement_for(self.campaign), station, collector)
            end_s = station.clock.now()
            # A procedure that heeds should_stop() returns early, and that is no whole sweep.
            station.checkpoint()
            after = station.next_sample()
        finally:
            station.control.listeners.remove(during.append)
        readings = [sample.temperature_K for sample in during]
        drift_K = max(readings) - min(readings) if station.control.outages == outages else math.inf
        metadata = {"time_s": (start_s + end_s) / 2, "duration_s": end_s - start_s}
        return self._labelled(
            collector.curve(), metadata, target_K, before, after, settled
        ), drift_K

    def _labelled(
        self,
        curve: Curve,
        metadata: dict[str, float],
        target_K: float | None,
        before: Sample,
        after: Sample,
        settled: bool,
    ) -> Curve:
        temperature_K = (before.temperature_K + after.temperature_K) / 2
        flags = [judge_contact(curve), None if settled else NOT_SETTLED]
        return curve.replace(
            temperature=temperature_K if math.isfinite(temperature_K) else None,
            cells=self.campaign.cells,
            flags=[flag for flag in flags if flag],
            metadata={
                **metadata,
                "temperature_set_K": math.nan if target_K is None else target_K,
                "temperature_before_K": before.temperature_K,
                "temperature_after_K": after.temperature_K,
            },
        )

    def _mind_contact(self, curve: Curve) -> None:
        for flag in ADVICE.keys() & curve.flags:
            complaint = f"At {celsius(curve.temperature):.1f} °C the device {ADVICE[flag]}."
            if self.campaign.sweep and self.campaign.sweep.on_bad_contact == "stop":
                raise RunEnded(complaint)
            self.station.report("warning", complaint)

    def _confirm_source_off(self) -> None:
        source = self.station.source
        try:
            source.off()
            if source.is_off():
                return
        except InstrumentError as error:
            self.station.report("warning", describe(error))
        self._regain_source()

    def _regain_source(self) -> None:
        """Wait, holding the temperature, until the source answers and is off."""
        station = self.station
        station.activity = "waiting for the source"
        wait_s = station.rig.settings.recovery.source_wait_s
        deadline_s = station.clock.now() + wait_s
        while True:
            try:
                station.source.off()
                station.source.connect()
                if station.source.is_off():
                    return
                problem = "The source will not switch off; switch it off by hand."
            except InstrumentError as error:
                problem = str(error)
            if station.clock.now() >= deadline_s:
                raise RunEnded(f"After {wait_s:g} s of trying: {problem}")
            station.clock.sleep(_RECONNECT_S)
            station.checkpoint(may_pause=False)

    def _pause(self) -> None:
        station = self.station
        self._confirm_source_off()
        station.activity = "paused"
        self.emit("paused", True)
        while station.pause_requested:
            station.checkpoint(may_pause=False)
            # Not by the clock: a pause lasts real time, which a bench then keeps too.
            time.sleep(0.05)
        self.emit("paused", False)
        self._settled_at = None
