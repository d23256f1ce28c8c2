"""Keithley 2400 SourceMeter.

PyMeasure's class for it has no list sweep and no compliance flag, and queries before it switches
off, so this driver speaks to the instrument itself.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import numpy as np

from thermiv.curve import Floats
from thermiv.drivers.roles import Checkpoint, SweepPlan
from thermiv.drivers.sources.smu import Ratings, Readings, Smu, SmuSettings
from thermiv.drivers.visa import number

_VALUES_PER_COMMAND = 100
_OVERFLOW = 1 << 0
# The second bit is set when a measuring range, and not the programmed value, is the limit.
_COMPLIANCE = 1 << 3 | 1 << 16
_BYTES_PER_POINT = 42


class Keithley2400Settings(SmuSettings):
    terminals: Literal["front", "rear"] = "front"


class Keithley2400(Smu):
    Settings = Keithley2400Settings
    settings: Keithley2400Settings
    model = "Keithley 2400"
    identity_pattern = r"KEITHLEY.*MODEL 2400\b"
    visa_options: ClassVar[Mapping[str, Any]] = {
        "asrl": {"read_termination": "\r", "write_termination": "\r"}
    }
    ratings = Ratings(
        corners=((21.0, 1.05), (210.0, 0.105)),
        min_compliance_V=2e-4,
        min_compliance_A=1e-9,
        min_nplc=0.01,
        max_nplc=10,
        max_list=2500,
    )

    def prepare(self, plan: SweepPlan) -> None:
        sourced, limited = ("VOLT", "CURR") if plan.source == "voltage" else ("CURR", "VOLT")
        self.configure(
            "*RST",
            "*CLS",
            f":ROUT:TERM {'FRON' if self.settings.terminals == 'front' else 'REAR'}",
            f":SYST:RSEN {'ON' if self.settings.wires == 4 else 'OFF'}",
            f":SOUR:FUNC {sourced}",
            # Measure both, or the sourced one comes back as programmed even in compliance.
            ":SENS:FUNC:CONC ON",
            ':SENS:FUNC "VOLT","CURR"',
            f":SENS:{limited}:RANG:AUTO ON",
            f":SENS:{limited}:PROT {number(plan.compliance)}",
            f":SENS:CURR:NPLC {number(self.nplc(plan))}",
            f":SOUR:DEL {number(self.delay_s(plan))}",
            f":SOUR:{sourced}:MODE LIST",
            # Currents span decades and need a range each; one voltage range spares glitches.
            f":SOUR:SWE:RANG {'BEST' if plan.source == 'voltage' else 'AUTO'}",
            ":FORM:ELEM VOLT,CURR,STAT",
            # One zero for the whole sweep makes it three times as quick.
            ":SYST:AZER:STAT OFF",
            ":SYST:AZER:STAT ONCE",
        )

    def start(self, plan: SweepPlan, levels: Floats) -> None:
        header = f":SOUR:LIST:{'VOLT' if plan.source == 'voltage' else 'CURR'}"
        for first in range(0, len(levels), _VALUES_PER_COMMAND):
            values = ",".join(map(number, levels[first : first + _VALUES_PER_COMMAND]))
            self.link.write(f"{header}{':APP' if first else ''} {values}")
        self.link.write(f":TRIG:COUN {len(levels)}")
        # On a serial line the list may still be on its way.
        self.link.ask_patiently("*OPC?", self._transfer_s(len(levels)), lambda: None)
        self.raise_queued_errors()
        self.configure(":OUTP ON")
        self.link.write(":INIT")

    def fetch(self, plan: SweepPlan, count: int, wait_s: float, checkpoint: Checkpoint) -> Readings:
        # *OPC? always answers, whereas a refused :FETC? would only time out.
        self.link.ask_patiently("*OPC?", wait_s, checkpoint)
        self.raise_queued_errors()
        if self.is_off():
            raise self.fault("switched its output off during the sweep")
        reply = self.link.ask_patiently(":FETC?", self._transfer_s(count), checkpoint)
        voltage, current, status = self.numbers(reply, 3 * count).reshape(count, 3).T
        bits = np.nan_to_num(status, nan=_OVERFLOW).astype(np.int64)
        return Readings(voltage, current, bits & _COMPLIANCE != 0, bits & _OVERFLOW != 0)

    def off(self) -> None:
        # During a sweep, everything but :ABOR waits its turn.
        self.link.write(":ABOR")
        self.link.write(":OUTP OFF")

    def is_off(self) -> bool:
        return self.ask_number(":OUTP?") == 0

    def _transfer_s(self, points: int) -> float:
        bytes_per_s = (self.settings.baud_rate or 9600) / 10 if self.link.is_serial else 20_000
        return 1.5 * points * _BYTES_PER_POINT / bytes_per_s
