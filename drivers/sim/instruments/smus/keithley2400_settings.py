"""The settings that only a Keithley 2400 has, with their limits and their values after *RST."""

from functools import partial

from thermiv.drivers.sim.instruments.scpi_syntax import (
    Choice,
    Number,
    Switch,
    conflict,
    count,
    illegal_value,
    only,
)
from thermiv.drivers.sim.instruments.smus.scpi_smu import (
    FUNCTIONS,
    MAX_POINTS,
    NODES,
    SENSE,
    ScpiSmu,
)

_SOURCE = ":SOURce[1]"
_PROTECTION_STEPS_V, _UNPROTECTED_V = (20, 40, 60, 80, 100, 120, 160), 210.0


class _Protection(Number):
    """A value between two steps selects the lower."""

    def parse(self, text: str) -> float:
        volts = _UNPROTECTED_V if text.upper() == "NONE" else abs(super().parse(text))
        if text.upper().startswith("MIN"):
            volts = 0
        if volts > _PROTECTION_STEPS_V[-1]:
            return _UNPROTECTED_V
        return max((s for s in _PROTECTION_STEPS_V if s <= volts), default=_PROTECTION_STEPS_V[0])


def define_settings(smu: ScpiSmu) -> None:
    _define_source(smu)
    _define_sense(smu)
    _define_triggers(smu)
    _define_system(smu)


def _define_source(smu: ScpiSmu) -> None:
    smu.setting(":OUTPut[1]:SMODe", "off state", Choice("NORMal", "HIMPedance", "ZERO", "GUARd"))
    smu.setting(f"{_SOURCE}:CLEar:AUTO", "auto off", Switch(False))
    smu.setting(f"{_SOURCE}:DELay:AUTO", "auto delay", Switch(True))
    delay = Number(0, 9999.998, 0.001)
    smu.setting(f"{_SOURCE}:DELay", "delay", delay, partial(_clear, smu, "auto delay"))
    protection = _Protection(-_UNPROTECTED_V, _UNPROTECTED_V, _UNPROTECTED_V)
    smu.setting(f"{_SOURCE}:VOLTage:PROTection[:LEVel]", "protection", protection)
    smu.command(
        f"{_SOURCE}:VOLTage:PROTection:TRIPped?",
        lambda _: int(smu.state["output"] and smu.present_point().protected),
    )
    for quantity, node in NODES.items():
        show = partial(_show_range, smu, f"{quantity} source range")
        smu.command(f"{_SOURCE}:{node}:RANGe?", show)
        show = partial(_show_range, smu, f"{quantity} range")
        smu.command(f"{SENSE}:{FUNCTIONS[quantity]}:RANGe[:UPPer]?", show)


def _define_sense(smu: ScpiSmu) -> None:
    for node in FUNCTIONS.values():
        smu.setting(f"{SENSE}:{node}:NPLCycles", "nplc", Number(0.01, 10, 1))
    smu.setting(f"{SENSE}:FUNCtion:CONCurrent", "concurrent", Switch(True))
    smu.setting(f"{SENSE}:AVERage[:STATe]", "average", Switch(False))
    smu.setting(f"{SENSE}:AVERage:COUNt", "average count", count(1, 100, 10))
    smu.setting(f"{SENSE}:AVERage:TCONtrol", "average type", Choice("REPeat", "MOVing"))
    statistics = Choice("MEAN", "SDEViation", "MAXimum", "MINimum", "PKPK")
    smu.setting(":CALCulate3:FORMat", "statistic", statistics)
    smu.setting(":TRACe:POINts", "buffer size", count(1, MAX_POINTS, 100))


def _define_triggers(smu: ScpiSmu) -> None:
    def fits(other_count: str, value: int) -> None:
        if value * smu.state[other_count] > MAX_POINTS:
            raise conflict()

    arm, trigger = ":ARM[:SEQuence[1]][:LAYer[1]]", ":TRIGger[:SEQuence[1]]"
    counts = count(1, MAX_POINTS, 1)
    smu.setting(f"{arm}:COUNt", "arm count", counts, partial(fits, "trigger count"))
    events = Choice("IMMediate", "TIMer", "BUS", "TLINk", "MANual")
    smu.setting(f"{arm}:SOURce", "arm source", events)
    smu.setting(f"{arm}:TIMer", "arm timer", Number(0.001, 99999.99, 0.1))
    smu.setting(f"{arm}:OUTPut", "arm output", Choice("NONE", "TENTer", "TEXit"))
    smu.setting(f"{trigger}:COUNt", "trigger count", counts, partial(fits, "arm count"))
    smu.setting(f"{trigger}:DELay", "trigger delay", Number(0, 999.9999, 0))
    smu.setting(f"{trigger}:SOURce", "trigger source", Choice("IMMediate", "TLINk"))
    smu.setting(f"{trigger}:OUTPut", "trigger output", Choice("NONE", "SOURce", "DELay", "SENSe"))
    for layer, node in (("arm", arm), ("trigger", trigger)):
        smu.setting(f"{node}:ILINe", f"{layer} input line", count(1, 4, 1))
        smu.setting(f"{node}:OLINe", f"{layer} output line", count(1, 4, 2))
    smu.accept(":TRIGger:CLEar")


def _define_system(smu: ScpiSmu) -> None:
    def zero(arguments: list[str]) -> None:
        if only(arguments).upper() != "ONCE":
            smu.state["auto zero"] = Switch(True).parse(only(arguments))

    def choose_format(arguments: list[str]) -> None:
        if not arguments or arguments[1:] not in ([], ["32"]):
            raise illegal_value()
        smu.state["format"] = formats.parse(arguments[0])

    formats = Choice("ASCii", "SREal", "REAL")
    smu.setting(":SYSTem:AZERo[:STATe]", "auto zero", Switch(True))
    smu.command(":SYSTem:AZERo[:STATe]", zero)
    for node, key, kind in (
        (":SYSTem:RSENse", "remote sense", Switch(False)),
        (":ROUTe:TERMinals", "terminals", Choice("FRONt", "REAR")),
    ):
        smu.setting(node, key, kind, partial(smu.switch_off_if_new, key))
    smu.setting(":SYSTem:LFRequency", "mains", Number(50, 60, smu.world.settings.mains_Hz, ".0f"))
    smu.setting(":SYSTem:LFRequency:AUTO", "auto mains", Switch(True))
    smu.setting(":SYSTem:BEEPer:STATe", "beeper", Switch(True))
    smu.setting(":DISPlay:ENABle", "display", Switch(True))
    smu.setting(":DISPlay:DIGits", "digits", count(4, 7, 6))
    smu.setting(":FORMat[:DATA]", "format", formats)
    smu.command(":FORMat[:DATA]", choose_format)
    smu.setting(":STATus:MEASurement:ENABle", "measurement enable", count(0, 65535, 0))
    smu.command(":STATus:PRESet", partial(_clear, smu, "measurement enable"))
    smu.command(":STATus:QUEue:CLEar", lambda _: smu.errors.clear())
    smu.accept(":SYSTem:LOCal", ":SYSTem:TIME:RESet")


def _clear(smu: ScpiSmu, key: str, _: object) -> None:
    smu.state[key] = False


def _show_range(smu: ScpiSmu, key: str, _: list[str]) -> str:
    """The instrument names a range by its 105 % end."""
    return f"{1.05 * smu.state[key]:.6E}"
