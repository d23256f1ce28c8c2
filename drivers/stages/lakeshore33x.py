"""Lake Shore 335 or 336 temperature controller, with a resistive heater. It cannot cool."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field
from pyvisa.constants import Parity

from thermiv.constants import ZERO_CELSIUS_K, celsius, kelvin
from thermiv.drivers.control.model import BlockModel, ModelledBlock, rehearse_s
from thermiv.drivers.control.pid import Pid
from thermiv.drivers.roles import StageReading
from thermiv.drivers.sensors.probes import Probe
from thermiv.drivers.stages import lakeshore_curve
from thermiv.drivers.stages.controller import (
    POWER_ON_EVENT,
    Controller,
    ControllerSettings,
    Status,
)
from thermiv.drivers.visa import number
from thermiv.errors import InputError, SafetyTrip, SensorFault
from thermiv.settings import Section

_BETWEEN_MESSAGES_S = 0.05
# The input takes ten readings a second, and needs a few after its setup changes.
_INPUT_SETTLING_S = 0.5
_REFUSED = 4 | 16 | 32
_RANGES = {"low": 1, "medium": 2, "high": 3}
# Estimates assume a small brass block.
_TYPICAL_J_PER_K = 58.0
_STANDARD_CURVES = {"pt100": 6, "pt1000": 7}
# Bits of RDGST?, the most telling first.
_SENSOR_FAULTS = {
    128: "reads as an open circuit",
    64: "reads as if shorted",
    32: "is shorted, open or hotter than its curve",
    16: "is open, shorted or colder than its curve",
    255: "gives no valid reading",
}


class LakeShorePid(Section):
    """In the instrument's own units."""

    gain: float = Field(ge=0.1, le=1000)
    integral: float = Field(ge=0.1, le=1000)
    derivative: float = Field(0.0, ge=0, le=200)


class LakeShoreSettings(ControllerSettings):
    max_current_A: float = Field(ge=0.1, le=2)
    heater_ohm: Literal[25, 50] = 25
    heater_range: Literal["low", "medium", "high"] = "high"
    input: Literal["A", "B", "C", "D"] = "A"
    output: Literal[1, 2] = 1
    coldest_C: float | None = Field(None, gt=-ZERO_CELSIUS_K)
    user_curve: int = Field(59, ge=21, le=59)
    pid: LakeShorePid | None = None

    @property
    def names_probe(self) -> bool:
        """If not, the input keeps the sensor type and the curve that it has."""
        return bool(self.model_fields_set & Probe.model_fields.keys())


