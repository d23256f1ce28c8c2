"""Keithley 2510 TEC SourceMeter: a Peltier supply, a thermometer and a PID in one box."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field

from thermiv.constants import celsius, kelvin
from thermiv.drivers.roles import StageReading
from thermiv.drivers.stages.controller import (
    POWER_ON_EVENT,
    Controller,
    ControllerSettings,
    Status,
)
from thermiv.drivers.visa import number
from thermiv.errors import InputError, SensorFault
from thermiv.settings import Section

_SETPOINTS_C = (-50.0, 225.0)
_PROTECTION_C = (-50.0, 250.0)
# What each of the sensor's nominal ranges can measure, in ohms.
_THERMISTOR_RANGES = {1e2: (1, 1e3), 1e3: (5, 9999), 1e4: (50, 8e4), 1e5: (500, 2e5)}
_PLATINUM_RANGES = {1e2: (1, 250), 1e3: (5, 3e3)}
_TAIL_S = 10.0
_OPEN_LEAD, _SHORTED_LEAD = 1 << 6, 1 << 7


class Keithley2510Pid(Section):
    """In the instrument's own units."""

    gain: float = Field(ge=0, le=1e5)
    integral: float = Field(ge=0, le=1e5)
    derivative: float = Field(0.0, ge=0, le=1e5)


class Keithley2510Settings(ControllerSettings):
    max_current_A: float = Field(ge=1, le=5.25)
    max_voltage_V: float = Field(10.5, ge=0.5, le=10.5)
    wires: Literal[2, 4] = 2
    positive_current_heats: bool = False
    pid: Keithley2510Pid | None = None


