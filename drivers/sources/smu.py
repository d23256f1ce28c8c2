"""The course of a hardware list sweep, which is the same on every source-measure unit."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from thermiv.curve import Curve, Floats, PointFlag
from thermiv.drivers.link import VisaSettings
from thermiv.drivers.roles import CHECKPOINT_S, Checkpoint, Source, SweepPlan
from thermiv.drivers.visa import VisaDriver
from thermiv.errors import InputError
from thermiv.settings import Section

_RANGE_CHANGE_S = 0.05


class SmuSettings(VisaSettings):
    # Two by default: with its sense leads loose, a 4-wire source runs up to its compliance.
    wires: Literal[2, 4] = 2
    nplc: float = Field(1.0, gt=0)
    delay_s: float = Field(0.005, ge=0, le=100)


@dataclass(frozen=True)
class Ratings:
    """What a model can do. `corners` are the (V, A) corners of its power envelope."""

    corners: tuple[tuple[float, float], ...]
    min_compliance_V: float
    min_compliance_A: float
    min_nplc: float
    max_nplc: float
    max_list: int


@dataclass(frozen=True)
class Readings:
    voltage: Floats
    current: Floats
    in_compliance: NDArray[np.bool_]
    overflowed: NDArray[np.bool_]


class Smu(VisaDriver, Source):
    """A model supplies `prepare`, `start` and `fetch`. Long sweeps go as several lists."""

    Settings: ClassVar[type[Section]] = SmuSettings
    settings: SmuSettings
    ratings: Ratings
    # Voltage and current are converted one after the other.
    conversions_per_point: ClassVar[int] = 2

    @abstractmethod
    def prepare(self, plan: SweepPlan) -> None:
        """Reset and configure, with the output still off."""

    @abstractmethod
    def start(self, plan: SweepPlan, levels: Floats) -> None:
        """Load one list, switch on and start it, without waiting for its end."""

    @abstractmethod
    def fetch(self, plan: SweepPlan, count: int, wait_s: float, checkpoint: Checkpoint) -> Readings:
        """Wait up to `wait_s` more for the list to end, and read it."""

    def nplc(self, plan: SweepPlan) -> float:
        return self.settings.nplc if plan.nplc is None else plan.nplc

    def delay_s(self, plan: SweepPlan) -> float:
        return self.settings.delay_s if plan.delay_s is None else plan.delay_s

    def check(self, plan: SweepPlan) -> None:
        super().check(plan)
        rated, volts, amps = self.ratings, plan.peak_voltage_V, plan.peak_current_A
        if not any(volts <= v and amps <= a for v, a in rated.corners):
            envelope = " or ".join(f"{v:g} V at {a:g} A" for v, a in rated.corners)
            raise InputError(
                f"The {self.model} cannot give {volts:g} V with {amps:g} A; stay within {envelope}."
            )
        least, unit = (
            (rated.min_compliance_A, "A")
            if plan.source == "voltage"
            else (rated.min_compliance_V, "V")
        )
        if plan.compliance < least:
            raise InputError(
                f"The {self.model} has no compliance of {plan.compliance:g} {unit}; "
                f"use at least {least:g} {unit}."
            )
        if not rated.min_nplc <= self.nplc(plan) <= rated.max_nplc:
            raise InputError(
                f"The {self.model} has no nplc of {self.nplc(plan):g}; "
                f"use {rated.min_nplc:g} to {rated.max_nplc:g}."
            )

    def duration_s(self, plan: SweepPlan) -> float:
        return len(plan.levels) * self._point_s(plan, mains_Hz=50)

    def measure(self, plan: SweepPlan, checkpoint: Checkpoint) -> Curve:
        self.prepare(plan)
        lists = []
        for first in range(0, len(plan.levels), self.ratings.max_list):
            levels = plan.levels[first : first + self.ratings.max_list]
            checkpoint()
            self.start(plan, levels)
            # Nothing is asked until the list can have ended, so that an abort meets no query.
            shortest_s = len(levels) * self._point_s(plan, mains_Hz=60)
            end_s = self.clock.now() + shortest_s
            while (left_s := end_s - self.clock.now()) > 1e-6:
                self.clock.sleep(min(left_s, CHECKPOINT_S))
                checkpoint()
            wait_s = shortest_s + len(levels) * _RANGE_CHANGE_S
            lists.append(self.fetch(plan, len(levels), wait_s, checkpoint))
            self.raise_queued_errors()
        return _joined(lists)

    def _point_s(self, plan: SweepPlan, mains_Hz: float) -> float:
        return self.delay_s(plan) + self.conversions_per_point * self.nplc(plan) / mains_Hz


def _joined(lists: list[Readings]) -> Curve:
    voltage = np.concatenate([part.voltage for part in lists])
    current = np.concatenate([part.current for part in lists])
    limited = np.concatenate([part.in_compliance for part in lists])
    overflowed = np.concatenate([part.overflowed for part in lists])
    overflowed |= np.isnan(voltage) | np.isnan(current)
    flags = limited * int(PointFlag.COMPLIANCE) + overflowed * int(PointFlag.OVERFLOW)
    return Curve(voltage, current, point_flags=flags)