class LakeShore33x(Controller):
    Settings = LakeShoreSettings
    settings: LakeShoreSettings
    model = "Lake Shore 335/336"
    identity_pattern = r"LSCI,\s*MODEL33[56]\b"
    visa_options: ClassVar[Mapping[str, Any]] = {
        "asrl": {"baud_rate": 57_600, "data_bits": 7, "parity": Parity.odd}
    }
    drive_unit = "%"
    period_s = 0.5
    _quiet_until_s = -math.inf

    def check(self, target_K: float) -> None:
        super().check(target_K)
        settings, asked = self.settings, f"{celsius(target_K):g} °C"
        floor_K = self._floor_K
        if target_K <= floor_K:
            floor, remedy = "the stage's coldest_C of", ""
            if settings.coldest_C is None:
                floor, remedy = "the room's", ", or give the stage's coldest_C if it is cooled"
            raise InputError(
                f"The {self.model} only heats, so it cannot reach {asked} from {floor} "
                f"{celsius(floor_K):g} °C; stay above that{remedy}."
            )
        is_thermistor = settings.names_probe and settings.probe == "thermistor"
        if is_thermistor and not (
            kelvin(-70) < target_K < kelvin(250)
            and settings.resistance_ohm(target_K) <= lakeshore_curve.MAX_OHM
        ):
            raise InputError(
                f"The {self.model} cannot read this thermistor at {asked}, since it stops at "
                "100 kΩ and 250 °C; use another probe or target."
            )

    def settling_s(self, start_K: float, target_K: float, tolerance_K: float) -> float:
        """By running its PID, or the factory's, on a typical block that only the room cools."""
        settings = self.settings
        pid = settings.pid or LakeShorePid(gain=50, integral=20)
        # Its integral is 1000 over a time, and its derivative a percentage of a quarter of that.
        integral_s = 1000 / pid.integral
        controller = Pid(pid.gain / 100, integral_s, pid.derivative / 400 * integral_s, 0.0, 1.0)
        full_W = settings.max_current_A**2 * settings.heater_ohm
        full_W /= 10 ** (_RANGES["high"] - _RANGES[settings.heater_range])
        heater = BlockModel(
            pumping_K_per_s_A=full_W / _TYPICAL_J_PER_K * 300 / target_K, joule_K_per_s_A2=0
        )
        block = ModelledBlock(heater, self._floor_K, start_K)
        return rehearse_s(controller, block, target_K, tolerance_K, self.period_s)

    @property
    def _floor_K(self) -> float:
        coldest_C = self.settings.coldest_C
        return self.context.room_K if coldest_C is None else kelvin(coldest_C)

    def prepare(self) -> None:
        # No *RST, which would lose the setup of the other inputs and loops.
        settings, output = self.settings, self.settings.output
        self._ask("*ESR?")
        self._prepare_input()
        # The 335 takes one more field, for a current output. The last makes HTR? show power.
        heater = f"{output},0" if "MODEL335" in self.identity.upper() else f"{output}"
        amps = number(settings.max_current_A)
        self._set(f"HTRSET {heater},{settings.heater_ohm // 25},0,{amps},2")
        self._confirm(f"HTRSET? {output}", settings.max_current_A, 1e-3, field=-2)
        # Closed loop, and off after a power cut.
        self._set(f"OUTMODE {output},1,{'ABCD'.index(settings.input) + 1},0")
        self._set(f"MOUT {output},0")
        self._set(f"RAMP {output},0,10")
        if pid := settings.pid:
            constants = ",".join(map(number, (pid.gain, pid.integral, pid.derivative)))
            self._set(f"PID {output},{constants}")
        self.clock.sleep(_INPUT_SETTLING_S)

    def protect(self, low_K: float, high_K: float) -> None:
        self._set(f"TLIMIT {self.settings.input},{number(high_K)}")
        self._confirm(f"TLIMIT? {self.settings.input}", high_K, 1.0)

    def aim(self, target_K: float) -> None:
        self._set(f"SETP {self.settings.output},{number(target_K)}")
        # It cuts a set-point down to its curve's limit without a word.
        self._confirm(f"SETP? {self.settings.output}", target_K, 0.01)

    def switch(self, on: bool) -> None:
        if on:
            self._set(f"RANGE {self.settings.output},{_RANGES[self.settings.heater_range]}")
        else:
            self.link.write(f"RANGE {self.settings.output},0")
            self._quiet_until_s = self.clock.now() + _BETWEEN_MESSAGES_S

    def is_off(self) -> bool:
        return self._numbers(f"RANGE? {self.settings.output}") == [0]

    def status(self) -> Status:
        sensor, output = self.settings.input, self.settings.output
        heater_range, percent, heater_fault, now_K, sensor_bits, events = self._numbers(
            f"RANGE? {output};HTR? {output};HTRST? {output};KRDG? {sensor};RDGST? {sensor};*ESR?"
        )
        if int(events) & POWER_ON_EVENT:
            self.identity = ""
            raise self.fault("has restarted")
        bits = int(sensor_bits) or int(now_K <= 0)
        for mask, state in _SENSOR_FAULTS.items():
            if bits & mask:
                raise SensorFault(
                    f"The sensor on input {sensor} of the {self.model} {state}; "
                    "check its leads and the rig file's 'probe'."
                )
        if heater_fault and self.target_K is not None:
            raise SafetyTrip(
                f"The heater on output {output} of the {self.model} is "
                f"{'open' if heater_fault == 1 else 'shorted'}; check its leads."
            )
        return Status(StageReading(now_K, percent, percent / 100), heater_range != 0)

    def _prepare_input(self) -> None:
        settings, sensor = self.settings, self.settings.input
        if sensor > "B" and "MODEL335" in self.identity.upper():
            raise InputError(f"A Lake Shore 335 has no input {sensor}; set 'input' to A or B.")
        # The fifth field of INTYPE puts the set-point in kelvin.
        if not settings.names_probe:
            kept = self._ask(f"INTYPE? {sensor}").split(",")
            self._set(f"INTYPE {sensor},{','.join([*kept[:4], '1', *kept[5:]])}")
            return
        is_thermistor = settings.probe == "thermistor"
        curve = self._load_curve() if is_thermistor else _STANDARD_CURVES[settings.probe]
        self._set(f"INTYPE {sensor},{3 if is_thermistor else 2},1,0,1,1")
        self._set(f"INCRV {sensor},{curve}")
        self._confirm(f"INCRV? {sensor}", curve, 0)

    def _load_curve(self) -> int:
        slot = self.settings.user_curve
        points = lakeshore_curve.breakpoints(self.settings, self.context.limits)
        ours = [lakeshore_curve.NAME, lakeshore_curve.serial_number(points)]
        found = [field.strip().upper() for field in self._ask(f"CRVHDR? {slot}").split(",")[:2]]
        if found == ours:
            return slot
        if found[0] != ours[0] and any(self._numbers(f"CRVPT? {slot},1", count=2)):
            raise InputError(
                f"Curve {slot} of the {self.model} holds {found[0]!r}, which would be lost; "
                "name an empty one as the stage's 'user_curve'."
            )
        limit_K = points[0].split(",")[1]
        self._set(f"CRVDEL {slot}")
        # The serial number comes last, so that half a curve is never taken for the whole.
        self._set(f"CRVHDR {slot},{ours[0]},PARTIAL,4,{limit_K},1")
        for index, point in enumerate(points, 1):
            self._set(f"CRVPT {slot},{index},{point}")
        self._set(f"CRVHDR {slot},{ours[0]},{ours[1]},4,{limit_K},1")
        return slot

    def _ask(self, message: str) -> str:
        if (wait_s := self._quiet_until_s - self.clock.now()) > 0:
            self.clock.sleep(wait_s)
        reply = self.link.ask(message)
        self._quiet_until_s = self.clock.now() + _BETWEEN_MESSAGES_S
        return reply

    def _numbers(self, queries: str, count: int | None = None) -> list[float]:
        reply = self._ask(queries)
        found = self.numbers(reply.replace(";", ","), count or queries.count("?")).tolist()
        if not all(map(math.isfinite, found)):
            raise self.fault(f"answered {reply[:40]!r}")
        return list(found)

    def _set(self, command: str) -> None:
        events = int(self._numbers(f"{command};*ESR?")[0])
        if events & POWER_ON_EVENT:
            self.identity = ""
            raise self.fault("has restarted")
        if events & _REFUSED:
            raise self.fault(f"refused {command!r}")

    def _confirm(self, query: str, wanted: float, within: float, field: int = 0) -> None:
        reply = self._ask(query)
        taken = self.numbers(reply, max(reply.count(",") + 1, -field))[field]
        if not abs(taken - wanted) <= within:
            raise self.fault(f"answers {query!r} with {taken:g}, where {wanted:g} was set")
