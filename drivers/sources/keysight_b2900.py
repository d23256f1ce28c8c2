"""Keysight (Agilent) B2900 series, on channel 1. PyMeasure has no class for these SMUs."""

from thermiv.curve import Floats
from thermiv.drivers.roles import Checkpoint, SweepPlan
from thermiv.drivers.sources.smu import Readings, Smu, Timing
from thermiv.drivers.sources.unit import Quantity, Ratings, ScpiUnit, nodes
from thermiv.drivers.visa import number
from thermiv.errors import InstrumentError

_TOP_RANGE_V = 200.0
# In the operation status: channel 1 neither steps its source nor acquires.
_IDLE = 1 << 1 | 1 << 4
# Bits of a reading's status. A trip is over-voltage, over-current or heat.
_COMPLIANCE, _TRIPPED, _OVERFLOW = 0b110, 0b111000, 1 << 13


class KeysightB2900Unit(ScpiUnit):
    model = "Keysight B2900"
    identity_pattern = r"(KEYSIGHT|AGILENT).*,\s*B29(0[12]|1[012])[A-C]L?\b"
    ratings = Ratings(
        corners=((6.0, 3.03), (21.0, 1.515), (210.0, 0.105)),
        min_compliance_V=0.02,
        min_compliance_A=1e-9,
        min_nplc=4e-4,
        max_nplc=100,
        max_list=2500,
    )

    def check_command_set(self) -> None:
        if "2400" in self.link.ask(":SYST:LANG?"):
            raise InstrumentError(
                f"The {self.model} at {self.settings.resource} is set to the 2400 command set; "
                'choose its default language, or send it :SYST:LANG "DEF".'
            )

    def reset_to(self, source: Quantity, compliance: float, max_voltage_V: float) -> None:
        sourced, limited = nodes(source)
        self.configure(
            ":ABOR",
            "*RST",
            "*CLS",
            # Or a mere :INIT would switch on again after a trip.
            ":OUTP:ON:AUTO OFF",
            f":SOUR:FUNC:MODE {sourced}",
            f":SENS:{limited}:PROT {number(compliance)}",
        )
        self.confirm_limit(f":SENS:{limited}:PROT?", compliance)


class KeysightB2900(KeysightB2900Unit, Smu):
    timing = Timing(conversions=1, point_s=0.0001, range_change_s=0.005)

    def prepare(self, plan: SweepPlan) -> None:
        sourced, limited = nodes(plan.source)
        if plan.source == "voltage":
            self.fix_range("voltage", min(plan.peak_voltage_V, _TOP_RANGE_V))
        else:
            self.configure(":SOUR:CURR:RANG:AUTO ON", ":SOUR:CURR:RANG:AUTO:LLIM MIN")
        self.configure(
            f":SOUR:{sourced}:MODE LIST",
            f":SOUR:SWE:RANG {'FIX' if plan.source == 'voltage' else 'AUTO'}",
            f":SENS:REM {'ON' if self.settings.wires == 4 else 'OFF'}",
            ':SENS:FUNC "VOLT","CURR"',
            f":SENS:{limited}:RANG:AUTO ON",
            # By default, autoranging stops short of the lowest ranges.
            f":SENS:{limited}:RANG:AUTO:LLIM MIN",
            f":SENS:{limited}:NPLC {number(self.nplc(plan))}",
            ":TRIG:SOUR AINT",
            f":TRIG:ACQ:DEL {number(self.delay_s(plan))}",
            ":FORM:ELEM:SENS VOLT,CURR,STAT",
        )

    def start(self, plan: SweepPlan, levels: Floats, checkpoint: Checkpoint) -> None:
        self.load_list(plan.source, levels, checkpoint)
        self.configure(f":TRIG:COUN {len(levels)}")
        self.switch_on()
        self.configure(":INIT (@1)")

    def fetch(self, plan: SweepPlan, count: int, wait_s: float, checkpoint: Checkpoint) -> Readings:
        def has_ended() -> bool:
            reply = self.link.ask_patiently(":STAT:OPER:COND?", 0, checkpoint)
            condition = self.numbers(reply, 1)[0]
            return bool(condition >= 0 and int(condition) & _IDLE == _IDLE)

        self.poll(has_ended, wait_s, checkpoint)
        self.confirm_no_restart()
        self.raise_queued_errors()
        if self.is_off():
            raise self.fault("switched its output off during the sweep")
        voltage, current, status = self.read_points(":FETC:ARR? (@1)", count, checkpoint)
        if (status & _TRIPPED).any():
            raise self.fault("tripped its own protection during the sweep")
        return Readings(voltage, current, status & _COMPLIANCE != 0, status & _OVERFLOW != 0)
