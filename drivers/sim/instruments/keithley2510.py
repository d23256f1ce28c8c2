"""Keithley 2510 TEC SourceMeter, in its temperature function.

The block's two modules are in parallel, since in series they would need more than its 10.5 V.
Assumed, and not from the manual: positive current cools, readings are given with the output off
and leave it off, the scale of the PID's constants, and the error for a blocked output.
"""

import math
from typing import Any

from thermiv.drivers.sim.instruments.regulator import Regulator
from thermiv.drivers.sim.instruments.scpi import ScpiInstrument
from thermiv.drivers.sim.instruments.scpi_syntax import (
    Choice,
    Number,
    ScpiError,
    Switch,
    conflict,
    count,
    out_of_range,
    short_form,
)
from thermiv.drivers.sim.timeline import Steps
from thermiv.drivers.sim.workbench import Workbench

_ELEMENTS = ("VOLTage", "CURRent", "RESistance", "POWer", "TEMPerature", "TSENsor", "TIME")
_ALL_ELEMENTS = (*_ELEMENTS, "STATus")
_MOST_OHM = {"THER": {1e2: 1e3, 1e3: 9999, 1e4: 8e4, 1e5: 2e5}, "RTD": {1e2: 250, 1e3: 3e3}}
_RTD_TYPES = {"PT100": (0.00385, 0.10863, 1.4999), "PT385": (0.00385, 0.111, 1.507)}
# Amperes for a kelvin, a kelvin-second and a kelvin a second, at a constant of 1.
_PID_SCALE = (0.03, 0.05, 0.03)
_OPEN_LEAD, _SHORTED_LEAD = 1 << 6, 1 << 7
_NOISE_K = 5e-4


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    settings = bench.world.settings
    table = {
        "driver": "keithley2510",
        "resource": bench.serve(Keithley2510(bench.world, place)),
        "probe": settings.probe,
        "wires": 4,
        "max_current_A": 5.0,
        "pid": {"gain": 60.0, "integral": 1.2, "derivative": 150.0},
    }
    if settings.sink_sensor:
        table["sink_sensor"] = bench.attach("sink_sensor")
    return table


def _decade(ohm: float) -> float:
    return next((nominal for nominal in (1e2, 1e3, 1e4) if ohm <= nominal), 1e5)