class Keithley2510(Controller):
    Settings = Keithley2510Settings
    settings: Keithley2510Settings
    model = "Keithley 2510"
    identity_pattern = r"KEITHLEY.*MODEL 2510\b"
    visa_options: ClassVar[Mapping[str, Any]] = {
        "asrl": {"read_termination": "\r", "write_termination": "\r"}
    }
    drive_unit = "A"
    period_s = 0.5

    def check(self, target_K: float) -> None:
        super().check(target_K)
        target_C = round(celsius(target_K), 9)
        if not _SETPOINTS_C[0] <= target_C <= _SETPOINTS_C[1]:
            raise InputError(
                f"The {self.model} cannot reach {target_C:g} °C; stay within -50 to 225 °C."
            )
        _, (least, most) = self._sensor_range()
        if not least <= (ohm := self.settings.resistance_ohm(target_K)) <= most:
            raise InputError(
                f"The {self.model} reads this {self.settings.probe} from {least:g} to {most:g} Ω, "
                f"and at {target_C:g} °C it has {ohm:.0f} Ω; use another probe or target."
            )

    def settling_s(self, start_K: float, target_K: float, tolerance_K: float) -> float:
        """A small block at 1 K/s, and a well-set PID's tail. Its gains have no known units."""
        step_K = abs(target_K - start_K)
        return step_K + _TAIL_S * math.log(max(step_K / tolerance_K, 1))

    def prepare(self) -> None:
        # No *RST, which would lose a PID that was tuned at the front panel.
        settings = self.settings
        self.configure(
            "*CLS",
            ":UNIT:TEMP CEL",
            ":SOUR:FUNC TEMP",
            *self._sensor_commands(),
            f":SYST:RSEN {'ON' if settings.wires == 4 else 'OFF'}",
            f":SENS:CURR:PROT {number(settings.max_current_A)}",
            f":SOUR:VOLT:PROT {number(settings.max_voltage_V)}",
            ":FORM:DATA ASC",
            ":FORM:ELEM VOLT,CURR,TEMP,STAT",
        )
        if pid := settings.pid:
            self.configure(
                f":SOUR:TEMP:LCON:GAIN {number(pid.gain)}",
                f":SOUR:TEMP:LCON:INT {number(pid.integral)}",
                f":SOUR:TEMP:LCON:DER {number(pid.derivative)}",
            )

    def protect(self, low_K: float, high_K: float) -> None:
        least_C, most_C = _PROTECTION_C
        low_C, high_C = (min(max(celsius(end), least_C), most_C) for end in (low_K, high_K))
        if self.target_K is None:
            # Neither limit may cross the other, nor the set-point either of them.
            self.configure(
                f":SOUR:TEMP:PROT:LOW {number(least_C)}",
                f":SOUR:TEMP:PROT:HIGH {number(most_C)}",
                f":SOUR:TEMP {number(min((low_C + high_C) / 2, _SETPOINTS_C[1]))}",
            )
        self.configure(
            f":SOUR:TEMP:PROT:LOW {number(low_C)}",
            f":SOUR:TEMP:PROT:HIGH {number(high_C)}",
            ":SOUR:TEMP:PROT:STAT ON",
        )

    def aim(self, target_K: float) -> None:
        self.configure(f":SOUR:TEMP {number(celsius(target_K))}")

    def switch(self, on: bool) -> None:
        if on:
            self.configure(":OUTP ON")
        else:
            self.link.write(":OUTP OFF")

    def is_off(self) -> bool:
        return self.ask_number(":OUTP?") == 0

    def status(self) -> Status:
        # The output first: whatever switched it off then shows in the reading. Never :MEAS?,
        # which on Keithley's source meters switches the output on.
        events, output, *reply = [*self.link.ask("*ESR?;:OUTP?;:READ?").split(";"), "", ""]
        event_bits, is_on = self.numbers(f"{events},{output}", 2)
        if not math.isfinite(event_bits) or int(event_bits) & POWER_ON_EVENT:
            self.identity = ""
            raise self.fault("has restarted and lost its settings")
        volts, amps, now_C, word = map(float, self.numbers(reply[0], 4))
        bits = int(word) if math.isfinite(word) else 0
        if bits & (_OPEN_LEAD | _SHORTED_LEAD) or math.isnan(now_C):
            state = "as if shorted" if bits & _SHORTED_LEAD else "as an open circuit"
            raise SensorFault(
                f"The {self.model}'s {self.settings.probe} reads {state}; "
                "check its leads and the rig file's 'probe'."
            )
        if not is_on:
            return Status(StageReading(kelvin(now_C)), False)
        if math.isnan(volts + amps):
            raise self.fault("cannot measure its own output")
        heating_A = amps if self.settings.positive_current_heats else -amps
        effort = self._effort(volts, heating_A, kelvin(now_C))
        return Status(StageReading(kelvin(now_C), heating_A, effort), True)

    def _effort(self, volts: float, heating_A: float, now_K: float) -> float:
        """Either limit may be the one that holds the drive back."""
        settings = self.settings
        used = max(abs(heating_A) / settings.max_current_A, abs(volts) / settings.max_voltage_V)
        error_K = 0.0 if self.target_K is None else self.target_K - now_K
        # Flat out and far off, it pushes toward the target. The guards then work even if the
        # rig file has the current's sign wrong.
        is_flat_out = used > 0.95 and abs(error_K) > 1
        return math.copysign(min(used, 1.0), error_K if is_flat_out else heating_A)

    def _sensor_range(self) -> tuple[float, tuple[float, float]]:
        ranges = _THERMISTOR_RANGES if self.settings.probe == "thermistor" else _PLATINUM_RANGES
        ohm = self.settings.resistance_ohm(kelvin(25))
        nominal = min(ranges, key=lambda nominal: abs(math.log(nominal / ohm)))
        return nominal, ranges[nominal]

    def _sensor_commands(self) -> list[str]:
        nominal = number(self._sensor_range()[0])
        if self.settings.probe == "thermistor":
            a, b, c = map(number, self.settings.coefficients())
            commands = ["TRAN THER", f"THER:RANG {nominal}", f"THER:A {a}", f"THER:B {b}"]
            commands.append(f"THER:C {c}")
        else:
            # IEC 60751, in Callendar's form.
            commands = ["TRAN RTD", f"RTD:RANG {nominal}", "RTD:TYPE USER", "RTD:ALPH 0.00385055"]
            commands += ["RTD:BETA 0.10863", "RTD:DELT 1.4998"]
        return [f":SENS:TEMP:{command}" for command in commands]
