"""The campaign: one good sweep at each temperature, through pauses, lost links and drift."""

import math
import time
from collections.abc import Container

from thermiv.constants import celsius
from thermiv.curve import TEMPERATURE_DRIFT, Curve
from thermiv.errors import InstrumentError, RunEnded, describe
from thermiv.procedures.contact import ADVICE
from thermiv.procedures.hosting import RigProcedure
from thermiv.procedures.settings import Campaign
from thermiv.procedures.station import Paused
from thermiv.procedures.step import Step

_RECONNECT_S = 1.0


class CampaignProcedure(RigProcedure):
    """Emits "sweep" with (number, curve), "paused" with a bool, and "progress"."""

    campaign: Campaign
    already_taken: Container[int] = ()

    def execute(self) -> None:
        targets = self.campaign.targets_K()
        self._step = Step(self.campaign, self.station)
        for number, target_K in enumerate(targets, 1):
            if number in self.already_taken:
                continue
            curve = self._persist(number, target_K)
            self.emit("sweep", (number, curve))
            self.emit("progress", 100 * number / len(targets))
            self._confirm_source_off()
            self._mind_contact(curve)

    def _persist(self, number: int, target_K: float | None) -> Curve:
        station, settings = self.station, self._step.settings
        failures = retakes = 0
        while True:
            try:
                curve, drift_K = self._step.take(target_K)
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
            self._step.unsettle()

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
        self._step.unsettle()
