"""Keysight B2901A, after the B2900 SCPI Command Reference. Its accuracy figures are estimates."""

import math
from functools import partial
from typing import Any

from thermiv.drivers.sim.instruments.analog import Point, Range
from thermiv.drivers.sim.instruments.scpi import Handler
from thermiv.drivers.sim.instruments.scpi_syntax import (
    Choice,
    Number,
    ScpiError,
    Switch,
    conflict,
    count,
    illegal_value,
    only,
    out_of_range,
    unquoted,
)
from thermiv.drivers.sim.instruments.smus.scpi_smu import FUNCTIONS, MAX_POINTS, NODES, SENSE
from thermiv.drivers.sim.instruments.smus.spec import Spec, as_binary, as_text
from thermiv.drivers.sim.instruments.smus.staircase_smu import Row, StaircaseSmu
from thermiv.drivers.sim.timeline import Steps
from thermiv.drivers.sim.workbench import Workbench

SPEC = Spec(
    volts=(
        Range(0.2, 0.015, 225e-6, 2e-6),
        Range(2, 0.02, 350e-6, 4e-6),
        Range(20, 0.015, 5e-3, 40e-6),
        Range(200, 0.015, 50e-3, 400e-6),
    ),
    amps=(
        Range(1e-7, 0.06, 100e-12, 0.4e-12),
        Range(1e-6, 0.025, 500e-12, 5e-12),
        Range(1e-5, 0.025, 1.5e-9, 12e-12),
        Range(1e-4, 0.02, 25e-9, 0.4e-9),
        Range(1e-3, 0.02, 200e-9, 1.2e-9),
        Range(1e-2, 0.02, 2.5e-6, 40e-9),
        Range(1e-1, 0.02, 20e-6, 120e-9),
        Range(1, 0.03, 1.5e-3, 14e-6),
        Range(1.5, 0.05, 3.5e-3, 20e-6),
        Range(3, 0.4, 7e-3, 30e-6),
    ),
    corners=((6.0, 3.03), (21.0, 1.515), (210.0, 0.105)),
    least_limit={"VOLT": 0.02, "CURR": 1e-9},
    default_limit={"VOLT": 2.0, "CURR": 1e-4},
    point_s=0.0001,
    range_change_s=0.005,
)
_LAYERS = "[:ALL]", ":ACQuire", ":TRANsient"
# Bits 1 and 4 for channel 1, and 7 and 10 for a second one.
_IDLE, _OTHER_CHANNEL_IDLE = 18, 1152


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    return SPEC.rig_table("keysight-b2900", bench.serve(KeysightB2900(bench.world, place)), place)


