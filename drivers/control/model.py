"""A model of the block, and the controller that steers by it."""

import math

from pydantic import Field

from thermiv.drivers.control.pid import Pid
from thermiv.settings import Section

# Drive that the plan leaves unused, for the PID to correct it with.
_HEADROOM = 0.05
# The plan closes what is left of its error over this many ticks, which brakes without ringing.
_BRAKING_TICKS = 2.0
# An estimate ends once the sensor has stayed in the band for a while, or at the latest.
_PROOF_S, _LONGEST_S = 10.0, 3600.0


class BlockModel(Section):
    """What `thermiv autotune` finds. With T the block in kelvin and I the heating current:

        dT/dt = pumping I T / 300 K + joule I² - (T - room) / relaxation

    The defaults are those of a small brass block, and serve only to estimate durations.
    """

    pumping_K_per_s_A: float = Field(0.53, gt=0)
    joule_K_per_s_A2: float = Field(0.06, ge=0)
    relaxation_s: float = Field(95.0, gt=0)
    sensor_lag_s: float = Field(3.0, ge=0)

    def rate(self, current_A: float, block_K: float, room_K: float) -> float:
        driven = (self._pumping(block_K) + self.joule_K_per_s_A2 * current_A) * current_A
        return driven - (block_K - room_K) / self.relaxation_s

    def current_for(self, rate: float, block_K: float, room_K: float) -> float:
        """The current that gives this rate, or else the one that cools best."""
        pumping, needed = self._pumping(block_K), rate + (block_K - room_K) / self.relaxation_s
        discriminant = pumping**2 + 4 * self.joule_K_per_s_A2 * needed
        if discriminant < 0:
            return -pumping / (2 * self.joule_K_per_s_A2)
        return 2 * needed / (pumping + math.sqrt(discriminant))

    def _pumping(self, block_K: float) -> float:
        return self.pumping_K_per_s_A * block_K / 300


class ModelledBlock:
    """A block that behaves just as the model says."""

    def __init__(self, model: BlockModel, room_K: float, start_K: float) -> None:
        self.model, self.room_K = model, room_K
        self.block_K = self.sensor_K = start_K

    def advance(self, current_A: float, seconds: float) -> None:
        rate, lag_s = self.model.rate(current_A, self.block_K, self.room_K), self.model.sensor_lag_s
        behind_K = self.sensor_K - self.block_K + rate * lag_s
        self.block_K += rate * seconds
        fading = math.exp(-seconds / lag_s) if lag_s else 0.0
        self.sensor_K = self.block_K - rate * lag_s + behind_K * fading


class FeedForward:
    """A PID with feed-forward, and a near-time-optimal approach.

    A modelled block is driven to the target as fast as the limits allow, and stopped there. The
    real one gets the same current, and the PID corrects only the difference between the two
    sensors, so the sensor's lag no longer causes overshoot.
    """

    def __init__(self, pid: Pid, model: BlockModel, room_K: float, period_s: float) -> None:
        self._pid, self._model, self._room_K = pid, model, room_K
        self._lowest, self._highest = pid.lowest, pid.highest
        self._braking_s = _BRAKING_TICKS * period_s
        self._plan: ModelledBlock | None = None
        self._last_s = self._planned_A = 0.0

    def step(self, time_s: float, target: float, reading: float) -> float:
        if self._plan is None:
            self._plan = ModelledBlock(self._model, self._room_K, reading)
        else:
            self._plan.advance(self._planned_A, time_s - self._last_s)
        plan, pid, self._last_s = self._plan, self._pid, time_s
        rate = (target - plan.block_K) / self._braking_s
        wanted_A = self._model.current_for(rate, plan.block_K, self._room_K)
        # What the PID has had to add so far is not the plan's to spend.
        usable = 1 - _HEADROOM
        lowest = min(usable * self._lowest - min(pid.integral, 0), 0)
        highest = max(usable * self._highest - max(pid.integral, 0), 0)
        self._planned_A = min(max(wanted_A, lowest), highest)
        pid.lowest, pid.highest = self._lowest - self._planned_A, self._highest - self._planned_A
        total_A = self._planned_A + pid.step(time_s, 0.0, reading - plan.sensor_K)
        return min(max(total_A, self._lowest), self._highest)

    def interrupt(self) -> None:
        self._plan = None
        self._pid.interrupt()


def rehearse_s(
    controller: Pid | FeedForward,
    block: ModelledBlock,
    target_K: float,
    tolerance_K: float,
    period_s: float,
) -> float:
    """How long the controller takes to bring a block at rest within the tolerance, for good."""
    if isinstance(controller, Pid):
        holding = block.model.current_for(0, block.block_K, block.room_K)
        controller.integral = min(max(holding, controller.lowest), controller.highest)
    time_s = outside_s = 0.0
    while time_s < min(outside_s + _PROOF_S, _LONGEST_S):
        block.advance(controller.step(time_s, target_K, block.sensor_K), period_s)
        time_s += period_s
        if abs(block.sensor_K - target_K) > tolerance_K:
            outside_s = time_s
    return outside_s
