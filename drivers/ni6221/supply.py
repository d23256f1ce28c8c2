"""The Peltier's drive: an analogue output into an amplifier, or PWM into an H-bridge."""

import threading
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from thermiv.drivers.ni6221.base import AnalogOutput, BoardDriver, BoardSettings, DigitalLine
from thermiv.drivers.ni6221.board import AO_FULL_V
from thermiv.drivers.roles import Context, Supply
from thermiv.errors import InputError, InstrumentError
from thermiv.settings import BadKey

# A counter makes neither 0 nor 100 %: each half of a pulse takes two ticks of 80 MHz at least.
_SHORTEST_PULSE_S = 2.5 / 80e6
_NEEDED = {"analog": ("gain_A_per_V",), "pwm": ("full_scale_A", "enable_line", "direction_line")}
_ONLY_FOR = {
    "analog": {"output", "gain_A_per_V"},
    "pwm": {"counter", "frequency_Hz", "full_scale_A", "direction_line"},
}


class SupplySettings(BoardSettings):
    drive: Literal["analog", "pwm"] = "analog"
    enable_line: DigitalLine | None = None
    output: AnalogOutput = "ao1"
    gain_A_per_V: float | None = Field(None, ge=1e-3, le=100)
    counter: Literal["ctr0", "ctr1"] = "ctr0"
    direction_line: DigitalLine | None = None
    frequency_Hz: float = Field(20_000.0, ge=100, le=200_000)
    full_scale_A: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _one_drive(self) -> Self:
        other = "pwm" if self.drive == "analog" else "analog"
        if misplaced := self.model_fields_set & _ONLY_FOR[other]:
            raise BadKey(min(misplaced), f'is for drive = "{other}"; remove it, or set that.')
        for key in _NEEDED[self.drive]:
            if getattr(self, key) is None:
                raise BadKey(key, f'is missing; drive = "{self.drive}" needs it.')
        return self


class Ni6221Supply(BoardDriver, Supply):
    Settings = SupplySettings
    settings: SupplySettings

    def __init__(self, settings: SupplySettings, context: Context) -> None:
        super().__init__(settings, context)
        self._is_pwm = settings.drive == "pwm"
        self.assign("counter" if self._is_pwm else "output", "enable_line", "direction_line")
        self._least_duty = _SHORTEST_PULSE_S * settings.frequency_Hz
        self._full_A = settings.full_scale_A or AO_FULL_V * (settings.gain_A_per_V or 0)
        self._pulses: Any = None
        self._is_on = False
        self._is_positive: bool | None = None
        self._writing = threading.RLock()

    def check(self, current_A: float) -> None:
        super().check(current_A)
        most_A = self._full_A * (1 - self._least_duty if self._is_pwm else 1)
        if abs(current_A) > most_A:
            raise InputError(
                f"The NI 6221's Peltier drive gives at most {most_A:.4g} A, not "
                f"{abs(current_A):g}; lower the stage's max_heating_A and max_cooling_A."
            )

    def on(self) -> None:
        given = self.settings
        with self.clock.holding(self._writing):
            self.off()
            if self._is_pwm:
                self._pulses = self.board.start_pulses(
                    given.counter, given.frequency_Hz, self._least_duty
                )
            if given.enable_line:
                self.board.write_line(given.enable_line, True)
            self._is_on = True

    def set_current(self, current_A: float) -> None:
        self.check(current_A)
        given, share = self.settings, current_A / self._full_A
        with self.clock.holding(self._writing):
            # A reset of the board, or `thermiv off`, drops the enable line behind our back.
            if not self._is_on or (given.enable_line and self.is_off()):
                raise InstrumentError("The NI 6221's Peltier drive has been switched off.")
            if given.direction_line:
                if (is_positive := current_A >= 0) != self._is_positive:
                    self.board.write_line(given.direction_line, is_positive)
                    self._is_positive = is_positive
                duty = max(abs(share), self._least_duty)
                self.board.set_pulses(self._pulses, given.frequency_Hz, duty)
            else:
                self.board.write_voltage(given.output, AO_FULL_V * share)

    def off(self) -> None:
        with self.clock.holding(self._writing):
            self._is_on, self._is_positive = False, None
            try:
                if self.settings.enable_line:
                    self.board.write_line(self.settings.enable_line, False)
            finally:
                self.close()
                if not self._is_pwm:
                    self.board.write_voltage(self.settings.output, 0.0)

    def is_off(self) -> bool:
        if self.settings.enable_line:
            return not self.board.read_line(self.settings.enable_line)
        return self.board.is_at_zero(self.settings.output)

    def close(self) -> None:
        pulses, self._pulses = self._pulses, None
        if pulses is not None:
            self._is_on = False
            self.board.stop_pulses(pulses)
