"""Any PyMeasure source-measure unit as a source. The computer steps it, point by point."""

import math
from typing import Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from thermiv.curve import Curve, PointFlag
from thermiv.drivers.adapter.base import listed
from thermiv.drivers.adapter.output import AdaptedOutput, OutputSettings
from thermiv.drivers.roles import CHECKPOINT_S, Checkpoint, Context, Source, SweepPlan
from thermiv.errors import InputError, SafetyTrip
from thermiv.settings import BadKey

_OTHER = {"voltage": "current", "current": "voltage"}
# As parts of the compliance. No stock class reports that it is limiting, so the reading tells.
_LIMITING, _NOT_HELD = 0.98, 1.1
# What a meter's offset may add to a reading.
_OFFSET = {"current": 1e-8, "voltage": 2e-3}
_READINGS_S = 0.15


class PyMeasureSourceSettings(OutputSettings):
    voltage_setup: list[str] = Field(default_factory=list)
    set_voltage: str | None = None
    set_current_limit: str | None = None
    current_setup: list[str] = Field(default_factory=list)
    set_current: str | None = None
    set_voltage_limit: str | None = None
    read_voltage: str | None = None
    read_current: str | None = None
    delay_s: float = Field(0.005, ge=0, le=100)

    _modes_listed = field_validator("voltage_setup", "current_setup", mode="before")(listed)

    @model_validator(mode="after")
    def _modes_are_whole(self) -> Self:
        if self.set_voltage is None and self.set_current is None:
            raise BadKey("set_voltage", "is missing; add it, or set_current, or both.")
        for sourced, other in _OTHER.items():
            for key in (f"set_{other}_limit", f"read_{other}"):
                if getattr(self, f"set_{sourced}") is not None and getattr(self, key) is None:
                    raise BadKey(key, f"is missing; set_{sourced} needs it.")
        return self


class PyMeasureSource(AdaptedOutput, Source):
    Settings = PyMeasureSourceSettings
    settings: PyMeasureSourceSettings

    def __init__(self, settings: PyMeasureSourceSettings, context: Context) -> None:
        super().__init__(settings, context)
        for quantity in _OTHER:
            self.declare("do", f"{quantity}_setup")
            self.declare("set", f"set_{quantity}", f"set_{quantity}_limit")
            self.declare("get", f"read_{quantity}")
        if self._reads_are_one():
            raise BadKey(
                "read_voltage",
                "takes the very same reading as read_current; keep only the one that is not "
                "sourced.",
            )

    def check(self, plan: SweepPlan) -> None:
        super().check(plan)
        sourced, other = plan.source, _OTHER[plan.source]
        if not self.steps[f"set_{sourced}"]:
            raise InputError(
                f"The rig file does not say how the {self.remote.name} sources {sourced}; "
                f"add set_{sourced} and set_{other}_limit to its [source]."
            )
        if plan.nplc is not None:
            raise InputError(
                "A PyMeasure source takes its nplc from the rig file's 'setup'; "
                "leave it out of the campaign."
            )
        self.check_value(f"set_{other}_limit", plan.compliance)
        for level in np.unique(plan.levels).tolist():
            self.check_value(f"set_{sourced}", level)

    def duration_s(self, plan: SweepPlan) -> float:
        return len(plan.levels) * (self._delay_s(plan) + _READINGS_S)

    def measure(self, plan: SweepPlan, checkpoint: Checkpoint) -> Curve:
        sourced, other = plan.source, _OTHER[plan.source]
        self.off()
        self.queued_errors()
        self.do("setup", f"{sourced}_setup")
        self.put(f"set_{sourced}", 0.0)
        self.put(f"set_{other}_limit", plan.compliance)
        self.raise_queued_errors()
        self.confirm(f"set_{sourced}", 0.0, _OFFSET[sourced])
        self.confirm(f"set_{other}_limit", plan.compliance)
        checkpoint()
        self.do("on")
        points = [self._point(plan, level, checkpoint) for level in plan.levels.tolist()]
        # A restart would have put the compliance back to its default.
        self.confirm(f"set_{other}_limit", plan.compliance)
        self.raise_queued_errors()
        given, limited = np.array(points).T
        flags = (np.abs(limited) >= _LIMITING * plan.compliance) * int(PointFlag.COMPLIANCE)
        flags += np.isnan(given + limited) * int(PointFlag.OVERFLOW)
        voltage, current = (given, limited) if sourced == "voltage" else (limited, given)
        return Curve(voltage, current, point_flags=flags)

    def _point(self, plan: SweepPlan, level: float, checkpoint: Checkpoint) -> tuple[float, float]:
        sourced, other = plan.source, _OTHER[plan.source]
        self.put(f"set_{sourced}", level)
        waits = max(math.ceil(self._delay_s(plan) / CHECKPOINT_S), 1)
        for _ in range(waits):
            self.clock.sleep(self._delay_s(plan) / waits)
            checkpoint()
        # Asked before reading, since on some instruments a reading switches the output on.
        if self.is_off():
            raise self.fault("switched its output off during the sweep")
        limited = self.get(f"read_{other}")
        if abs(limited) > _NOT_HELD * plan.compliance + _OFFSET[other]:
            raise SafetyTrip(
                f"The {self.remote.name} let the {other} reach {limited:.3g}, past the compliance "
                f"of {plan.compliance:g}; check the rig file's set_{other}_limit and read_{other}."
            )
        if self.steps[f"read_{sourced}"]:
            return self.get(f"read_{sourced}"), limited
        self.confirm(f"set_{sourced}", level, _OFFSET[sourced] / 100)
        return level, limited

    def _delay_s(self, plan: SweepPlan) -> float:
        return self.settings.delay_s if plan.delay_s is None else plan.delay_s

    def _reads_are_one(self) -> bool:
        """As with PyMeasure's 2450, whose voltage and current are both a bare :READ?."""
        twin, steps = self.remote.twin, self.steps["read_voltage"] + self.steps["read_current"]
        if twin is None or len(steps) < 2:
            return False
        first, second = (self.remote.rehearse(step) for step in steps)
        if first != second or not first[0]:
            return False
        # One reply may hold both, and each step pick its own.
        twin.adapter.reply = "1,2,3,4,5"
        try:
            return bool(steps[0].run(twin) == steps[1].run(twin))
        except Exception:
            return False
        finally:
            twin.adapter.reply = None
