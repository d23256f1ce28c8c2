"""Lake Shore 336, or 335, with a 25 Ω heater on output 1.

Input A has the block's probe and input B the heat sink's. It is not SCPI: errors show only in
*ESR?, and settings outlast a power cut. Assumed, and not from the manual: P is in percent of
power for a kelvin, and a faulty control sensor switches the heater off.
"""

import math
import re
from collections.abc import Callable
from typing import Any, ClassVar

from thermiv.drivers.sim.instruments.base import Instrument
from thermiv.drivers.sim.instruments.lakeshore_inputs import (
    NTC,
    PLATINUM,
    SensorCurve,
    installed_curves,
)
from thermiv.drivers.sim.instruments.regulator import PERIOD_S, Regulator
from thermiv.drivers.sim.timeline import Steps
from thermiv.drivers.sim.workbench import Workbench
from thermiv.drivers.sim.world import World

_HEATER_OHM = 25.0
_EXECUTION_ERROR, _COMMAND_ERROR, _POWER_ON = 16, 32, 128
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?", re.IGNORECASE)
# The least, the most and the default of each field. Whole numbers mark a whole-numbered field.
Fields = tuple[tuple[float, float, float], ...]
_OF_INPUTS: dict[str, Fields] = {
    "INTYPE": ((0, 5, 0), (0, 1, 1), (0, 8, 0), (0, 1, 1), (1, 3, 1)),
    "INCRV": ((0, 59, 0),),
    "TLIMIT": ((0.0, 2999.0, 0.0),),
    "FILTER": ((0, 1, 0), (2, 64, 8), (1, 10, 10)),
}
_OF_OUTPUTS: dict[str, Fields] = {
    "RANGE": ((0, 3, 0),),
    "SETP": ((-273.15, 1e5, 0.0),),
    "MOUT": ((0.0, 100.0, 0.0),),
    "PID": ((0.1, 1000.0, 50.0), (0.0, 1000.0, 20.0), (0.0, 200.0, 0.0)),
    "RAMP": ((0, 1, 0), (0.0, 100.0, 10.0)),
    "OUTMODE": ((0, 5, 1), (0, 4, 1), (0, 1, 0)),
    "HTRSET": ((1, 2, 1), (0, 4, 2), (0.0, 2.0, 0.0), (1, 2, 1)),
}


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    settings = bench.world.settings
    table = {
        "driver": "lakeshore33x",
        "resource": bench.serve(LakeShore33x(bench.world, place)),
        "probe": settings.probe,
        "max_current_A": 1.6,
        "pid": {"gain": 40.0, "integral": 50.0, "derivative": 50.0},
    }
    if not -40 <= settings.ambient_C <= 60:
        # No room is like that, so the rig's [room] does not tell of it.
        table["coldest_C"] = settings.ambient_C
    if settings.sink_sensor:
        table["sink_sensor"] = bench.attach("sink_sensor")
    return table


class _Refused(Exception):
    def __init__(self, event: int = _EXECUTION_ERROR) -> None:
        self.event = event


def _field(text: str, least: float, most: float) -> float:
    if not _NUMBER.fullmatch(text):
        raise _Refused(_COMMAND_ERROR)
    if not least <= float(text) <= most:
        raise _Refused
    return int(float(text)) if isinstance(least, int) else float(text)


