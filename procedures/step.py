"""One step of a campaign: settle, read the temperature, measure, and read it again."""

import math
from contextlib import suppress

from pymeasure.experiment import Procedure

from thermiv import registry
from thermiv.curve import NOT_SETTLED, SELF_HEATING, Curve
from thermiv.drivers.control.loop import Sample
from thermiv.procedures.collecting import Collector
from thermiv.procedures.contact import judge_contact
from thermiv.procedures.hosting import host, with_parameters
from thermiv.procedures.probing import Probe
from thermiv.procedures.settings import Campaign, TemperatureSettings
from thermiv.procedures.settling import SettleProcedure, by_sensor_alone
from thermiv.procedures.station import Paused, Station, Stopped
from thermiv.procedures.sweep import SweepProcedure
from thermiv.settings import BadKey

# What a junction still shows of its sweep a moment later is only a part of the whole.
_AFTERGLOW_K = 0.3


def measurement_for(campaign: Campaign) -> Procedure:
    """A new instance of the procedure that measures at each temperature."""
    kind = registry.load(registry.PROCEDURES, campaign.procedure.name)
    if not (isinstance(kind, type) and issubclass(kind, Procedure)):
        raise BadKey("procedure.name", "names no PyMeasure Procedure; mend its entry point.")
    try:
        procedure = with_parameters(kind, campaign.procedure.parameters)
    except BadKey as error:
        raise error.within("procedure.parameters") from None
    if "plan" not in procedure.parameter_objects():
        procedure.plan = campaign.sweep.plan() if campaign.sweep else None
    return procedure


class Step:
    def __init__(self, campaign: Campaign, station: Station) -> None:
        self._campaign, self._station = campaign, station
        self.settings = campaign.temperature or TemperatureSettings(points_C=[0])
        self._probe = None
        if self.settings.probe:
            self._probe = Probe(station, campaign.sweep.plan() if campaign.sweep else None)
        elif station.rig.stage.controls_temperature:
            station.report(
                "warning", f"The campaign forbids the probe. {by_sensor_alone(self.settings)}"
            )
        self._settled: SettleProcedure | None = None
        self._outages = 0

    def unsettle(self) -> None:
        """Have the next step settle afresh, even at the same temperature."""
        self._settled = None

    def take(self, target_K: float | None) -> tuple[Curve, float]:
        """The curve, and how far the temperature moved during it."""
        station, earlier = self._station, self._settled
        # Before the target moves, so that a pause holds the temperature that there is.
        station.checkpoint()
        settled = None
        if target_K is not None and station.rig.stage.controls_temperature:
            settled = self._settle(target_K)
        outages = station.control.outages
        before = station.control.latest or station.next_sample()
        during = [before]
        station.control.listeners.append(during.append)
        try:
            curve = self._measure(
                fresh_probe=bool(settled and settled.probed and settled is not earlier)
            )
            # A whole sweep is kept through a pause or a stop, but not through a trip, which puts
            # its temperature in doubt.
            with suppress(Paused, Stopped):
                during.append(station.next_sample())
        finally:
            station.control.listeners.remove(during.append)
        after = during[-1]
        readings = [sample.temperature_K for sample in during]
        drift_K = max(readings) - min(readings) if station.control.outages == outages else math.inf
        return self._labelled(curve, target_K, (before, after), drift_K, settled), drift_K

    def _settle(self, target_K: float) -> SettleProcedure:
        station, earlier = self._station, self._settled
        # A repeat at the same temperature need not wait again.
        if earlier and earlier.target_K == target_K and station.control.outages == self._outages:
            error_K = station.next_sample().temperature_K - target_K
            if abs(error_K) <= self.settings.tolerance_C:
                return earlier
        station.activity = "settling"
        self._settled, settle = None, SettleProcedure()
        settle.target_K, settle.settings, settle.probe = target_K, self.settings, self._probe
        host(settle, station, lambda topic, record: None)
        self._settled, self._outages = settle if settle.settled else None, station.control.outages
        return settle

    def _measure(self, *, fresh_probe: bool) -> Curve:
        station, collector = self._station, Collector()
        station.activity = "sweeping"
        procedure, start_s = measurement_for(self._campaign), station.clock.now()
        host(procedure, station, collector)
        end_s = station.clock.now()
        if type(procedure) is not SweepProcedure:
            # One that heeds should_stop() returns early, and that is no whole sweep.
            station.checkpoint()
        curve = collector.curve()
        curve.metadata.update(time_s=(start_s + end_s) / 2, duration_s=end_s - start_s)
        # Nothing is switched on again once the run is ending.
        if self._probe and fresh_probe and not (station.stop_requested or station.control.failure):
            curve.metadata["afterglow_K"] = self._probe.warmed_K()
        return curve

    def _labelled(
        self,
        curve: Curve,
        target_K: float | None,
        readings: tuple[Sample, Sample],
        drift_K: float,
        settled: SettleProcedure | None,
    ) -> Curve:
        before_K, after_K = (sample.temperature_K for sample in readings)
        contact = judge_contact(curve)
        flags = [contact, NOT_SETTLED if settled and not settled.settled else None]
        if not contact and float(curve.metadata.get("afterglow_K", 0)) > _AFTERGLOW_K + drift_K:
            flags.append(SELF_HEATING)
            self._station.report(
                "warning",
                "The sweep's own power warms the junction (self-heating), which bends the top of "
                "the curve; lower the compliance or the top of the sweep.",
            )
        thermometer_K = self._station.rig.settings.thermometer.sigma_K
        sigma_K = math.hypot(thermometer_K, drift_K / 2, settled.error_K if settled else 0)
        return curve.replace(
            temperature=(before_K + after_K) / 2 if math.isfinite(before_K + after_K) else None,
            temperature_sigma=sigma_K if math.isfinite(sigma_K) else math.nan,
            cells=self._campaign.cells,
            flags=[flag for flag in flags if flag],
            metadata={
                **curve.metadata,
                "temperature_set_K": math.nan if target_K is None else target_K,
                "temperature_before_K": before_K,
                "temperature_after_K": after_K,
                "settled_on": "device" if settled and settled.probed else "sensor",
            },
        )
