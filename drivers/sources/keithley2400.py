"""Keithley 2400 SourceMeter.

PyMeasure's class for it has no list sweep and no compliance flag, and queries before it switches
off, so this driver speaks to the instrument itself.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from thermiv.curve import Floats
from thermiv.drivers.roles import Checkpoint, SweepPlan
from thermiv.drivers.sources.smu import Readings, Smu, SmuSettings, Timing
from thermiv.drivers.sources.unit import Quantity, Ratings, ScpiUnit, nodes, protection_step
from thermiv.drivers.visa import number

_PROTECTION_STEPS_V = (20, 40, 60, 80, 100, 120, 160)
_OVERFLOW = 1 << 0
# Held back by the programmed limit, by over-voltage protection, or by a measuring range.
_COMPLIANCE = 1 << 3 | 1 << 4 | 1 << 16


class Keithley2400Settings(SmuSettings):
    terminals: Literal["front", "rear"] = "front"


class Keithley2400Unit(ScpiUnit):
    model = "Keithley 2400"
    identity_pattern = r"KEITHLEY.*MODEL 2400\b(?!-LV)"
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

    def reset_to(self, source: Quantity, compliance: float, max_voltage_V: float) -> None:
        sourced, limited = nodes(source)
        self.configure(
            "*RST",
            "*CLS",
            f":ROUT:TERM {'FRON' if self.settings.terminals == 'front' else 'REAR'}",
            f":SOUR:FUNC {sourced}",
            f":SOUR:VOLT:PROT {protection_step(_PROTECTION_STEPS_V, max_voltage_V) or 'NONE'}",
            f":SENS:{limited}:RANG:AUTO ON",
            f":SENS:{limited}:PROT {number(compliance)}",
        )
        self.confirm_limit(f":SENS:{limited}:PROT?", compliance)


class Keithley2400(Keithley2400Unit, Smu):
    Settings = Keithley2400Settings
    timing = Timing(conversions=2, point_s=0.001, range_change_s=0.02)

    def prepare(self, plan: SweepPlan) -> None:
        self.configure(
            f":SYST:RSEN {'ON' if self.settings.wires == 4 else 'OFF'}",
            # Measure both, or the sourced one comes back as programmed even in compliance.
            ":SENS:FUNC:CONC ON",
            ':SENS:FUNC "VOLT","CURR"',
            f":SENS:CURR:NPLC {number(self.nplc(plan))}",
            f":SOUR:DEL {number(self.delay_s(plan))}",
            f":SOUR:{nodes(plan.source)[0]}:MODE LIST",
            # Currents span decades and need a range each; one voltage range spares glitches.
            f":SOUR:SWE:RANG {'BEST' if plan.source == 'voltage' else 'AUTO'}",
            ":FORM:ELEM VOLT,CURR,STAT",
            # One zero for the whole sweep makes it three times as quick.
            ":SYST:AZER:STAT OFF",
            ":SYST:AZER:STAT ONCE",
        )

    def start(self, plan: SweepPlan, levels: Floats, checkpoint: Checkpoint) -> None:
        self.load_list(plan.source, levels, checkpoint)
        self.link.write(f":TRIG:COUN {len(levels)}")
        # On a serial line the list may still be on its way.
        self.link.ask_patiently("*OPC?", self.transfer_s(len(levels)), checkpoint)
        self.raise_queued_errors()
        self.switch_on()
        self.link.write(":INIT")

    def fetch(self, plan: SweepPlan, count: int, wait_s: float, checkpoint: Checkpoint) -> Readings:
        # *OPC? always answers, whereas a refused :FETC? would only time out.
        self.link.ask_patiently("*OPC?", wait_s, checkpoint)
        self.confirm_no_restart()
        self.raise_queued_errors()
        if self.is_off():
            raise self.fault("switched its output off during the sweep")
        voltage, current, status = self.read_points(":FETC?", count, checkpoint)
        return Readings(voltage, current, status & _COMPLIANCE != 0, status & _OVERFLOW != 0)
