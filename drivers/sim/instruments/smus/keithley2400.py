"""Keithley 2400, after the Series 2400 User's Manual and its specifications."""

import math
from functools import partial
from typing import Any

from thermiv.drivers.sim.instruments.analog import Point, Range
from thermiv.drivers.sim.instruments.base import Reply
from thermiv.drivers.sim.instruments.scpi_syntax import ScpiError, matches
from thermiv.drivers.sim.instruments.smus.keithley2400_settings import define_settings
from thermiv.drivers.sim.instruments.smus.scpi_smu import FUNCTIONS, SENSE
from thermiv.drivers.sim.instruments.smus.spec import Spec, as_binary, as_text, marked, statistic
from thermiv.drivers.sim.instruments.smus.staircase_smu import Row, StaircaseSmu
from thermiv.drivers.sim.timeline import Steps
from thermiv.drivers.sim.workbench import Workbench

# Noise is a fifth of the specified peak-to-peak figure.
SPEC = Spec(
    volts=(
        Range(0.2, 0.012, 300e-6, 1e-6),
        Range(2, 0.012, 300e-6, 10e-6),
        Range(20, 0.015, 1.5e-3, 100e-6),
        Range(200, 0.015, 10e-3, 1e-3),
    ),
    amps=(
        Range(1e-6, 0.029, 300e-12, 1e-12),
        Range(1e-5, 0.027, 700e-12, 1e-11),
        Range(1e-4, 0.025, 6e-9, 1e-10),
        Range(1e-3, 0.027, 60e-9, 1e-9),
        Range(1e-2, 0.035, 600e-9, 1e-8),
        Range(1e-1, 0.055, 6e-6, 1e-7),
        Range(1, 0.22, 570e-6, 1e-6),
    ),
    corners=((21.0, 1.05), (210.0, 0.105)),
    least_limit={"VOLT": 200e-6, "CURR": 1e-9},
    default_limit={"VOLT": 21.0, "CURR": 105e-6},
    point_s=0.001,
    range_change_s=0.02,
)
_AUTO_DELAY_S, _TRIGGER_POLL_S = 0.002, 0.01


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    return SPEC.rig_table("keithley2400", bench.serve(Keithley2400(bench.world, place)), place)


