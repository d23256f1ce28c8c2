"""The settings of a Keithley 2400, with their limits and their values after *RST."""

from functools import partial

from thermiv.drivers.sim.instruments.analog import SmuChannel
from thermiv.drivers.sim.instruments.scpi import ScpiInstrument
from thermiv.drivers.sim.instruments.scpi_syntax import (
    Choice,
    Number,
    ScpiError,
    Switch,
    count,
    illegal_value,
    only,
    out_of_range,
)

# Each quantity's node, and the most that can be sourced.
QUANTITIES = {"VOLT": ("VOLTage", 210.0), "CURR": ("CURRent", 1.05)}
_DEFAULT_LIMIT = {"VOLT": 21.0, "CURR": 105e-6}
_LEAST_LIMIT = {"VOLT": 200e-6, "CURR": 1e-9}
_SOURCE, _SENSE = ":SOURce[1]", "[:SENSe[1]]"


def define_settings(smu: ScpiInstrument, channel: SmuChannel) -> None:
    for short in QUANTITIES:
        _define_quantity(smu, channel, short)
    _define_source(smu)
    _define_sense(smu)
    _define_triggers(smu)
    _define_system(smu)


def _define_quantity(smu: ScpiInstrument, channel: SmuChannel, short: str) -> None:
    long, most = QUANTITIES[short]
    meter = channel.meter[long.lower()]
    source, sense = f"{_SOURCE}:{long}", f"{_SENSE}:{long}[:DC]"
    level = Number(-most, most, 0)
    span = Number(-most, most, meter.snap(_DEFAULT_LIMIT[short]), snap=meter.snap)

    def fits_range(value: float) -> None:
        fixed = not smu.state[f"{short} source auto"]
        if fixed and abs(value) > 1.05 * smu.state[f"{short} source range"]:
            raise out_of_range()

    def usable_limit(value: float) -> None:
        if abs(value) < _LEAST_LIMIT[short]:
            raise out_of_range()

    def fixes_measuring(value: float) -> None:
        is_limited = smu.state["source"] != short
        if is_limited and value > meter.snap(smu.state[f"{short} limit"]):
            raise ScpiError(824, "Cannot exceed compliance range")
        smu.state[f"{short} auto range"] = False

    def set_step(arguments: list[str]) -> None:
        step = Number(-2 * most, 2 * most, 0).parse(only(arguments))
        width = smu.state[f"{short} stop"] - smu.state[f"{short} start"]
        if not step or not 1 <= round(abs(width / step)) < 2500:
            raise out_of_range()
        smu.state["points"] = round(abs(width / step)) + 1

    smu.setting(f"{source}[:LEVel][:IMMediate][:AMPLitude]", short, level, fits_range)
    smu.setting(f"{source}:MODE", f"{short} mode", Choice("FIXed", "LIST", "SWEep"))
    smu.setting(f"{source}:STARt", f"{short} start", level)
    smu.setting(f"{source}:STOP", f"{short} stop", level)
    smu.command(f"{source}:STEP", set_step)
    smu.setting(f"{source}:RANGe:AUTO", f"{short} source auto", Switch(True))
    fixes_sourcing = partial(_clear, smu, f"{short} source auto")
    smu.setting(f"{source}:RANGe", f"{short} source range", span, fixes_sourcing)
    limit = Number(-most, most, _DEFAULT_LIMIT[short])
    smu.setting(f"{sense}:PROTection[:LEVel]", f"{short} limit", limit, usable_limit)
    smu.setting(f"{sense}:RANGe:AUTO", f"{short} auto range", Switch(True))
    smu.setting(f"{sense}:RANGe[:UPPer]", f"{short} range", span, fixes_measuring)
    for key, node in (("source range", f"{source}:RANGe?"), ("range", f"{sense}:RANGe[:UPPer]?")):
        smu.command(node, partial(_show_range, smu, f"{short} {key}"))
    smu.setting(f"{sense}:NPLCycles", "nplc", Number(0.01, 10, 1))


def _define_source(smu: ScpiInstrument) -> None:
    smu.setting(":OUTPut[1][:STATe]", "output", Switch(False))
    off_states = Choice("NORMal", "HIMPedance", "ZERO", "GUARd")
    smu.setting(":OUTPut[1]:SMODe", "off state", off_states)
    smu.setting(f"{_SOURCE}:FUNCtion[:MODE]", "source", Choice("VOLTage", "CURRent"))
    smu.setting(f"{_SOURCE}:CLEar:AUTO", "auto off", Switch(False))
    smu.setting(f"{_SOURCE}:DELay:AUTO", "auto delay", Switch(True))
    delay = Number(0, 9999.998, 0.001)
    smu.setting(f"{_SOURCE}:DELay", "delay", delay, partial(_clear, smu, "auto delay"))
    smu.setting(f"{_SOURCE}:SWEep:RANGing", "ranging", Choice("BEST", "AUTO", "FIXed"))
    smu.setting(f"{_SOURCE}:SWEep:SPACing", "spacing", Choice("LINear", "LOGarithmic"))
    smu.setting(f"{_SOURCE}:SWEep:POINts", "points", count(2, 2500, 2500))


