"""Keithley 2600B series, on either channel.

PyMeasure's class for it has no list sweep, turns NaN into -200 V and rounds 100 nA to zero, so
this driver speaks to the instrument itself.
"""

from typing import Literal

import numpy as np

from thermiv.curve import Floats
from thermiv.drivers.roles import Checkpoint, SweepPlan
from thermiv.drivers.sources.smu import Readings, Smu, SmuSettings, Timing
from thermiv.drivers.sources.tsp import Keithley2600Unit, letter
from thermiv.drivers.sources.unit import batches
from thermiv.drivers.visa import number

# Short messages stay within the input buffer, and give the other channel its turn.
_PER_MESSAGE = 50
_SWEEPING = {"a": 2, "b": 4}
_TOO_HOT, _COMPLIANCE = 0x02, 0x40


class Keithley2600Settings(SmuSettings):
    channel: Literal["a", "b"] = "a"


class Keithley2600(Keithley2600Unit, Smu):
    Settings = Keithley2600Settings
    timing = Timing(conversions=1, point_s=0.0002, range_change_s=0.005)

    def prepare(self, plan: SweepPlan) -> None:
        smu = self.smu
        if plan.source == "voltage":
            self.fix_range("voltage", plan.peak_voltage_V)
        self.configure(
            f"{smu}.sense = {smu}.SENSE_{'REMOTE' if self.settings.wires == 4 else 'LOCAL'}",
            f"{smu}.measure.nplc = {number(self.nplc(plan))}",
            f"{smu}.measure.delay = {number(self.delay_s(plan))}",
            # Automatic zeroing would stall the sweep whenever its references expire.
            f"{smu}.measure.autozero = {smu}.AUTOZERO_ONCE",
            f"{smu}.trigger.source.action = {smu}.ENABLE",
            f"{smu}.trigger.measure.action = {smu}.ENABLE",
            f"{smu}.trigger.endpulse.action = {smu}.SOURCE_HOLD",
            f"{smu}.trigger.endsweep.action = {smu}.SOURCE_IDLE",
        )

    def start(self, plan: SweepPlan, levels: Floats, checkpoint: Checkpoint) -> None:
        smu, table = self.smu, f"{self.mark}_levels"
        self.configure(f"{table} = {{}}")
        for values in batches(levels, _PER_MESSAGE):
            self.configure(f"for _, v in ipairs({{{values}}}) do table.insert({table}, v) end")
            checkpoint()
        self.configure(
            f"{smu}.trigger.source.list{letter(plan.source)}({table})",
            f"{table} = nil",
            f"{smu}.trigger.count = {len(levels)}",
            f"{smu}.nvbuffer1.clear() {smu}.nvbuffer2.clear()",
            f"{smu}.trigger.measure.iv({smu}.nvbuffer1, {smu}.nvbuffer2)",
        )
        self.switch_on()
        self.configure(f"{smu}.trigger.initiate()")

    def fetch(self, plan: SweepPlan, count: int, wait_s: float, checkpoint: Checkpoint) -> Readings:
        smu = self.smu

        def has_ended() -> bool:
            (bits,) = self.ask_values("status.operation.sweeping.condition", checkpoint=checkpoint)
            return bool(bits >= 0 and not int(bits) & _SWEEPING[self.settings.channel])

        self.poll(has_ended, wait_s, checkpoint)
        self.confirm_no_restart()
        self.configure("format.data = format.ASCII format.asciiprecision = 8")
        if self.is_off():
            raise self.fault("switched its output off during the sweep")
        if (taken := self.ask_number(f"print({smu}.nvbuffer1.n)")) != count:
            raise self.fault(f"stopped after {taken:g} of {count} points")
        columns = f"{smu}.nvbuffer2.readings, {smu}.nvbuffer1.readings, {smu}.nvbuffer1.statuses"
        parts = []
        for first in range(0, count, _PER_MESSAGE):
            size = min(_PER_MESSAGE, count - first)
            query = f"printbuffer({first + 1}, {first + size}, {columns})"
            with self.turn():
                parts.append(self.read_points(query, size, checkpoint))
            checkpoint()
        # A restart would have emptied the buffers between two of those messages.
        self.confirm_no_restart()
        voltage, current, status = map(np.concatenate, zip(*parts, strict=True))
        if (status & _TOO_HOT).any():
            raise self.fault("overheated during the sweep")
        return Readings(voltage, current, status & _COMPLIANCE != 0)
