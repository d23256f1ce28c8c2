"""The 2600B's global functions and tables: printing, errors, status and time."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from thermiv.drivers.sim.instruments.scpi import ScpiInstrument
from thermiv.drivers.sim.instruments.smus.spec import NO_VALUE, as_binary
from thermiv.drivers.sim.instruments.smus.tsp.buffer import CAPACITY, Column
from thermiv.drivers.sim.instruments.smus.tsp.channel import Channel
from thermiv.drivers.sim.instruments.smus.tsp.objects import (
    Attribute,
    LuaError,
    Node,
    Settings,
    ignored,
    within,
)
from thermiv.drivers.sim.instruments.smus.tsp.smu_table import smu_table
from thermiv.drivers.sim.timeline import Steps

_ASCII, _REAL32, _REAL64 = 1, 2, 3
_RECOVERABLE = 20
_SHORTEST_DELAY_S = 1e-5


class Library:
    """`names` are the globals. `send` puts one line on the wire."""

    def __init__(
        self,
        instrument: ScpiInstrument,
        channels: Mapping[str, Channel],
        send: Callable[[bytes], None],
    ) -> None:
        self._instrument, self._channels, self._send = instrument, channels, send
        self._errors, self._world = instrument.errors, instrument.world
        # A reset reaches the first, and leaves the second alone.
        self._settings, self._node = Settings(), Settings()
        self._timer_s = self._world.now
        self.names: dict[str, Any] = {
            **{name: smu_table(channel) for name, channel in channels.items()},
            "print": self._print,
            "printnumber": lambda *values: self._print_numbers([within(v) for v in values]),
            "printbuffer": self._print_buffer,
            "delay": self._delay,
            "waitcomplete": lambda *_: instrument.pending_work(),
            "reset": lambda *_: self.reset(),
            "errorqueue": Node(
                next=self._next_error,
                clear=self._errors.clear,
                count=Attribute(self._errors.__len__),
            ),
            "timer": Node(
                reset=self._reset_timer, measure=Node(t=lambda: self._world.now - self._timer_s)
            ),
            "beeper": Node(beep=ignored, enable=self._node.choice("beeper", 1), OFF=0, ON=1),
            "format": self._format(),
            "localnode": self._local_node(),
            "status": self._status(),
            "display": self._display(),
        }

    def reset(self) -> None:
        self._settings.reset()
        for channel in self._channels.values():
            channel.reset()

    def end_message(self, is_loading: bool) -> None:
        while self._node["showerrors"] and self._errors:
            error = self._errors.popleft()
            self._print(f"{error.code}, {error.text}")
        if self._node["prompts"]:
            self._print(">>>>" if is_loading else "TSP?" if self._errors else "TSP>")

    def _format(self) -> Node:
        return Node(
            data=self._settings.choice("data", _ASCII, _REAL64, least=_ASCII),
            byteorder=self._settings.choice("byteorder", 1),
            asciiprecision=self._settings.choice("precision", 6, 16, least=1),
            **dict.fromkeys(("SREAL", "REAL32"), _REAL32),
            **dict.fromkeys(("REAL", "REAL64", "DREAL"), _REAL64),
            **dict.fromkeys(("NORMAL", "BIGENDIAN", "NETWORK"), 0),
            **dict.fromkeys(("SWAPPED", "LITTLEENDIAN"), 1),
            ASCII=_ASCII,
        )

    def _local_node(self) -> Node:
        _, model, serial, revision = self._instrument.identity.split(", ")
        return Node(
            model=model.removeprefix("Model "),
            serialno=serial,
            revision=revision,
            linefreq=self._node.choice("linefreq", self._world.settings.mains_Hz, 60, least=50),
            prompts=self._node.choice("prompts", 0),
            showerrors=self._node.choice("showerrors", 0),
        )

    def _status(self) -> Node:
        def sweeping() -> int:
            return sum(2 << n for n, c in enumerate(self._channels.values()) if c.is_sweeping)

        def limits(channel: Channel) -> int:
            return channel.is_limited() * (2 if channel.limited == "i" else 1)

        instrument = {
            name: Node(condition=Attribute(partial(limits, channel)))
            for name, channel in self._channels.items()
        }
        return Node(
            operation=Node(sweeping=Node(condition=Attribute(sweeping), SMUA=2, SMUB=4)),
            measurement=Node(instrument=Node(**instrument)),
            condition=Attribute(self._instrument.status_byte),
            reset=ignored,
        )

    def _display(self) -> Node:
        shown = {
            name: Node(measure=Node(func=self._node.choice(f"{name} shown", 1, 3)))
            for name in self._channels
        }
        screens = "SMUA", "SMUB", "SMUA_SMUB", "USER"
        readings = "MEASURE_DCAMPS", "MEASURE_DCVOLTS", "MEASURE_OHMS", "MEASURE_WATTS"
        return Node(
            **dict.fromkeys(("clear", "settext", "setcursor", "sendkey"), ignored),
            **{name: n for group in (screens, readings) for n, name in enumerate(group)},
            **shown,
            screen=self._node.choice("screen", 2, 3),
        )

    def _delay(self, seconds: Any) -> Steps:
        yield max(within(seconds, 0, 1e5), _SHORTEST_DELAY_S)

    def _reset_timer(self) -> None:
        self._timer_s = self._world.now

    def _next_error(self) -> tuple[int, str, int, int]:
        if not self._errors:
            return 0, "Queue Is Empty", 0, 1
        error = self._errors.popleft()
        return error.code, error.text, _RECOVERABLE, 1

    def _text(self, value: Any) -> str:
        if value is None or isinstance(value, bool):
            return "nil" if value is None else str(value).lower()
        if isinstance(value, int | float):
            return f"{value:.{self._settings['precision'] - 1}e}"
        return value if isinstance(value, str) else "function" if callable(value) else "table"

    def _print(self, *values: Any) -> None:
        self._send("\t".join(map(self._text, values)).encode("latin-1"))

    def _print_buffer(self, first: Any, last: Any, *columns: Any) -> None:
        if not columns or not all(isinstance(column, Column) for column in columns):
            raise LuaError("bad argument to 'printbuffer' (reading buffer expected)")
        rows = range(int(within(first, 0, CAPACITY)), int(within(last, 0, CAPACITY)) + 1)
        values = [column.get(row) for row in rows for column in columns]
        self._print_numbers([NO_VALUE if value is None else value for value in values])

    def _print_numbers(self, values: list[float]) -> None:
        if self._settings["data"] == _ASCII:
            self._send(", ".join(map(self._text, values)).encode())
            return
        fitting = [value if abs(value) <= NO_VALUE else NO_VALUE for value in values]
        double, little_endian = self._settings["data"] == _REAL64, self._settings["byteorder"]
        self._send(b"#0" + as_binary(fitting, double=double, little_endian=little_endian))