class LakeShore33x(Instrument):
    terminator = b"\r\n"
    model: ClassVar[int] = 336

    def __init__(self, world: World, place: str) -> None:
        super().__init__(world, place)
        self.places |= {"supply", "sensor"}
        self._loop = Regulator(world.timeline, self._regulate)
        self._curves = installed_curves()
        self._inputs, self._outputs = ("ABCD", "1234") if self.model == 336 else ("AB", "12")
        self._fields = {**_OF_INPUTS, **_OF_OUTPUTS}
        if self.model == 335:
            self._fields["HTRSET"] = ((0, 1, 0), *_OF_OUTPUTS["HTRSET"])
        self.state: dict[tuple[str, str], list[float]] = {
            (header, channel): [default for _, _, default in fields]
            for header, fields in self._fields.items()
            for channel in (self._inputs if header in _OF_INPUTS else self._outputs)
        }
        probe = world.settings.probe
        for sensor in "AB":
            self.state["INTYPE", sensor][0] = NTC if probe == "thermistor" else PLATINUM
            self.state["INCRV", sensor] = [{"thermistor": 21, "pt100": 6, "pt1000": 7}[probe]]
        self._handlers = self._commands()
        self._power = self._ramped = 0.0
        self.power_on()

    def power_on(self) -> None:
        self._events = _POWER_ON
        for output in self._outputs:
            if not self.state["OUTMODE", output][2]:
                self.state["RANGE", output] = [0]
        self._apply()

    def execute(self, message: str) -> Steps:
        yield 0.01 if "?" in message else 0.0
        replies = []
        if len(message) > 255:
            self._events |= _COMMAND_ERROR
            return None
        for unit in filter(None, (unit.strip(" :") for unit in message.split(";"))):
            header, rest = re.split(r"(?<=\?)|\s|$", unit, maxsplit=1)
            arguments = [field.strip() for field in rest.split(",")] if rest.strip() else []
            try:
                reply = self._act(header.upper(), arguments)
            except _Refused as refusal:
                self._events |= refusal.event
            except (IndexError, ValueError):
                self._events |= _COMMAND_ERROR
            else:
                replies += [str(reply)] if header.endswith("?") else []
        return ";".join(replies).encode("latin-1") if replies else None

    def _commands(self) -> dict[str, Callable[[list[str]], object]]:
        return {
            "*IDN?": lambda _: f"LSCI,MODEL{self.model},SIM{self.model}/#######,2.9",
            "*ESR?": lambda _: f"{self._take_events():03d}",
            "*CLS": lambda _: self._take_events(),
            "*RST": lambda _: self._all_off(),
            "*OPC?": lambda _: 1,
            "*STB?": lambda _: "000",
            "*TST?": lambda _: 0,
            "*WAI": lambda _: None,
            "KRDG?": lambda given: f"{self._reading(given[0])[0]:+08.3f}",
            "CRDG?": lambda given: f"{self._reading(given[0])[0] - 273.15:+08.3f}",
            "SRDG?": lambda given: f"{min(self._ohm(given[0]), 1e5):+.6g}",
            "RDGST?": lambda given: f"{self._reading(given[0])[1]:03d}",
            "HTR?": lambda given: f"{self._percent(self._channel(given[0], '12')):+06.1f}",
            "HTRST?": lambda given: self._channel(given[0], "12") and 0,
            "RAMPST?": lambda given: int(self._is_ramping(self._channel(given[0], "12"))),
            "CRVDEL": lambda given: self._curves.update({self._slot(given, 21): SensorCurve()}),
            "CRVHDR": self._set_header,
            "CRVHDR?": self._header,
            "CRVPT": self._set_point,
            "CRVPT?": self._point,
        }

    def _act(self, header: str, arguments: list[str]) -> object:
        name = header.removesuffix("?")
        if name not in self._fields:
            if header not in self._handlers:
                raise _Refused(_COMMAND_ERROR)
            return self._handlers[header](arguments)
        channel = self._channel(arguments[0], self._inputs if name in _OF_INPUTS else self._outputs)
        if header.endswith("?"):
            values = self.state[name, channel]
            return ",".join(str(v) if isinstance(v, int) else f"{v:+.3f}" for v in values)
        fields = zip(arguments[1:], self._fields[name], strict=True)
        values = [_field(text, least, most) for text, (least, most, _) in fields]
        self.state[name, channel] = self._taken(name, channel, values)
        self._apply()
        return None

    def _taken(self, name: str, channel: str, values: list[float]) -> list[float]:
        """What it makes of a setting whose fields are each in range."""
        if name == "HTRSET" and values[-2] > self._most_A(values[-4]):
            raise _Refused
        if name == "OUTMODE" and values[1] > len(self._inputs):
            raise _Refused
        if name == "INCRV" and not self._curves[int(values[0])].suits(self._type(channel)):
            return [0]
        if name == "SETP" and (sensor := self._control_input(channel)):
            offset_K = 273.15 * (self.state["INTYPE", sensor][4] == 2)
            if self.state["INTYPE", sensor][4] != 3:
                return [min(max(values[0], -offset_K), self._curve(sensor).limit_K - offset_K)]
        return values

    def _most_A(self, resistance: float) -> float:
        return 1.0 if resistance == 2 else {335: 1.732, 336: 2.0}[self.model]

    def _channel(self, text: str, valid: str) -> str:
        if len(text) != 1 or text.upper() not in valid:
            raise _Refused
        return text.upper()

    def _take_events(self) -> int:
        events, self._events = self._events, 0
        return events

    def _slot(self, given: list[str], least: int = 1) -> int:
        return int(_field(given[0], least, 59))

    def _set_header(self, given: list[str]) -> None:
        _, name, serial, form, limit_K, _ = given
        curve = self._curves[self._slot(given, 21)]
        curve.format, curve.limit_K = int(_field(form, 1, 4)), _field(limit_K, 0.0, 2999.0)
        curve.name, curve.serial = name.strip('"')[:15], serial.strip('"')[:10]

    def _header(self, given: list[str]) -> str:
        curve = self._curves[self._slot(given)]
        sign = 2 if curve.points[1:] and curve.points[1][1] > curve.points[0][1] else 1
        return f"{curve.name:15},{curve.serial:10},{curve.format},{curve.limit_K:+.3f},{sign}"

    def _set_point(self, given: list[str]) -> None:
        points, index = self._curves[self._slot(given, 21)].points, int(_field(given[1], 1, 200))
        points[index - 1 : index] = [(_field(given[2], -1e6, 1e6), _field(given[3], 0.0, 2999.0))]

    def _point(self, given: list[str]) -> str:
        points, index = self._curves[self._slot(given)].points, int(_field(given[1], 1, 200))
        return "{:+.6g},{:+.6g}".format(*(points[index - 1] if index <= len(points) else (0, 0)))

    def _type(self, sensor: str) -> int:
        return int(self.state["INTYPE", sensor][0])

    def _curve(self, sensor: str) -> SensorCurve:
        return self._curves[int(self.state["INCRV", sensor][0])]

    def _ohm(self, text: str) -> float:
        sensor = self._channel(text, self._inputs)
        if sensor > "B" or not self._type(sensor):
            return math.inf if self._type(sensor) else 0.0
        ohm = self.world.probe_ohm("sensor" if sensor == "A" else "sink_sensor")
        return ohm * (1 + self.random.gauss(0, 2e-5 if self._type(sensor) == NTC else 4e-6))

    def _reading(self, text: str) -> tuple[float, int]:
        sensor = self._channel(text, self._inputs)
        return self._curve(sensor).read(self._type(sensor), self._ohm(sensor))

    def _control_input(self, output: str) -> str:
        return ("", *"ABCD")[int(self.state["OUTMODE", output][1])]

    def _is_ramping(self, output: str) -> bool:
        return output == "1" and self._ramped != self.state["SETP", "1"][0]

    def _percent(self, output: str) -> float:
        shows_power = self.state["HTRSET", "1"][-1] == 2
        return 100 * (output == "1") * (self._power if shows_power else math.sqrt(self._power))

    def _all_off(self) -> None:
        for output in self._outputs:
            self.state["RANGE", output] = [0]
        self._apply()

    def _apply(self) -> None:
        is_on = bool(self.state["RANGE", "1"][0] and self.state["OUTMODE", "1"][0])
        if not (is_on and all(self.state["RAMP", "1"])):
            self._ramped = self.state["SETP", "1"][0]
        if not is_on:
            self._power = self.world.block.heater_W = 0.0
        self._loop.run(is_on)
        self.world.switch("stage", is_on)

    def _regulate(self) -> None:
        state, sensor = self.state, self._control_input("1")
        is_closed = state["OUTMODE", "1"][0] in (1, 2)
        now_K, fault = self._reading(sensor) if sensor else (0.0, 1)
        limited = ((s, state["TLIMIT", s][0]) for s in self._inputs if state["TLIMIT", s][0])
        if (fault and is_closed) or any(self._reading(s)[0] > most_K for s, most_K in limited):
            self._all_off()
            return
        self._power = manual = state["MOUT", "1"][0] / 100
        if is_closed:
            step = state["RAMP", "1"][1] / 60 * PERIOD_S
            self._ramped = min(max(state["SETP", "1"][0], self._ramped - step), self._ramped + step)
            # I is 1000 over the integral time, and D a percentage of a quarter of that time.
            p, i, d = state["PID", "1"]
            gains = (p / 100, p / 100 * i / 1000, p / 100 * d * 2.5 / i if i else 0.0)
            span = (-manual, 1 - manual)
            self._power += self._loop.output(self._target_K(sensor), now_K, gains, span)
        resistance, choice, own_A = state["HTRSET", "1"][-4:-1]
        full_A = min((own_A, 0.707, 1.0, 1.414, 2.0)[int(choice)], self._most_A(resistance))
        full_W = full_A**2 * _HEATER_OHM * 10.0 ** (state["RANGE", "1"][0] - 3)
        self.world.block.heater_W = self._power * full_W

    def _target_K(self, sensor: str) -> float:
        units = self.state["INTYPE", sensor][4]
        if units == 3:
            return self._curve(sensor).read(self._type(sensor), self._ramped)[0]
        return self._ramped + 273.15 * (units == 2)
