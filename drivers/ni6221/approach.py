"""Finds the output voltage that puts the device at a level, by steps that cannot do harm.

The output is V + I R. Along any curve on which I does not fall as V rises, a step of the output
therefore moves V, and I R, by no more than the step itself. A step no larger than the room that
each has left is safe whatever is connected: a diode, a short, an open or a lit cell.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from thermiv.drivers.ni6221.board import AO_STEP_V
from thermiv.drivers.roles import SweepPlan

# The share of the compliance that is aimed for, and the further share that counts as there.
HEADROOM, _AT_LIMIT = 0.99, 0.005
TOLERANCE_V, TOLERANCE_A, _TOLERANCE_SHARE = 2e-4, 3e-9, 2e-3


class Point(NamedTuple):
    """Both in volts: across the device, and across the series resistor."""

    device_V: float
    resistor_V: float


class Approach:
    """`move` sets the output and reads the point. The output starts at zero.

    Args:
        max_output_V: what the output never exceeds.
        max_current_A: what the current stays within when it is the current that is sourced.
    """

    def __init__(
        self,
        plan: SweepPlan,
        move: Callable[[float], Point],
        *,
        series_ohm: float,
        max_output_V: float,
        max_current_A: float,
    ) -> None:
        self._move = move
        self._by_voltage = plan.source == "voltage"
        # From here on a current is the voltage that it drops across the resistor.
        self._scale = 1.0 if self._by_voltage else series_ohm
        self._compliance_V = plan.compliance * (series_ohm if self._by_voltage else 1.0)
        self._span_V = span_V(plan, series_ohm, max_current_A)
        self._max_code = math.floor(max_output_V / AO_STEP_V)
        self._code = 0
        crossing = 2 * max_output_V / min(self._compliance_V, self._span_V[1] - self._span_V[0])
        self._max_moves = 500 + 20 * crossing
        # Volts of output for each volt of what is sourced, from the last step.
        self._gain = 1.0
        self._sourced_V, self._other_V = self._read()

    def reach(self, level: float) -> bool:
        """Say whether the device is now at the level, as nearly as the output can put it."""
        target_V = level * self._scale
        tolerance_V = TOLERANCE_V
        if not self._by_voltage:
            tolerance_V = TOLERANCE_A * self._scale + _TOLERANCE_SHARE * abs(target_V)
        # The nearest output codes known to give too little and too much, with their misses.
        below, above = (-math.inf, math.inf), (math.inf, math.inf)
        moves = 0
        while True:
            miss_V = target_V - self._sourced_V
            # The last point's reading guides the first step, but may be too old to judge by.
            if moves and miss_V > 0:
                below = self._code, miss_V
            elif moves:
                above = self._code, -miss_V
            is_cornered = above[0] - below[0] <= 1
            if abs(miss_V) <= tolerance_V:
                wish = self._code
            elif is_cornered:
                wish = int(min(below, above, key=lambda end: end[1])[0])
            else:
                wish = self._aim(miss_V, below[0], above[0])
            code = self._allowed(wish)
            if moves and code == self._code:
                return code == wish and abs(miss_V) <= tolerance_V + AO_STEP_V
            self._step(code, tolerance_V)
            moves += 1
            if is_cornered and code == wish:
                return abs(target_V - self._sourced_V) <= tolerance_V + AO_STEP_V
            # A device that flickers can undo every step. Crossing the whole span takes fewer.
            if moves > self._max_moves:
                return False

    def _aim(self, miss_V: float, below: float, above: float) -> int:
        codes = max(round(abs(miss_V) * self._gain / AO_STEP_V), 1)
        wish = self._code + int(math.copysign(codes, miss_V))
        return wish if below < wish < above else int((below + above) // 2)

    def _allowed(self, wish: int) -> int:
        """The code nearest to the wish that is sure to be within every bound."""
        limit_V = HEADROOM * self._compliance_V
        wanted_V = (wish - self._code) * AO_STEP_V
        step_V = min(max(wanted_V, -limit_V - self._other_V), limit_V - self._other_V)
        if step_V != wanted_V and abs(step_V) < _AT_LIMIT * self._compliance_V:
            step_V = 0.0
        lowest_V, highest_V = (end - self._sourced_V for end in self._span_V)
        step_V = min(max(step_V, min(lowest_V, 0.0)), max(highest_V, 0.0))
        code = wish if step_V == wanted_V else self._code + math.trunc(step_V / AO_STEP_V)
        return min(max(code, -self._max_code), self._max_code)

    def _step(self, code: int, tolerance_V: float) -> None:
        step_V, before_V = abs(code - self._code) * AO_STEP_V, self._sourced_V
        self._code = code
        self._sourced_V, self._other_V = self._read()
        if step_V:
            # An answer lost in the noise only shows that the gain is at least so large.
            answer_V, floor_V = abs(self._sourced_V - before_V), tolerance_V / 4
            least = max(self._gain, step_V / floor_V)
            self._gain = max(step_V / answer_V, 1.0) if answer_V > floor_V else least

    def _read(self) -> tuple[float, float]:
        device_V, resistor_V = self._move(self._code * AO_STEP_V)
        return (device_V, resistor_V) if self._by_voltage else (resistor_V, device_V)


def span_V(plan: SweepPlan, series_ohm: float, max_current_A: float) -> tuple[float, float]:
    """How far what is sourced may stray while a level is sought: a little past the sweep's ends."""
    ends = min(float(plan.levels.min()), 0.0), max(float(plan.levels.max()), 0.0)
    if plan.source == "voltage":
        slack_V = 0.1 * plan.peak_voltage_V + 0.05
        return ends[0] - slack_V, ends[1] + slack_V
    slack_V = 0.1 * plan.peak_current_A * series_ohm + 10 * AO_STEP_V
    most_V = (1 - 1e-3) * max_current_A * series_ohm
    return max(ends[0] * series_ohm - slack_V, -most_V), min(ends[1] * series_ohm + slack_V, most_V)
