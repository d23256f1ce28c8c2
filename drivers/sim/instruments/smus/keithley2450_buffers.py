"""The reading buffers of a Keithley 2450, and the commands that read them."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

from thermiv.drivers.sim.instruments.scpi import ScpiInstrument
from thermiv.drivers.sim.instruments.scpi_syntax import (
    Choice,
    ScpiError,
    count,
    illegal_value,
    only,
    out_of_range,
    unquoted,
)
from thermiv.drivers.sim.instruments.smus.spec import as_binary, marked, statistic

_DEFAULTS, _DEFAULT_SIZE = ("defbuffer1", "defbuffer2"), 100_000
_SIZES = count(1, 6_875_000, _DEFAULT_SIZE)
# The instrument's calendar when the bench starts.
_EPOCH = datetime(2024, 1, 1)
_UNITS = {"VOLT": ("Volt DC", "V"), "CURR": ("Amp DC", "A"), "RES": ("Ohm", "Ohm")}
_ELEMENTS = Choice(
    *("READing", "SOURce", "RELative", "SOURSTATus", "STATus", "SEConds", "FRACtional", "DATE"),
    *("TIME", "TSTamp", "UNIT", "SOURUNIT", "FORMatted", "SOURFORMatted"),
)
_STATISTICS = {
    "AVERage": "MEAN",
    "STDDev": "SDEV",
    "MAXimum": "MAX",
    "MINimum": "MIN",
    "PK2Pk": "PKPK",
}


class Reading(NamedTuple):
    function: str
    value: float
    source: str
    source_value: float
    status: int
    source_status: int
    time_s: float


Buffer = deque[Reading]


def calendar(time_s: float) -> datetime:
    return _EPOCH + timedelta(seconds=time_s)


class Buffers:
    def __init__(self, smu: ScpiInstrument) -> None:
        self._state = smu.state
        self.reset()
        smu.setting(":FORMat[:DATA]", "format", Choice("ASCii", "REAL", "SREal"))
        smu.setting(":FORMat:BORDer", "byte order", Choice("SWAPped", "NORMal"))
        smu.setting(":FORMat:ASCii:PRECision", "precision", count(0, 16, 0))
        smu.command(":TRACe:MAKE", self._make)
        smu.command(":TRACe:DELete", self._delete)
        smu.command(":TRACe:CLEar", lambda name: self.named(name).clear())
        smu.command(":TRACe:POINts", self._resize)
        smu.command(":TRACe:POINts?", lambda name: self.named(name).maxlen)
        smu.command(":TRACe:ACTual[:END]?", lambda name: len(self.named(name)))
        smu.command(":TRACe:ACTual:STARt?", lambda name: min(len(self.named(name)), 1))
        smu.command(":TRACe:DATA?", self._data)
        smu.command(":FETCh?", self.latest)
        for node, name in _STATISTICS.items():
            smu.command(f":TRACe:STATistics:{node}?", partial(self._statistic, name))

    def reset(self) -> None:
        self._buffers = {name: Buffer(maxlen=_DEFAULT_SIZE) for name in _DEFAULTS}

    def named(self, arguments: list[str]) -> Buffer:
        """The buffer that the first argument names, or the default one."""
        return self._buffers[self._name(arguments)]

    def latest(self, arguments: list[str]) -> str | bytes:
        if not (buffer := self.named(arguments)):
            raise ScpiError(-230, "Data corrupt or stale")
        return self._formatted(buffer, [buffer[-1]], arguments[1:])

    def _name(self, arguments: list[str]) -> str:
        name = unquoted(arguments[0]) if arguments else _DEFAULTS[0]
        if name not in self._buffers:
            raise illegal_value()
        return name

    def _make(self, arguments: list[str]) -> None:
        name, size = unquoted(only(arguments[:1])), _SIZES.parse(only(arguments[1:2]))
        if name in self._buffers or not name.isidentifier():
            raise ScpiError(1115, "Parameter error: TRACe:MAKE cannot take this buffer name")
        self._buffers[name] = Buffer(maxlen=int(size))

    def _delete(self, arguments: list[str]) -> None:
        if (name := self._name([only(arguments)])) in _DEFAULTS:
            raise illegal_value()
        del self._buffers[name]

    def _resize(self, arguments: list[str]) -> None:
        size = int(_SIZES.parse(only(arguments[:1])))
        self._buffers[self._name(arguments[1:])] = Buffer(maxlen=size)

    def _statistic(self, name: str, arguments: list[str]) -> str:
        return self._number(statistic(name, [r.value for r in self.named(arguments)]))

    def _data(self, arguments: list[str]) -> str | bytes:
        first, last = (int(_SIZES.parse(only(arguments[i : i + 1]))) for i in (0, 1))
        buffer = self.named(arguments[2:])
        if not first <= last <= len(buffer):
            raise out_of_range()
        return self._formatted(buffer, list(buffer)[first - 1 : last], arguments[3:])

    def _formatted(self, buffer: Buffer, rows: Sequence[Reading], names: list[str]) -> str | bytes:
        elements = [_ELEMENTS.parse(name) for name in names] or ["READ"]
        values = [_element(row, name, buffer[0].time_s) for row in rows for name in elements]
        if self._state["format"] == "ASC":
            return ",".join(v if isinstance(v, str) else self._number(v) for v in values)
        if not {*elements} <= {"READ", "SOUR", "REL"}:
            raise ScpiError(1133, "Parameter 4, Syntax error, expected valid name parameters")
        return b"#0" + as_binary(
            [marked(float(value)) for value in values],
            double=self._state["format"] == "REAL",
            little_endian=self._state["byte order"] == "SWAP",
        )

    def _number(self, value: float) -> str:
        return f"{marked(value):.{(self._state['precision'] or 7) - 1}E}"


def _element(row: Reading, name: str, first_s: float) -> float | str:
    numbers = {"READ": row.value, "SOUR": row.source_value, "REL": row.time_s - first_s}
    if name in numbers:
        return numbers[name]
    if name in ("STAT", "SOURSTAT"):
        return str(row.status if name == "STAT" else row.source_status)
    when = calendar(row.time_s)
    return {
        "SEC": str(int((when - datetime(1970, 1, 1)).total_seconds())),
        "FRAC": f"{row.time_s % 1:.6f}",
        "DATE": f"{when:%m/%d/%Y}",
        "TIME": f"{when:%H:%M:%S}",
        "TST": f"{when:%m/%d/%Y %H:%M:%S.%f}",
        "UNIT": _UNITS[row.function][0],
        "SOURUNIT": _UNITS[row.source][0],
        "FORM": f"{marked(row.value):+.5E} {_UNITS[row.function][1]}",
        "SOURFORM": f"{marked(row.source_value):+.5E} {_UNITS[row.source][1]}",
    }[name]