class Keithley2400(StaircaseSmu):
    """During a sweep, every message waits but those that abort or trigger it."""

    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,SIM2400,C30   Mar 17 2006 09:29:29/A02  /K/J"
    spec = SPEC
    element_names = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
    default_functions = ("CURR",)
    default_points = 2500
    _awaits_bus = False

    def define(self) -> None:
        super().define()
        define_settings(self)
        for function, node in FUNCTIONS.items():
            self.command(f":CONFigure:{node}", partial(self._configure, function))
            self.command(f":MEASure:{node}?", partial(self._measure, function))
        self.command(":MEASure?", partial(self._measure, None))
        self.command(f"{SENSE}:FUNCtion[:ON]?", self._show_functions)
        self.command(":FORMat:ELEMents[:SENSe[1]]", self.choose_elements)
        self.command(":FORMat:ELEMents[:SENSe[1]]?", lambda _: ",".join(self.elements))
        self.command(":INITiate[:IMMediate]", lambda _: self._initiate())
        self.command(":FETCh?", lambda _: self._formatted(self.rows))
        self.command(f"{SENSE}:DATA[:LATest]?", lambda _: self._formatted(self.rows[-1:]))
        self.command(":READ?", lambda _: self._read())
        self.command(":TRACe:DATA?", lambda _: self._formatted(self.buffer))
        self.command(":CALCulate3:DATA?", self._statistics)
        self.command(":SOURce[1]:CLEar[:IMMediate]", lambda _: self.switch(False))
        self.command(":SYSTem:PRESet", lambda _: self.reset())
        self.accept(":ABORt")

    def receive(self, message: str, reply: Reply) -> None:
        if self._awaits_bus and message.upper() == "*TRG":
            self._awaits_bus = False
        else:
            super().receive(message, reply)

    def interrupts(self, message: str) -> bool:
        header = message.partition(";")[0].strip()
        return any(matches(p, header) for p in ("[:]ABORt", "*RST", "[:]SYSTem:PRESet"))

    def status_byte(self) -> int:
        is_full = len(self.buffer) >= self.state["buffer size"]
        measurement = int(is_full and bool(self.state["measurement enable"] & 512))
        return super().status_byte() | measurement | 64 * int(measurement & self.state["*SRE"])

    def power_error(self) -> ScpiError:
        return ScpiError(826, "Attempt to exceed power limit")

    def check_range(self, quantity: str, full: float) -> None:
        is_limited = self.state["source"] != quantity
        if is_limited and full > self.snap(quantity, self.state[f"{quantity} limit"]):
            raise ScpiError(824, "Cannot exceed compliance range")

    def protection_V(self) -> float:
        return float(self.state["protection"])

    def cycles(self) -> float:
        return super().cycles() * int(self.state["average count"] if self.state["average"] else 1)

    def conversions(self) -> int:
        return max(len(self.functions - {"RES"}), 1) * (3 if self.state["auto zero"] else 1)

    def enable(self, functions: set[str]) -> None:
        if not self.state["concurrent"]:
            self.functions.clear()
        super().enable(functions)

    def status(self, point: Point, overflowed: bool) -> dict[int, bool]:
        return {
            0: overflowed,
            2: self.state["terminals"] == "FRON",
            3: point.limited,
            4: point.protected,
            11: "VOLT" in self.functions,
            12: "CURR" in self.functions,
            13: "RES" in self.functions,
            14: self.state["source"] == "VOLT",
            15: self.state["source"] == "CURR",
            16: point.range_limited,
            22: self.state["remote sense"],
        }

    def _show_functions(self, _: list[str]) -> str:
        names = [name for name in FUNCTIONS if name in self.functions]
        return ",".join('"RES"' if name == "RES" else f'"{name}:DC"' for name in names)

    def _configure(self, function: str | None, _: list[str]) -> None:
        """As the manual warns, this switches the output on."""
        if function:
            self.enable({function})
            self.state.update({f"{function} auto range": True, "nplc": 1.0})
        self.state.update({"arm count": 1, "trigger count": 1, "trigger delay": 0.0})
        self.state.update({"arm source": "IMM", "trigger source": "IMM", "auto zero": True})
        self.switch(True)

    def _measure(self, function: str | None, arguments: list[str]) -> Steps:
        self._configure(function, arguments)
        return (yield from self._read())

    def _read(self) -> Steps:
        if self.state["arm source"] == "BUS":
            raise ScpiError(-214, "Trigger deadlock")
        yield from self._initiate()
        return self._formatted(self.rows)

    def _initiate(self) -> Steps:
        state, levels = self.state, self.levels()
        if not state["output"] and not state["auto off"]:
            raise ScpiError(803, "Not permitted with OUTPUT off")
        delay_s = state["trigger delay"] + (
            _AUTO_DELAY_S if state["auto delay"] else state["delay"]
        )
        self.rows, due_s = [], self.world.now
        try:
            for _ in range(state["arm count"]):
                yield from self._await_event(due_s)
                due_s = self.world.now + state["arm timer"]
                state["output"] = True
                yield from self.step_through(levels, state["trigger count"], delay_s)
        finally:
            self._awaits_bus = False
            self.switch(state["output"] and not state["auto off"])

    def _await_event(self, timer_due_s: float) -> Steps:
        """Nothing is wired to the trigger link and nobody presses a key, so those never come."""
        source = self.state["arm source"]
        if source == "TIM":
            yield max(timer_due_s - self.world.now, 0.0)
        self._awaits_bus = source == "BUS"
        while self._awaits_bus or {source, self.state["trigger source"]} & {"TLIN", "MAN"}:
            yield _TRIGGER_POLL_S

    def _statistics(self, _: list[str]) -> str:
        if not self.buffer:
            raise _stale()
        columns = ([row[name] for row in self.buffer] for name in FUNCTIONS)
        return as_text(statistic(self.state["statistic"], column) for column in columns)

    def _formatted(self, rows: list[Row]) -> str | bytes:
        if not rows:
            raise _stale()
        values = [row[element] for row in rows for element in self.elements]
        values = [marked(abs(value) if math.isinf(value) else value) for value in values]
        if self.state["format"] == "ASC":
            return as_text(values)
        swapped = self.state["byte order"] == "SWAP"
        return b"#0" + as_binary(values, double=False, little_endian=swapped)


def _stale() -> ScpiError:
    return ScpiError(-230, "Data corrupt or stale")