class Keithley2510(ScpiInstrument):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2510,SIM2510,A09   Jan 10 2005 14:20:31/A02  /E/E"

    def define(self) -> None:
        self.places |= {"supply", "sensor"}
        self._loop = Regulator(self.world.timeline, self._regulate)
        self.setting(":OUTPut[1][:STATe]", "output", Switch(False), self._allow_output)
        self._define_source()
        self._define_sensor()
        self.command(":FORMat:ELEMents", self._choose_elements)
        self.command(":FORMat:ELEMents?", lambda _: ",".join(self._elements))
        self.setting(":FORMat[:DATA]", "format", Choice("ASCii"))
        self.setting(":UNIT:TEMPerature", "unit", Choice("CEL", "C"))
        self.setting(":DISPlay:ENABle", "display", Switch(True))
        for query in (":READ?", ":FETCh?", ":MEASure?"):
            self.command(query, lambda _: self._measure(self._elements))
        for element in _ELEMENTS[:-1]:
            only = [short_form(element)]
            self.command(f":MEASure:{element}[:DC]?", lambda _, only=only: self._measure(only))  # type: ignore[misc]
        self.command("*OPT?", lambda _: 0)
        self.command(":SYSTem:CLEar", lambda _: self.errors.clear())
        self.accept(":INITiate[:IMMediate]", ":ABORt", ":STATus:PRESet", ":SYSTem:LOCal")

    def _define_source(self) -> None:
        source = ":SOURce[1]:TEMPerature"
        guard = f"{source}:PROTection"
        self.setting(":SOURce[1]:FUNCtion[:MODE]", "function", Choice("TEMPerature"))
        self.setting(f"{source}[:SPOint]", "setpoint", Number(-50, 225, 25), self._allow_setpoint)
        for node, default in (("[:GAIN]", 20), (":INTegral", 0.6), (":DERivative", 0)):
            self.setting(f"{source}:LCONstants{node}", node, Number(0, 1e5, default))
        self.setting(f"{guard}[:HIGH][:LEVel]", "high", Number(-50, 250, 50), self._allow_high)
        self.setting(f"{guard}:LOW[:LEVel]", "low", Number(-50, 250, 0), self._allow_low)
        self.setting(f"{guard}:STATe", "protected", Switch(True))
        self.command(f"{guard}[:HIGH]:TRIPped?", lambda _: int(self._excess() > 0))
        self.command(f"{guard}:LOW:TRIPped?", lambda _: int(self._excess() < 0))
        self.setting(":SOURce[1]:VOLTage:PROTection[:LEVel]", "volts", Number(0.5, 10.5, 10.5))
        self.setting("[:SENSe[1]]:CURRent:PROTection[:LEVel]", "amps", Number(1, 5.25, 2))
        self.setting(":SOURce[1]:STOLerance[:PERCent]", "tolerance", Number(0, 100, 0.5))
        self.setting(":SOURce[1]:STOLerance:COUNt", "tolerance count", count(1, 100, 5))

    def _define_sensor(self) -> None:
        sense = "[:SENSe[1]]:TEMPerature"
        # The power-on setup suits the bench's probe, as its owner would have saved it.
        probe = self.world.settings.probe
        kinds = ("THERmistor", "RTD") if probe == "thermistor" else ("RTD", "THERmistor")
        self.setting(f"{sense}:TRANsducer", "sensor", Choice(*kinds))
        self.setting(f"{sense}:THERmistor:RANGe", "THER", Number(0, 3e5, 1e4, snap=_decade))
        for name, default in (("A", 1.129241e-3), ("B", 2.341077e-4), ("C", 8.775468e-8)):
            self.setting(f"{sense}:THERmistor:{name}", name, Number(-10, 10, default))
        at_zero = 1e3 if probe == "pt1000" else 1e2
        self.setting(f"{sense}:RTD:RANGe", "RTD", Number(0, 1e3, at_zero, snap=_decade))
        self.setting(f"{sense}:RTD:TYPE", "type", Choice(*_RTD_TYPES, "USER"))
        self.setting(f"{sense}:RTD:ALPHa", "alpha", Number(0, 0.01, 0.00385))
        self.setting(f"{sense}:RTD:BETA", "beta", Number(0, 1, 0.10863))
        self.setting(f"{sense}:RTD:DELTa", "delta", Number(0, 5, 1.4999))
        self.setting(f"{sense}:CURRent:AUTO", "auto current", Switch(True))
        self.setting(":SYSTem:RSENse", "four wires", Switch(False))

    def reset(self) -> None:
        self._elements = ["VOLT", "CURR", "RES", "TEMP", "TIME", "STAT"]
        super().reset()

    def changed(self) -> None:
        self._loop.run(self.state["output"])
        held_A = self.world.block.set_current_A if self.state["output"] else None
        self.world.drive_peltier(held_A, 2 * self.state["volts"])

    def _allow_output(self, on: bool) -> None:
        if on and self._is_inhibited():
            raise conflict()

    def _allow_setpoint(self, wanted_C: float) -> None:
        if self.state["protected"] and not self.state["low"] <= wanted_C <= self.state["high"]:
            raise out_of_range()

    def _allow_high(self, high_C: float) -> None:
        if high_C < self.state["low"]:
            raise conflict()

    def _allow_low(self, low_C: float) -> None:
        if low_C > self.state["high"]:
            raise conflict()

    def _choose_elements(self, arguments: list[str]) -> None:
        if not arguments:
            raise ScpiError(-109, "Missing parameter")
        chosen = set(map(Choice(*_ALL_ELEMENTS).parse, arguments))
        self._elements = [name for name in map(short_form, _ALL_ELEMENTS) if name in chosen]

    def _ohm(self) -> float:
        leads_ohm = 0.0 if self.state["four wires"] else self.world.settings.leads_ohm
        return self.world.probe_ohm() + leads_ohm

    def _celsius(self) -> float:
        """By the constants that it was given, right or wrong. Infinite past either end."""
        state, ohm = self.state, self._ohm()
        kind = state["sensor"]
        if ohm > _MOST_OHM[kind][state[kind]]:
            return -math.inf if kind == "THER" else math.inf
        if kind == "THER":
            per_K = state["A"] + state["B"] * math.log(ohm) + state["C"] * math.log(ohm) ** 3
            t = 1 / per_K - 273.15 if per_K > 0 else math.inf
        else:
            own = (state["alpha"], state["beta"], state["delta"])
            alpha, beta, delta = _RTD_TYPES.get(state["type"], own)
            t = linear = (ohm / state["RTD"] - 1) / (alpha or 1e-9)
            for _ in range(5 if abs(linear) < 300 else 0):
                x = t / 100
                t = linear + delta * x * (x - 1) + (beta * x**3 * (x - 1) if t < 0 else 0)
        return t + self.random.gauss(0, _NOISE_K) if -50 <= t <= 250 else math.copysign(math.inf, t)

    def _excess(self) -> float:
        now_C, state = self._celsius(), self.state
        over_K = float(max(now_C - state["high"], 0) + min(now_C - state["low"], 0))
        return over_K if state["protected"] else 0.0

    def _is_inhibited(self) -> bool:
        return math.isinf(self._celsius()) or self._excess() != 0

    def _regulate(self) -> None:
        state, block, now_C = self.state, self.world.block, self._celsius()
        if math.isinf(now_C) or self._excess():
            state["output"] = False
            self.changed()
            return
        # What it could drive each way just now, within both of its limits.
        reach = []
        for sign in (-1, 1):
            self.world.drive_peltier(sign * state["amps"] / 2, 2 * state["volts"])
            reach.append(2 * block.current_A)
        constants = (state["[:GAIN]"], state[":INTegral"], state[":DERivative"])
        p, i, d = (scale * constant for scale, constant in zip(_PID_SCALE, constants, strict=True))
        heating_A = self._loop.output(state["setpoint"], now_C, (p, i, d), (reach[0], reach[1]))
        self.world.drive_peltier(heating_A / 2, 2 * state["volts"])

    def _measure(self, elements: list[str]) -> Steps:
        yield 1 / self.world.settings.mains_Hz
        block, now_C = self.world.block, self._celsius()
        volts = -block.voltage_V / 2 + self.random.gauss(0, 2e-4)
        amps = -2 * block.current_A + self.random.gauss(0, 2e-4)
        status = 8 + 16 * self.state["four wires"]
        if math.isinf(now_C):
            is_open = (now_C < 0) == (self.state["sensor"] == "THER")
            status += _OPEN_LEAD if is_open else _SHORTED_LEAD
        values = {"VOLT": volts, "CURR": amps, "RES": volts / amps, "POW": volts * amps}
        values.update(TEMP=now_C, TSEN=self._ohm(), TIME=self.world.now, STAT=status)
        shown = (values[name] if math.isfinite(values[name]) else 9.9e37 for name in elements)
        return ",".join(f"{value:+.6E}" for value in shown)