def _define_sense(smu: ScpiInstrument) -> None:
    smu.setting(f"{_SENSE}:FUNCtion:CONCurrent", "concurrent", Switch(True))
    smu.setting(f"{_SENSE}:RESistance:NPLCycles", "nplc", Number(0.01, 10, 1))
    smu.setting(f"{_SENSE}:RESistance:MODE", "ohms mode", Choice("MANual", "AUTO"))
    smu.setting(f"{_SENSE}:RESistance:RANGe[:UPPer]", "RES range", Number(0, 2.1e8, 2.1e5))
    smu.setting(f"{_SENSE}:RESistance:RANGe:AUTO", "RES auto range", Switch(True))
    smu.setting(f"{_SENSE}:AVERage[:STATe]", "average", Switch(False))
    smu.setting(f"{_SENSE}:AVERage:COUNt", "average count", count(1, 100, 10))
    smu.setting(f"{_SENSE}:AVERage:TCONtrol", "average type", Choice("REPeat", "MOVing"))


def _define_triggers(smu: ScpiInstrument) -> None:
    arm, trigger = ":ARM[:SEQuence[1]][:LAYer[1]]", ":TRIGger[:SEQuence[1]]"
    smu.setting(f"{arm}:COUNt", "arm count", count(1, 2500, 1))
    smu.setting(f"{arm}:SOURce", "arm source", Choice("IMMediate"))
    smu.setting(f"{trigger}:COUNt", "trigger count", count(1, 2500, 1))
    smu.setting(f"{trigger}:DELay", "trigger delay", Number(0, 999.9999, 0))
    smu.setting(f"{trigger}:SOURce", "trigger source", Choice("IMMediate"))
    smu.setting(":TRACe:POINts", "buffer size", count(1, 2500, 100))
    smu.setting(":TRACe:FEED", "feed", Choice("SENSe[1]"))
    smu.setting(":TRACe:FEED:CONTrol", "feed control", Choice("NEVer", "NEXT"))
    smu.accept(":TRIGger:CLEar", f"{trigger}:OUTPut", f"{arm}:OUTPut")


def _define_system(smu: ScpiInstrument) -> None:
    def zero(arguments: list[str]) -> None:
        if only(arguments).upper() != "ONCE":
            smu.state["auto zero"] = Switch(True).parse(only(arguments))

    def choose_format(arguments: list[str]) -> None:
        if not arguments or arguments[1:] not in ([], ["32"]):
            raise illegal_value()
        smu.state["format"] = formats.parse(arguments[0])

    def switches_off(_: object) -> None:
        smu.state["output"] = False

    formats = Choice("ASCii", "SREal", "REAL")
    mains = Number(50, 60, smu.world.settings.mains_Hz, ".0f")
    smu.setting(":SYSTem:AZERo[:STATe]", "auto zero", Switch(True))
    smu.command(":SYSTem:AZERo[:STATe]", zero)
    smu.setting(":SYSTem:RSENse", "remote sense", Switch(False), switches_off)
    smu.setting(":ROUTe:TERMinals", "terminals", Choice("FRONt", "REAR"), switches_off)
    smu.setting(":SYSTem:LFRequency", "mains", mains)
    smu.setting(":SYSTem:LFRequency:AUTO", "auto mains", Switch(True))
    smu.setting(":SYSTem:BEEPer:STATe", "beeper", Switch(True))
    smu.setting(":DISPlay:ENABle", "display", Switch(True))
    smu.setting(":FORMat[:DATA]", "format", formats)
    smu.command(":FORMat[:DATA]", choose_format)
    smu.setting(":FORMat:BORDer", "byte order", Choice("NORMal", "SWAPped"))
    smu.setting(":STATus:MEASurement:ENABle", "measurement enable", count(0, 65535, 0))
    smu.command(":STATus:PRESet", partial(_clear, smu, "measurement enable"))
    smu.command(":STATus:QUEue:CLEar", lambda _: smu.errors.clear())
    smu.command(":SYSTem:ERRor:COUNt?", lambda _: len(smu.errors))
    smu.accept(":SYSTem:BEEPer[:IMMediate]", ":SYSTem:LOCal", ":SYSTem:TIME:RESet")


def _clear(smu: ScpiInstrument, key: str, _: object) -> None:
    smu.state[key] = False


def _show_range(smu: ScpiInstrument, key: str, _: list[str]) -> str:
    """The instrument names a range by its 105 % end."""
    return f"{1.05 * smu.state[key]:.6E}"