class KeysightB2900(StaircaseSmu):
    """Its source and its meter step together here, on one trigger count."""

    identity = "Keysight Technologies,B2901A,SIM2901,3.4.2011.5100"
    spec = SPEC
    source_node = "[:SOURce[1]]"
    values_per_command = MAX_POINTS
    range_limits = False
    error_queue_size = 30
    no_error = '+0,"No error"'
    element_names = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus", "SOURce")
    default_functions = ("VOLT", "CURR")
    default_points = 1
    # It outlasts *RST and a power cut. The 2400 command set itself is not simulated.
    language = "DEF"

    def define(self) -> None:
        super().define()
        self._define_settings()
        self._define_triggers()
        for node, element in (
            ("", None),
            *((f":{n}", Choice(n).default) for n in self.element_names),
        ):
            for shape, last in ((":ARRay", 0), ("[:SCALar]", -1)):
                self._on_channel(f":FETCh{shape}{node}?", partial(self._fetch, element, last))
                self._on_channel(f":READ{shape}{node}?", partial(self._read, element, last))
        self._on_channel(":MEASure?", partial(self._measure, None))
        for function, node in FUNCTIONS.items():
            self._on_channel(f":MEASure:{node}?", partial(self._measure, function))
        self.command(f"{SENSE}:DATA?", lambda _: self._formatted(self.rows))
        self.command(":TRACe:DATA?", lambda _: self._formatted(self.buffer))
        self.command(f"{SENSE}:FUNCtion[:ON]?", self._show_functions)
        self.command(":FORMat:ELEMents:SENSe", self.choose_elements)
        self.command(":FORMat:ELEMents:SENSe?", lambda _: ",".join(self.elements))
        self.command(":FORMat[:DATA]", self._choose_format)
        self.command(":FORMat[:DATA]?", lambda _: self._format)
        self.command(":SYSTem:LANGuage", self._choose_language)
        self.command(":SYSTem:LANGuage?", lambda _: f'"{self.language}"')

    def reset(self) -> None:
        self._format = "ASC"
        super().reset()

    def take(self, level: float, source_range: float | None, delay_s: float) -> Steps:
        start_s = self.world.now
        point = yield from super().take(level, source_range, delay_s)
        if point.limited and self.state["off at compliance"]:
            self.switch(False)
        if self.is_sweeping and self.state["trigger source"] == "TIM":
            yield max(start_s + self.state["timer"] - self.world.now, 0.0)
        return point

    def status(self, point: Point, overflowed: bool) -> dict[int, bool]:
        return {0: self.state["source"] == "CURR", 1: point.limited, 13: overflowed}

    def _define_settings(self) -> None:
        for node in FUNCTIONS.values():
            self.setting(f"{SENSE}:{node}:NPLCycles", "nplc", Number(4e-4, 100, 0.1))
            self.command(f"{SENSE}:{node}:APERture", self._set_aperture)
            self.setting(f"{SENSE}:{node}:NPLCycles:AUTO", "auto nplc", Switch(True))
        for quantity, node in NODES.items():
            default = 0.2 if quantity == "VOLT" else 1e-6
            floor = Number(0, self.spec.most(quantity), default, snap=partial(self.snap, quantity))
            sense, source = f"{SENSE}:{FUNCTIONS[quantity]}", f"{self.source_node}:{node}"
            self.setting(f"{sense}:RANGe:AUTO:LLIMit", f"{quantity} lowest range", floor)
            self.setting(f"{source}:RANGe:AUTO:LLIMit", f"{quantity} lowest source range", floor)
            self.setting(f"{source}:POINts", "points", count(1, MAX_POINTS, 1))
        self.setting(f"{SENSE}:REMote", "remote sense", Switch(False))
        self.setting(":OUTPut[1]:ON:AUTO", "auto on", Switch(True))
        self.setting(":OUTPut[1]:OFF:AUTO", "auto off", Switch(False))
        self.setting(":OUTPut[1]:OFF:MODE", "off state", Choice("NORMal", "HIZ", "ZERO"))
        self.setting(":OUTPut[1]:PROTection[:STATe]", "off at compliance", Switch(False))
        self.setting(":OUTPut[1]:LOW", "low terminal", Choice("GROund", "FLOat"))
        self.setting(":OUTPut[1]:HCAPacitance[:STATe]", "high capacitance", Switch(False))
        self.setting(":TRACe:POINts", "buffer size", count(1, 100_000, 100_000))
        self.setting(":SYSTem:BEEPer:STATe", "beeper", Switch(True))
        self.setting(":DISPlay:ENABle", "display", Switch(True))

    def _define_triggers(self) -> None:
        def idle(_: list[str]) -> Steps:
            yield from self.pending_work()
            return 1

        for layer in _LAYERS:
            node = f":TRIGger[1]{layer}"
            self.setting(f"{node}:COUNt", "trigger count", count(1, 100_000, 1))
            self.setting(f"{node}:SOURce[:SIGNal]", "trigger source", Choice("AINT", "TIMer"))
            self.setting(f"{node}:TIMer", "timer", Number(1e-5, 1e5, 1e-4))
            key = "source delay" if layer == ":TRANsient" else "delay"
            self.setting(f"{node}:DELay", key, Number(0, 1e5, 0))
            self._on_channel(f":INITiate[:IMMediate]{layer}", lambda _: self._initiate())
            self._on_channel(f":ABORt{layer}", lambda _: self.abort())
            self.command(f":IDLE[1]{layer}?", idle)
        self.command(
            ":STATus:OPERation:CONDition?",
            lambda _: f"{_OTHER_CHANNEL_IDLE + _IDLE * (not self.is_sweeping):+d}",
        )

    def _on_channel(self, pattern: str, handler: Handler) -> None:
        def checked(arguments: list[str]) -> Any:
            if arguments and only(arguments).replace(" ", "") != "(@1)":
                raise out_of_range()
            return handler([])

        self.command(pattern, checked)

    def _set_aperture(self, arguments: list[str]) -> None:
        aperture_s = Number(8e-6, 2, 0.002).parse(only(arguments))
        self.state["nplc"] = aperture_s * self.world.settings.mains_Hz

    def _choose_format(self, arguments: list[str]) -> None:
        chosen = ",".join([Choice("ASCii", "REAL").parse(only(arguments[:1])), *arguments[1:]])
        if chosen not in ("ASC", "REAL,32", "REAL,64"):
            raise illegal_value()
        self._format = chosen

    def _choose_language(self, arguments: list[str]) -> None:
        self.language = Choice("DEFault", "2400").parse(unquoted(only(arguments)))

    def _show_functions(self, _: list[str]) -> str:
        return ",".join(f'"{name}"' for name in FUNCTIONS if name in self.functions) or '""'

    def _ready(self) -> None:
        if self.is_sweeping:
            raise ScpiError(-213, "Init ignored")
        if not self.state["output"] and not self.state["auto on"]:
            raise conflict()
        self.switch(True)

    def _initiate(self) -> None:
        def sweep() -> Steps:
            delay_s = max(self.state["delay"], self.state["source delay"])
            try:
                yield from self.step_through(levels, self.state["trigger count"], delay_s)
            finally:
                self.switch(self.state["output"] and not self.state["auto off"])

        levels = self.levels()
        self._ready()
        self.rows = []
        self.launch(sweep())

    def _fetch(self, element: str | None, first: int, _: list[str]) -> Steps:
        yield from self.pending_work()
        return self._formatted(self.rows[first:], element)

    def _read(self, element: str | None, first: int, arguments: list[str]) -> Steps:
        self._initiate()
        return (yield from self._fetch(element, first, arguments))

    def _measure(self, function: str | None, _: list[str]) -> Steps:
        self._ready()
        self.enable({function} if function else set())
        self.rows = []
        yield from self.step_through([self.state[self.state["source"]]], 1, 0.0)
        return self._formatted(self.rows, function)

    def _formatted(self, rows: list[Row], element: str | None = None) -> str | bytes:
        elements = [element] if element else self.elements
        values = [row.get(name, math.nan) for row in rows or [{}] for name in elements]
        if self._format == "ASC":
            return as_text(values)
        swapped = self.state["byte order"] == "SWAP"
        block = as_binary(values, double=self._format == "REAL,64", little_endian=swapped)
        return f"#{len(str(len(block)))}{len(block)}".encode() + block
