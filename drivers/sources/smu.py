"""The course of a hardware list sweep, which is the same on every source-measure unit."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from thermiv.curve import Curve, Floats, PointFlag
from thermiv.drivers.link import VisaSettings
from thermiv.drivers.roles import CHECKPOINT_S, Checkpoint, Source, SweepPlan
from thermiv.drivers.sources.unit import Unit
from thermiv.errors import InputError
from thermiv.settings import Section

_MAX_DELAY_S = 100
# What autoranging may add to each point before a list counts as stuck.
_SLACK_S = 0.05
# A poll notices a dead link by itself, so it can afford to give a slow list longer.
_POLLING_PATIENCE = 5
_FIRST_POLL_S = 0.002
# A diode's sweep crosses about this many ranges.
_RANGE_CHANGES = 4


class SmuSettings(VisaSettings):
    # Two by default: with its sense leads loose, a 4-wire source runs up to its compliance.
    wires: Literal[2, 4] = 2
    nplc: float = Field(1.0, gt=0)
    delay_s: float = Field(0.005, ge=0, le=_MAX_DELAY_S)


@dataclass(frozen=True)
class Timing:
    """`conversions` is 2 where voltage and current are converted one after the other."""

    conversions: int
    point_s: float
    range_change_s: float


@dataclass(frozen=True)
class Readings:
    voltage: Floats
    current: Floats
    in_compliance: NDArray[np.bool_]
    overflowed: NDArray[np.bool_] | bool = False


class Smu(Unit, Source):
    """A model supplies `prepare`, `start` and `fetch`. Long sweeps go as several lists."""

    Settings: ClassVar[type[Section]] = SmuSettings
    timing: ClassVar[Timing]

    @abstractmethod
    def prepare(self, plan: SweepPlan) -> None:
        """Set up the measuring, after `reset_to` and with the output still off."""

    @abstractmethod
    def start(self, plan: SweepPlan, levels: Floats, checkpoint: Checkpoint) -> None:
        """Load one list, switch on and start it, without waiting for its end."""

    @abstractmethod
    def fetch(self, plan: SweepPlan, count: int, wait_s: float, checkpoint: Checkpoint) -> Readings:
        """Wait up to `wait_s` more for the list to end, and read it."""

    def nplc(self, plan: SweepPlan) -> float:
        return float(self.settings.nplc if plan.nplc is None else plan.nplc)

    def delay_s(self, plan: SweepPlan) -> float:
        return float(self.settings.delay_s if plan.delay_s is None else plan.delay_s)

    def check(self, plan: SweepPlan) -> None:
        super().check(plan)
        self.check_envelope(plan.peak_voltage_V, plan.peak_current_A)
        self.check_compliance(plan.source, plan.compliance)
        rated = self.ratings
        if not rated.min_nplc <= self.nplc(plan) <= rated.max_nplc:
            raise InputError(
                f"The {self.model} has no nplc of {self.nplc(plan):g}; "
                f"use {rated.min_nplc:g} to {rated.max_nplc:g}."
            )
        if self.delay_s(plan) > _MAX_DELAY_S:
            raise InputError(
                f"A delay_s of {self.delay_s(plan):g} is too long; use at most {_MAX_DELAY_S}."
            )

    def duration_s(self, plan: SweepPlan) -> float:
        changes = min(_RANGE_CHANGES, len(plan.levels) - 1) if plan.source == "voltage" else 0
        return len(plan.levels) * self._point_s(plan) + changes * self.timing.range_change_s

    def measure(self, plan: SweepPlan, checkpoint: Checkpoint) -> Curve:
        return next(self.repeat(plan, checkpoint))

    def repeat(self, plan: SweepPlan, checkpoint: Checkpoint) -> Iterator[Curve]:
        self.reset_to(plan.source, plan.compliance, self.context.limits.max_voltage_V)
        checkpoint()
        self.prepare(plan)
        while True:
            yield self._take(plan, checkpoint)

    def _take(self, plan: SweepPlan, checkpoint: Checkpoint) -> Curve:
        lists = []
        for first in range(0, len(plan.levels), self.ratings.max_list):
            levels = plan.levels[first : first + self.ratings.max_list]
            checkpoint()
            self.start(plan, levels, checkpoint)
            # Nothing is asked until the list can have ended, so that an abort meets no query.
            shortest_s = len(levels) * self._point_s(plan)
            end_s = self.clock.now() + shortest_s
            while (left_s := end_s - self.clock.now()) > 1e-6:
                self.clock.sleep(min(left_s, CHECKPOINT_S))
                checkpoint()
            wait_s = shortest_s + len(levels) * _SLACK_S
            lists.append(self.fetch(plan, len(levels), wait_s, checkpoint))
        return _joined(lists)

    def poll(self, has_ended: Callable[[], bool], wait_s: float, checkpoint: Checkpoint) -> None:
        """For models that answer during a sweep. A waiting *OPC? would block their abort."""
        start_s = self.clock.now()
        while not has_ended():
            waited_s = self.clock.now() - start_s
            if waited_s > _POLLING_PATIENCE * wait_s + self.settings.timeout_s:
                raise self.fault(f"had not finished its sweep {waited_s:.0f} s after it was due")
            self.clock.sleep(min(max(waited_s / 10, _FIRST_POLL_S), CHECKPOINT_S))
            checkpoint()

    def transfer_s(self, points: int) -> float:
        """How long three numbers for each point may take on the wire."""
        bytes_per_s = (self.settings.baud_rate or 9600) / 10 if self.link.is_serial else 20_000
        return float(1.5 * points * 48 / bytes_per_s)

    def read_points(
        self, query: str, count: int, checkpoint: Checkpoint
    ) -> tuple[Floats, Floats, NDArray[np.int64]]:
        """Two readings and a status word for each point."""
        reply = self.link.ask_patiently(query, self.transfer_s(count), checkpoint)
        first, second, status = self.numbers(reply, 3 * count).reshape(count, 3).T
        if np.isnan(status).any():
            raise self.fault("gave no status for some of its readings")
        return first, second, status.astype(np.int64)

    def _point_s(self, plan: SweepPlan) -> float:
        integration_s = self.timing.conversions * self.nplc(plan) / self.mains_Hz
        return self.timing.point_s + self.delay_s(plan) + integration_s


def _joined(lists: list[Readings]) -> Curve:
    flags = [
        part.in_compliance * int(PointFlag.COMPLIANCE)
        + (np.isnan(part.voltage + part.current) | part.overflowed) * int(PointFlag.OVERFLOW)
        for part in lists
    ]
    return Curve(
        np.concatenate([part.voltage for part in lists]),
        np.concatenate([part.current for part in lists]),
        point_flags=np.concatenate(flags),
    )
