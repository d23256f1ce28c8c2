"""Identifies a Peltier stage from a few steps up and down, inside the rig's limits and guards."""

from typing import Any

from thermiv.constants import celsius, kelvin
from thermiv.drivers.control.loop import Sample
from thermiv.drivers.rig import Rig
from thermiv.drivers.stages.peltier import PeltierStage
from thermiv.errors import InputError, RunEnded
from thermiv.procedures.hosting import RigProcedure
from thermiv.procedures.planning import dew_point_C

_CLEAR_OF_LIMITS_K = 5.0
_LEAST_SPAN_K = 6.0
_MOST_SPAN_K = 50.0
_ARRIVED_K, _DWELL_S, _STEP_TIMEOUT_S = 0.5, 30.0, 900.0
_MAX_MISFIT_K = 0.5


def tuning_targets_K(rig: Rig) -> list[float]:
    """Raises `InputError` for a rig that cannot be tuned."""
    if not isinstance(rig.stage, PeltierStage):
        raise InputError(
            "Autotune is for the 'peltier' stage, whose PID is thermiv's own; "
            "set this stage's gains in the rig file, as its manual advises."
        )
    room, limits = rig.settings.room, rig.limits
    dry_K = kelvin(dew_point_C(room.temperature_C, room.humidity_percent) + 2)
    low_K = max(limits.min_temperature_K + _CLEAR_OF_LIMITS_K, dry_K, rig.stage.context.room_K - 5)
    if not rig.stage.settings.max_cooling_A:
        low_K = max(low_K, rig.stage.context.room_K + 10)
    high_K = min(limits.max_temperature_K - _CLEAR_OF_LIMITS_K, low_K + _MOST_SPAN_K)
    if high_K - low_K < _LEAST_SPAN_K:
        raise InputError(
            f"The rig's limits leave no room to tune in, which takes {celsius(low_K):.0f} to "
            f"{celsius(low_K + _LEAST_SPAN_K + _CLEAR_OF_LIMITS_K):.0f} °C at least; widen them."
        )
    return [low_K + share * (high_K - low_K) for share in (0.4, 1.0, 0.7, 0.0, 0.25)]


class AutotuneProcedure(RigProcedure):
    """Afterwards `tables` holds [stage.pid] and [stage.model], and `misfit_K` how well they fit."""

    tables: dict[str, dict[str, Any]]
    misfit_K: float

    def execute(self) -> None:
        station, control = self.station, self.station.control
        targets_K = tuning_targets_K(station.rig)
        assert isinstance(station.rig.stage, PeltierStage)
        station.rig.stage.forget_tuning()
        self._record: list[Sample] = []
        control.listeners.append(self._record.append)
        for done, target_K in enumerate(targets_K):
            self.emit("progress", 100 * done / len(targets_K))
            self._visit(target_K)
        control.stop()
        if control.outages:
            raise RunEnded("The stage was lost for a while during tuning; mend its link first.")

    def _visit(self, target_K: float) -> None:
        station = self.station
        station.activity = f"stepping to {celsius(target_K):.0f} °C"
        station.control.set_target(target_K)
        deadline_s = station.clock.now() + _STEP_TIMEOUT_S
        # Whatever it has done by the deadline is a record of the stage too.
        while station.clock.now() < deadline_s:
            if abs(station.next_sample().temperature_K - target_K) < _ARRIVED_K:
                break
        station.wait(_DWELL_S)

    def conclude(self) -> None:
        """Fit the record. It takes a moment, so call it once the rig is safe."""
        from thermiv.drivers.control.identify import identify

        times_s, readings_K, _, currents_A = zip(*self._record, strict=True)
        tuning = identify(times_s, readings_K, currents_A, self.station.rig.stage.context.room_K)
        if tuning.misfit_K > _MAX_MISFIT_K:
            raise RunEnded(
                f"The stage strays {tuning.misfit_K:.1f} K from the best model of it, so no "
                "settings were written; check the sensor's contact and the supply's voltage limit."
            )
        self.tables = {"pid": tuning.gains, "model": tuning.model.model_dump()}
        self.misfit_K = tuning.misfit_K
