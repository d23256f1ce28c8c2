"""The settings that only a Keithley 2450 has. Most are kept apart for each function."""

from functools import partial

from thermiv.drivers.sim.instruments.scpi_syntax import Choice, Number, Switch, count
from thermiv.drivers.sim.instruments.smus.scpi_smu import FUNCTIONS, NODES, SENSE, ScpiSmu

_PROTECTION_STEPS_V = (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180)
_DELAY = Number(0, 1e4, 0)


def define_settings(smu: ScpiSmu) -> None:
    for quantity, node in NODES.items():
        _define_source(smu, quantity, node)
    for function, node in FUNCTIONS.items():
        _define_sense(smu, function, f"{SENSE}:{node}")
    protection = ":SOURce[1]:VOLTage:PROTection[:LEVel]"
    steps = Choice("NONE", *(f"PROT{volts}" for volts in _PROTECTION_STEPS_V))
    smu.setting(protection, "protection", steps)
    smu.command(
        f"{protection}:TRIPped?",
        lambda _: int(smu.state["output"] and smu.present_point().protected),
    )
    switches_off = partial(smu.switch_off_if_new, "terminals")
    smu.setting(":ROUTe:TERMinals", "terminals", Choice("FRONt", "REAR"), switches_off)
    smu.setting(f"{SENSE}:COUNt", "count", count(1, 300_000, 1))
    smu.setting(f"{SENSE}:RESistance:OCOMpensated", "offset compensation", Switch(False))
    smu.command(":SYSTem:CLEar", lambda _: smu.errors.clear())
    smu.accept(f"{SENSE}:AZERo:ONCE", ":STATus:CLEar", ":DISPlay:CLEar", ":DISPlay:SCReen")


def _define_source(smu: ScpiSmu, quantity: str, node: str) -> None:
    def fixes_delay(_: float) -> None:
        smu.state[f"{quantity} auto delay"] = False

    off_states = Choice("NORMal", "HIMPedance", "ZERO", "GUARd")
    smu.setting(f":OUTPut[1]:{node}:SMODe", f"{quantity} off state", off_states)
    node = f":SOURce[1]:{node}"
    smu.setting(f"{node}:DELay", f"{quantity} delay", _DELAY, fixes_delay)
    smu.setting(f"{node}:DELay:AUTO", f"{quantity} auto delay", Switch(True))
    smu.setting(f"{node}:READ:BACK", f"{quantity} readback", Switch(True))
    smu.setting(f"{node}:HIGH:CAPacitance", f"{quantity} high capacitance", Switch(False))
    for user in range(1, 6):
        smu.setting(f"{node}:DELay:USER{user}", f"{quantity} source delay {user}", _DELAY)


def _define_sense(smu: ScpiSmu, function: str, node: str) -> None:
    key = f"{function} remote sense"
    smu.setting(f"{node}:RSENse", key, Switch(False), partial(smu.switch_off_if_new, key))
    smu.setting(f"{node}:NPLCycles", f"{function} nplc", Number(0.01, 10, 1))
    smu.setting(f"{node}:AZERo[:STATe]", f"{function} auto zero", Switch(True))
    smu.setting(f"{node}:AVERage[:STATe]", f"{function} average", Switch(False))
    smu.setting(f"{node}:AVERage:COUNt", f"{function} average count", count(1, 100, 10))
    smu.setting(f"{node}:AVERage:TCONtrol", f"{function} average type", Choice("REPeat", "MOVing"))
    if function in NODES:
        floor = Number(0, smu.spec.most(function), 0, snap=partial(smu.snap, function))
        smu.setting(f"{node}:RANGe:AUTO:LLIMit", f"{function} lowest range", floor)
    for user in range(1, 6):
        smu.setting(f"{node}:DELay:USER{user}", f"{function} measure delay {user}", _DELAY)
