"""Keithley 2450 SourceMeter, in its own SCPI command set.

PyMeasure's class for it has no list sweep, sends NaN, and sends a 2400's buffer commands, so this
driver speaks to the instrument itself.
"""

from typing import Literal

from thermiv.curve import Floats
from thermiv.drivers.roles import Checkpoint, SweepPlan
from thermiv.drivers.sources.smu import Readings, Smu, SmuSettings, Timing
from thermiv.drivers.sources.unit import Quantity, Ratings, ScpiUnit, nodes, protection_step
from thermiv.drivers.visa import number
from thermiv.errors import InstrumentError

_PROTECTION_STEPS_V = (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180)
_TOP_RANGE_V = 200.0
# Bits of a reading's source status.
_PROTECTED, _TOO_HOT, _LIMITED, _OUTPUT_ON = 4, 16, 32, 128


class Keithley2450Settings(SmuSettings):
    terminals: Literal["front", "rear"] = "front"


class Keithley2450Unit(ScpiUnit):
    model = "Keithley 2450"
    identity_pattern = r"KEITHLEY.*MODEL 2450\b"
    ratings = Ratings(
        corners=((21.0, 1.05), (210.0, 0.105)),
        min_compliance_V=0.02,
        min_compliance_A=1e-9,
        min_nplc=0.01,
        max_nplc=10,
        max_list=2500,
    )

    def check_command_set(self) -> None:
        if (language := self.link.ask("*LANG?")) != "SCPI":
            raise InstrumentError(
                f"The {self.model} at {self.settings.resource} is set to the {language[:20]} "
                "command set; choose SCPI under MENU > System > Settings, and restart it."
            )

    def reset_to(self, source: Quantity, compliance: float, max_voltage_V: float) -> None:
        sourced, limited = nodes(source)
        limit = f":SOUR:{sourced}:{'ILIM' if source == 'voltage' else 'VLIM'}"
        step = protection_step(_PROTECTION_STEPS_V, max_voltage_V)
        self.configure(
            ":ABOR",
            "*RST",
            "*CLS",
            f":ROUT:TERM {'FRON' if self.settings.terminals == 'front' else 'REAR'}",
            f":SOUR:FUNC {sourced}",
            f':SENS:FUNC "{limited}"',
            f":SENS:{limited}:RANG:AUTO ON",
            f":SOUR:VOLT:PROT {f'PROT{step}' if step else 'NONE'}",
            f"{limit} {number(compliance)}",
        )
        self.confirm_limit(f"{limit}?", compliance)


class Keithley2450(Keithley2450Unit, Smu):
    Settings = Keithley2450Settings
    timing = Timing(conversions=2, point_s=0.0005, range_change_s=0.01)

    def prepare(self, plan: SweepPlan) -> None:
        sourced, limited = nodes(plan.source)
        if plan.source == "voltage":
            self.fix_range("voltage", min(plan.peak_voltage_V, _TOP_RANGE_V))
        self.configure(
            f":SENS:{limited}:RSEN {'ON' if self.settings.wires == 4 else 'OFF'}",
            f":SENS:{limited}:NPLC {number(self.nplc(plan))}",
            # Without readback the sourced value comes back as programmed, even in compliance.
            f":SOUR:{sourced}:READ:BACK ON",
            f":SOUR:{sourced}:DEL {number(self.delay_s(plan))}",
            f":SENS:{limited}:AZER OFF",
            ":SENS:AZER:ONCE",
        )

    def start(self, plan: SweepPlan, levels: Floats, checkpoint: Checkpoint) -> None:
        self.load_list(plan.source, levels, checkpoint)
        # From the first level, with no further delay, once, and on through compliance.
        self.link.write(f":SOUR:SWE:{nodes(plan.source)[0]}:LIST 1,0,1,OFF")
        self.link.write(":TRAC:CLE")
        # Building the sweep takes the instrument a while for each point.
        self.link.ask_patiently("*OPC?", 0.01 * len(levels), checkpoint)
        self.raise_queued_errors()
        self.confirm_no_restart()
        # The sweep switches the output on by itself.
        self.configure(":INIT")

    def fetch(self, plan: SweepPlan, count: int, wait_s: float, checkpoint: Checkpoint) -> Readings:
        def has_ended() -> bool:
            state = self.link.ask_patiently(":TRIG:STAT?", 0, checkpoint)
            return not state.startswith(("RUNNING", "WAITING", "BUILDING", "ABORTING"))

        self.poll(has_ended, wait_s, checkpoint)
        self.confirm_no_restart()
        self.raise_queued_errors()
        if (taken := self.ask_number(":TRAC:ACT?")) != count:
            raise self.fault(f"stopped after {taken:g} of {count} points")
        columns = "SOUR,READ" if plan.source == "voltage" else "READ,SOUR"
        query = f':TRAC:DATA? 1,{count},"defbuffer1",{columns},SOURSTAT'
        voltage, current, status = self.read_points(query, count, checkpoint)
        if (status & _TOO_HOT).any():
            raise self.fault("overheated during the sweep")
        if not (status & _OUTPUT_ON).all():
            raise self.fault("switched its output off during the sweep")
        return Readings(voltage, current, status & (_LIMITED | _PROTECTED) != 0)
