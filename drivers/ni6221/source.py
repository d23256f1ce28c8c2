"""An analogue output drives the device through a series resistor, and two inputs read V and I."""

import math
import threading
from typing import Literal

import numpy as np
from pydantic import Field

from thermiv.curve import Curve, PointFlag
from thermiv.drivers.ni6221.approach import TOLERANCE_A, TOLERANCE_V, Approach, Point, span_V
from thermiv.drivers.ni6221.base import AnalogInput, AnalogOutput, BoardDriver, BoardSettings
from thermiv.drivers.ni6221.board import AO_FULL_V, AO_STEP_V
from thermiv.drivers.ni6221.voltmeter import Reading, Voltmeter, settling_s
from thermiv.drivers.roles import CHECKPOINT_S, Checkpoint, Context, Source, SweepPlan
from thermiv.errors import InputError, InstrumentError

_UNBUFFERED_A = 0.005
# A compliance must span a few steps of the output, or no step is sure to stay within it.
_LEAST_COMPLIANCE_V = 10 * AO_STEP_V
# Below this across the resistor, noise passes a part in a thousand and is averaged for longer.
_FAINT_V, _FAINT_FACTOR = 1e-3, 4
_MAX_NPLC = 1000
# What V + I R may lack of the output: a buffer's offset, and drops in the output and the leads.
_LOOP_V, _LOOP_SHARE = 0.05, 0.1


class SourceSettings(BoardSettings):
    series_ohm: float = Field(ge=10, le=200_000)
    buffered: bool = False
    output: AnalogOutput = "ao0"
    voltage_input: AnalogInput = "ai0"
    current_input: AnalogInput = "ai1"
    mains_Hz: Literal[50, 60] = 50
    nplc: float = Field(1.0, gt=0, le=_MAX_NPLC)
    delay_s: float = Field(0.002, ge=0, le=100)
    settle_s: float | None = Field(None, ge=4e-6)


