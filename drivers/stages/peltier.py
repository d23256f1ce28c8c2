"""A Peltier block under our own PID: any supply, and any sensor."""

from typing import Any

from pydantic import Field

from thermiv.drivers.control.model import BlockModel, FeedForward, ModelledBlock, rehearse_s
from thermiv.drivers.control.pid import Pid
from thermiv.drivers.roles import Context, Sensor, Stage, StageReading, Supply
from thermiv.settings import Section


class PidSettings(Section):
    gain_A_per_K: float = Field(0.6, gt=0)
    integral_s: float = Field(30.0, gt=0)
    derivative_s: float = Field(2.0, ge=0)


class PeltierSettings(Section):
    supply: dict[str, Any]
    sensor: dict[str, Any]
    sink_sensor: dict[str, Any] | None = None
    # Two limits, since Joule heat helps heating, and past an optimum defeats cooling.
    max_heating_A: float = Field(gt=0)
    max_cooling_A: float = Field(ge=0)
    positive_current_heats: bool = True
    period_s: float = Field(0.25, ge=0.02, le=2)
    pid: PidSettings = PidSettings()
    model: BlockModel | None = None

    def controller(self, room_K: float) -> Pid | FeedForward:
        gains = self.pid
        pid = Pid(
            gains.gain_A_per_K,
            gains.integral_s,
            gains.derivative_s,
            lowest=-self.max_cooling_A,
            highest=self.max_heating_A,
        )
        return FeedForward(pid, self.model, room_K, self.period_s) if self.model else pid


class PeltierStage(Stage):
    Settings = PeltierSettings
    settings: PeltierSettings
    drive_unit = "A"

    def __init__(self, settings: PeltierSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.supply = self.add_part("supply", Supply, settings.supply)
        self.sensor = self.add_part("sensor", Sensor, settings.sensor)
        self.sink_sensor = None
        if settings.sink_sensor is not None:
            self.sink_sensor = self.add_part("sink_sensor", Sensor, settings.sink_sensor)
        self.period_s = settings.period_s
        self._controller = settings.controller(context.room_K)
        self._is_on = False
        self._heating_A = 0.0

    def connect(self) -> None:
        self._is_on = False
        super().connect()
        self._check_supply()

    def check(self, target_K: float) -> None:
        super().check(target_K)
        self._check_supply()

    def forget_tuning(self) -> None:
        """Go back to the default PID, if the settings are autotune's and may be out of date."""
        if self.settings.model:
            untuned = self.settings.model_copy(update={"pid": PidSettings(), "model": None})
            self._controller = untuned.controller(self.context.room_K)

    def settling_s(self, start_K: float, target_K: float, tolerance_K: float) -> float:
        """By running the controller on the model, or on a typical block if there is none."""
        settings, room_K = self.settings, self.context.room_K
        block = ModelledBlock(settings.model or BlockModel(), room_K, start_K)
        return rehearse_s(settings.controller(room_K), block, target_K, tolerance_K, self.period_s)

    def read(self) -> StageReading:
        drive = self._heating_A
        full = self.settings.max_heating_A if drive >= 0 else self.settings.max_cooling_A
        sink_K = self.sink_sensor.read() if self.sink_sensor else None
        return StageReading(self.sensor.read(), drive, drive / full, sink_K)

    def steer(self, target_K: float, reading: StageReading) -> None:
        if not self._is_on:
            self._controller.interrupt()
            self.supply.on()
            self._is_on = True
        self._heating_A = self._controller.step(self.clock.now(), target_K, reading.temperature_K)
        self.supply.set_current(self._supply_current_A(self._heating_A))

    def off(self) -> None:
        self._is_on, self._heating_A = False, 0.0
        self.supply.off()

    def is_off(self) -> bool:
        return self.supply.is_off()

    def _supply_current_A(self, heating_A: float) -> float:
        return heating_A if self.settings.positive_current_heats else -heating_A

    def _check_supply(self) -> None:
        for heating_A in (self.settings.max_heating_A, -self.settings.max_cooling_A):
            self.supply.check(self._supply_current_A(heating_A))
