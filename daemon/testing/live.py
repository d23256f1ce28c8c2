"""The rig as a test sees it."""

import logging
import math
from typing import Any

import numpy as np
import pytest
from numpy.typing import ArrayLike

from thermiv.constants import celsius, kelvin
from thermiv.curve import Curve
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.rigs.session import RigSession
from thermiv.drivers.roles import SweepPlan
from thermiv.errors import InputError, suggest
from thermiv.procedures.collecting import Collector
from thermiv.procedures.guests import link_of
from thermiv.procedures.hosting import host, with_parameters
from thermiv.procedures.settings import TemperatureSettings
from thermiv.procedures.settling import SettleProcedure
from thermiv.procedures.station import Station
from thermiv.settings import validate

_log = logging.getLogger("thermiv.rig")


class _TestStation(Station):
    """Knows whether the test has met a guard's trip, so that none can pass unnoticed."""

    _seen: BaseException | None = None

    def checkpoint(self, *, may_pause: bool = True) -> None:
        self._seen = self.control.failure
        super().checkpoint(may_pause=may_pause)

    @property
    def unseen_failure(self) -> BaseException | None:
        return None if self.control.failure is self._seen else self.control.failure


class LiveRig:
    """What the fixture `thermiv_rig` gives. A guard's trip is raised by the next call."""

    def __init__(self, session: RigSession, file: RigFile) -> None:
        self._rig, self._bench = session.rig, session.bench
        self.source, self.stage = self._rig.source, self._rig.stage
        self.clock, self.limits = self._rig.clock, self._rig.limits
        self.identities = self._rig.identities()
        self.is_bench = file.is_bench
        self.description = "simulated bench" if file.is_bench else str(file.document.path)
        self.has_faults = bool(file.tables.get("bench", {}).get("fault"))
        self.station = _TestStation(self._rig, _report)

    @property
    def temperature_K(self) -> float:
        """A fresh reading of the stage's sensor, and NaN on a rig that has none."""
        self.station.checkpoint()
        if self.station.control.is_running:
            return self.station.next_sample().temperature_K
        return self.stage.read().temperature_K

    @property
    def temperature_C(self) -> float:
        return celsius(self.temperature_K)

    def go_to(self, temperature_C: float, **settling: Any) -> None:
        """Settle there, and hold it under the guards until the test ends.

        `settling` takes the keys of a campaign's [temperature], such as `tolerance_C`.
        """
        if not self.stage.controls_temperature:
            pytest.skip("it needs a stage that controls the temperature")
        settle = SettleProcedure()
        settle.target_K = kelvin(temperature_C)
        self.stage.check(settle.target_K)
        keys = {"points_C": [float(temperature_C)], **settling}
        settle.settings = validate(TemperatureSettings, keys)
        self._start_control()
        host(settle, self.station, lambda topic, record: None)

    def wait(self, seconds: float) -> None:
        """By the rig's clock, so that it takes next to no time on a bench."""
        self.station.wait(seconds)

    def sweep(
        self,
        *,
        voltage_V: ArrayLike | None = None,
        compliance_A: float | None = None,
        current_A: ArrayLike | None = None,
        compliance_V: float | None = None,
        nplc: float | None = None,
        delay_s: float | None = None,
    ) -> Curve:
        """Source the voltages or the currents. The curve carries the stage's temperature."""
        by_voltage = current_A is None and compliance_V is None
        levels, compliance = (voltage_V, compliance_A) if by_voltage else (current_A, compliance_V)
        is_mixed = not by_voltage and not (voltage_V is None and compliance_A is None)
        if levels is None or compliance is None or is_mixed:
            raise InputError(
                "A sweep takes voltage_V with compliance_A, or current_A with compliance_V; "
                "give one pair."
            )
        levels = np.atleast_1d(np.asarray(levels, float))
        plan = SweepPlan("voltage" if by_voltage else "current", levels, compliance, nplc, delay_s)
        before_K = self.temperature_K
        return self._at_temperature(self.station.sweep(plan), before_K)

    def run(self, procedure: type, /, **parameters: Any) -> Curve:
        """Run a PyMeasure `Procedure` class as a campaign would, and give what it emitted."""
        made, collector = with_parameters(procedure, parameters), Collector()
        self._start_control()
        before_K = self.temperature_K
        host(made, self.station, collector)
        return self._at_temperature(collector.curve(), before_K)

    def resource(self, part: str = "source") -> str:
        """The VISA address of a part such as "stage.supply", for the test's own code to open."""
        drivers = dict(self._rig.drivers())
        if part not in drivers:
            raise InputError(f"The rig has no part '{part}'; {suggest(part, drivers)}")
        driver = drivers[part]
        if not (resource := getattr(driver.settings, "resource", None)):
            pytest.skip(f"it needs a VISA address, and this rig's {part} has none")
        # Many instruments take one connection only. The stage's stay with its control loop.
        is_ours = part.startswith("stage") and self.station.control.is_running
        if (link := link_of(driver)) and not is_ours:
            link.close()
        return str(resource)

    def inject(self, kind: str, *, after_s: float = 0.0, **details: Any) -> None:
        """Start a fault, with the keys of [[bench.fault]]. On a real rig the test is skipped."""
        if self._bench is None:
            pytest.skip(f"it injects the fault {kind}, which needs a bench")
        self.has_faults = True
        self._bench.inject(kind, **{"at_s": self.clock.now() + after_s, **details})

    def _start_control(self) -> None:
        self.station.checkpoint()
        if not self.station.control.is_running:
            self.station.control.start()

    def _at_temperature(self, curve: Curve, before_K: float) -> Curve:
        mean_K = (before_K + self.temperature_K) / 2
        return curve.replace(temperature=mean_K, flags=()) if math.isfinite(mean_K) else curve


def _report(level: str, text: str) -> None:
    _log.log(logging.getLevelNamesMapping()[level.upper()], "%s", text)