class Ni6221Source(BoardDriver, Source):
    Settings = SourceSettings
    settings: SourceSettings

    def __init__(self, settings: SourceSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.assign("output", "voltage_input", "current_input")
        self._meter = Voltmeter(
            self.board,
            (settings.voltage_input, settings.current_input),
            settings.mains_Hz,
            settings.settle_s or settling_s(settings.series_ohm),
        )
        limits = context.limits
        # So the rig's limits hold even if the device opens or shorts between two readings.
        self._max_output_V = min(
            AO_FULL_V, limits.max_voltage_V, limits.max_current_A * settings.series_ohm
        )
        self._max_current_A = min(
            limits.max_current_A, math.inf if settings.buffered else _UNBUFFERED_A
        )
        self._writing = threading.Lock()
        self._may_drive = False

    def check(self, plan: SweepPlan) -> None:
        super().check(plan)
        ohm, by_voltage = self.settings.series_ohm, plan.source == "voltage"
        if plan.peak_current_A > self._max_current_A:
            raise InputError(
                f"The NI 6221's output gives at most 5 mA, not {1e3 * plan.peak_current_A:g} mA; "
                "ask for less, or fit a buffer amplifier and set buffered = true under [source]."
            )
        peak, unit = float(np.abs(plan.levels).max()), "V" if by_voltage else "A"
        most = self._max_output_V / (1 if by_voltage else ohm)
        if peak > most:
            raise InputError(
                f"Through {ohm:g} Ω and within the rig's limits the NI 6221 reaches {most:g} "
                f"{unit}, not {peak:g} {unit}; ask for less, or change series_ohm or the limits."
            )
        if 0 < peak < _resolution(plan):
            raise InputError(
                f"The NI 6221 cannot tell {peak:g} {unit} from zero; "
                f"sweep to at least {_resolution(plan):g} {unit}."
            )
        least, unit = (_LEAST_COMPLIANCE_V / ohm, "A") if by_voltage else (_LEAST_COMPLIANCE_V, "V")
        if plan.compliance < least:
            raise InputError(
                f"Through {ohm:g} Ω the NI 6221 cannot keep to a compliance of "
                f"{plan.compliance:g} {unit}; use at least {1.05 * least:.2g} {unit}."
            )
        if self._periods(plan) > _MAX_NPLC:
            raise InputError(f"The NI 6221 has no nplc of {plan.nplc:g}; use up to {_MAX_NPLC}.")

    def duration_s(self, plan: SweepPlan) -> float:
        """For a diode, with about a third of the points at faint currents."""
        ohm, period_s = self.settings.series_ohm, 1 / self.settings.mains_Hz
        travel = np.abs(np.diff(plan.levels, prepend=0)).sum()
        lowest_V, highest_V = span_V(plan, ohm, self._max_current_A)
        if plan.source == "voltage":
            drop_V = min(plan.compliance * ohm, self._max_output_V)
            steps = 1.3 * len(plan.levels) + travel / drop_V + 2 * drop_V / (highest_V - lowest_V)
        else:
            steps = 2.3 * len(plan.levels) + 2 * travel * ohm / plan.compliance
        periods = self._periods(plan)
        averaged = periods * (_FAINT_FACTOR + 2) / 3 - (2 / 3 if periods == 1 else 0)
        averaging_s = len(plan.levels) * averaged * period_s
        return float(steps * (self._delay_s(plan) + period_s) + averaging_s + 6 * period_s)

    def measure(self, plan: SweepPlan, checkpoint: Checkpoint) -> Curve:
        self._may_drive = True
        self._meter.forget()
        latest: Reading

        def move(output_V: float) -> Point:
            nonlocal latest
            self._drive(output_V)
            self._wait(self._delay_s(plan), checkpoint)
            latest = self._meter.read(1, checkpoint)
            self._check_loop(output_V, latest)
            return Point(*map(float, latest.volts))

        approach = Approach(
            plan,
            move,
            series_ohm=self.settings.series_ohm,
            max_output_V=self._max_output_V,
            max_current_A=self._max_current_A,
        )
        volts, flags = [], []
        peak = np.abs(plan.levels).max()
        for level in plan.levels:
            # A level that is zero but for rounding is zero. Any other must be told from it.
            is_resolved = not 1e-9 * peak < abs(level) < _resolution(plan)
            is_reached = approach.reach(float(level)) and is_resolved
            reading = self._refined(latest, self._periods(plan), checkpoint)
            self._check_still_on()
            volts.append(reading.volts)
            flags.append(
                PointFlag.COMPLIANCE * (not is_reached) + PointFlag.OVERFLOW * reading.overflowed
            )
        voltage, drop = np.transpose(volts)
        return Curve(voltage, drop / self.settings.series_ohm, point_flags=flags)

    def off(self) -> None:
        self._may_drive = False
        # After any write that is under way, so that zero is the last word.
        with self.clock.holding(self._writing):
            self.board.write_voltage(self.settings.output, 0.0)

    def is_off(self) -> bool:
        return self.board.is_at_zero(self.settings.output)

    def _drive(self, output_V: float) -> None:
        with self.clock.holding(self._writing):
            self._check_still_on()
            self.board.write_voltage(self.settings.output, output_V)

    def _check_still_on(self) -> None:
        if not self._may_drive:
            raise InstrumentError("The NI 6221's output was switched off during the sweep.")

    def _check_loop(self, output_V: float, reading: Reading) -> None:
        """A loose or swapped lead hides the current, and with it the compliance."""
        sum_V = reading.volts.sum()
        if abs(sum_V - output_V) > _LOOP_V + _LOOP_SHARE * abs(output_V):
            self._check_still_on()
            given = self.settings
            raise InstrumentError(
                f"The NI 6221 gives {output_V:.2f} V on {given.output}, but {given.voltage_input} "
                f"and {given.current_input} add up to {sum_V:.2f} V; check their leads and "
                "polarity, and the buffer if there is one."
            )

    def _refined(self, reading: Reading, periods: int, checkpoint: Checkpoint) -> Reading:
        if abs(reading.volts[1]) < _FAINT_V:
            periods *= _FAINT_FACTOR
        if reading.coarse or reading.periods < periods:
            return self._meter.read(periods, checkpoint)
        return reading

    def _wait(self, seconds: float, checkpoint: Checkpoint) -> None:
        while seconds > 0:
            checkpoint()
            self.clock.sleep(min(seconds, CHECKPOINT_S / 2))
            seconds -= CHECKPOINT_S / 2

    def _periods(self, plan: SweepPlan) -> int:
        return math.ceil(self.settings.nplc if plan.nplc is None else plan.nplc)

    def _delay_s(self, plan: SweepPlan) -> float:
        return self.settings.delay_s if plan.delay_s is None else plan.delay_s


def _resolution(plan: SweepPlan) -> float:
    return TOLERANCE_V if plan.source == "voltage" else TOLERANCE_A
