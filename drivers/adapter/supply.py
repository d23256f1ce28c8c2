"""Any PyMeasure current source as a Peltier's supply."""

from typing import Self

from pydantic import Field, model_validator

from thermiv.drivers.adapter.output import AdaptedOutput, OutputSettings
from thermiv.drivers.roles import Context, Supply
from thermiv.errors import InputError
from thermiv.settings import BadKey

# A PID asks for any number, so a class with few decimals must be found out before the run.
_AWKWARD_A = 0.0123456
_READBACK_A = 0.005


class PyMeasureSupplySettings(OutputSettings):
    set_current: str
    set_voltage_limit: str | None = None
    max_voltage_V: float | None = Field(None, gt=0)
    resolution_A: float = Field(1e-6, gt=0, le=0.1)
    timeout_s: float = Field(1.0, gt=0, le=600)

    @model_validator(mode="after")
    def _limit_is_whole(self) -> Self:
        if (self.set_voltage_limit is None) != (self.max_voltage_V is None):
            missing = "max_voltage_V" if self.set_voltage_limit else "set_voltage_limit"
            raise BadKey(missing, "is missing; set_voltage_limit and max_voltage_V go together.")
        return self


class PyMeasureSupply(AdaptedOutput, Supply):
    Settings = PyMeasureSupplySettings
    settings: PyMeasureSupplySettings

    def __init__(self, settings: PyMeasureSupplySettings, context: Context) -> None:
        super().__init__(settings, context)
        self.declare("set", "set_current", "set_voltage_limit")
        try:
            self.check(_AWKWARD_A)
        except InputError as error:
            complaint = str(error).rpartition("; ")[0]
            raise BadKey(
                "set_current", f"is refused: {complaint}; if it rounds, give its resolution_A."
            ) from None
        try:
            if settings.max_voltage_V:
                self.check_value("set_voltage_limit", settings.max_voltage_V)
        except InputError as error:
            raise BadKey("max_voltage_V", f"is refused: {error}") from None

    def check(self, current_A: float) -> None:
        super().check(current_A)
        self.check_value("set_current", current_A, self.settings.resolution_A)

    def on(self) -> None:
        self.off()
        self.queued_errors()
        self.do("setup")
        self.put("set_current", 0.0)
        self.confirm("set_current", 0.0, _READBACK_A)
        if limit_V := self.settings.max_voltage_V:
            self.put("set_voltage_limit", limit_V)
            self.confirm("set_voltage_limit", limit_V)
        self.raise_queued_errors()
        self.do("on")
        self.raise_queued_errors()

    def set_current(self, current_A: float) -> None:
        resolution_A = self.settings.resolution_A
        self.put("set_current", current_A, resolution_A)
        self.confirm("set_current", current_A, max(resolution_A, _READBACK_A))
        if self.is_off():
            raise self.fault("has switched its output off")
