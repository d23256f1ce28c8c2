"""Keithley 2612B, after the Series 2600B Reference Manual. Its accuracy figures are estimates.

As source and as supply it is one instrument, with channel A on the device and B on the Peltier.
In one place alone, either channel reaches what is there.
"""

import re
from typing import Any

from thermiv.drivers.sim.instruments.analog import Range
from thermiv.drivers.sim.instruments.scpi import ScpiInstrument
from thermiv.drivers.sim.instruments.scpi_syntax import ScpiError
from thermiv.drivers.sim.instruments.smus.spec import Spec
from thermiv.drivers.sim.instruments.smus.tsp.channel import Channel
from thermiv.drivers.sim.instruments.smus.tsp.library import Library
from thermiv.drivers.sim.instruments.smus.tsp.sandbox import Sandbox
from thermiv.drivers.sim.timeline import Steps
from thermiv.drivers.sim.workbench import Workbench
from thermiv.drivers.sim.world import World

SPEC = Spec(
    volts=(
        Range(0.2, 0.015, 225e-6, 4e-6),
        Range(2, 0.02, 350e-6, 10e-6),
        Range(20, 0.015, 5e-3, 60e-6),
        Range(200, 0.015, 50e-3, 400e-6),
    ),
    amps=(
        Range(1e-7, 0.06, 100e-12, 1e-12),
        Range(1e-6, 0.025, 500e-12, 5e-12),
        Range(1e-5, 0.025, 1.5e-9, 12e-12),
        Range(1e-4, 0.02, 25e-9, 0.6e-9),
        Range(1e-3, 0.02, 200e-9, 1.2e-9),
        Range(1e-2, 0.02, 2.5e-6, 40e-9),
        Range(1e-1, 0.02, 20e-6, 120e-9),
        Range(1, 0.03, 1.5e-3, 14e-6),
        Range(1.5, 0.05, 3.5e-3, 30e-6),
    ),
    corners=((20.2, 1.515), (202.0, 0.101)),
    least_limit={"VOLT": 0.02, "CURR": 1e-8},
    default_limit={"VOLT": 20.0, "CURR": 0.1},
    point_s=0.0002,
    range_change_s=0.005,
)
_RATED_A = 1.5
_LOAD = re.compile(r"load(andrun)?script(?:\s+([A-Za-z_]\w*))?")


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    if __name__ not in bench.shared:
        instrument = Keithley2600(bench.world, place)
        bench.shared[__name__] = instrument, bench.serve(instrument)
    instrument, resource = bench.shared[__name__]
    table = SPEC.rig_table("keithley2600", resource, place)
    if place != instrument.place:
        instrument.places.add(place)
        instrument.channels["smub"].analog.place = place
        table["channel"] = "b"
    return table if place == "source" else {**table, "max_current_A": _RATED_A}


class Keithley2600(ScpiInstrument):
    """Of SCPI it has only the common commands, which begin with a star."""

    identity = "Keithley Instruments Inc., Model 2612B, SIM2612, 3.3.5"
    error_queue_size = 64

    def __init__(self, world: World, place: str) -> None:
        self._wiring = dict.fromkeys(("smua", "smub"), place)
        self.channels: dict[str, Channel] = {}
        super().__init__(world, place)

    def define(self) -> None:
        self.accept("*TRG")

    def power_on(self) -> None:
        """Variables, scripts and buffers are lost."""
        for name, channel in self.channels.items():
            channel.reset()
            self._wiring[name] = channel.analog.place
        self.channels = {
            name: Channel(self.world, place, SPEC, name, self.changed)
            for name, place in self._wiring.items()
        }
        self._library = Library(self, self.channels, self._send)
        self._sandbox: Sandbox | None = None
        self._loading: tuple[re.Match[str], list[str]] | None = None
        super().power_on()

    def reset(self) -> None:
        self._library.reset()

    def changed(self) -> None:
        # Where both reach one load, a channel that is off leaves it to the other.
        live = {c.analog.place for c in self.channels.values() if c.is_on}
        for channel in self.channels.values():
            if channel.is_on or channel.analog.place not in live:
                channel.apply()

    def pending_work(self) -> Steps:
        for channel in self.channels.values():
            if channel.sweep:
                yield from channel.sweep.wait()

    def expects_reply(self, message: str) -> bool:
        return "?" in message or "print" in message or message == "endscript"

    def interrupts(self, message: str) -> bool:
        return message == "abort"

    def execute(self, message: str) -> Steps:
        if message.startswith("*") and not self._loading:
            if (reply := (yield from super().execute(message))) is not None:
                self._send(reply)
        else:
            try:
                yield from self._interpret(message)
            except ScpiError as error:
                self.queue_error(error)
        self._library.end_message(is_loading=self._loading is not None)

    def _interpret(self, message: str) -> Steps:
        self._sandbox = self._sandbox or Sandbox(self._library.names, self.queue_error)
        if message == "abort":
            self._loading = None
        elif self._loading and message == "endscript":
            (opening, lines), self._loading = self._loading, None
            yield from self._sandbox.run("\n".join(lines), opening[2] or "", bool(opening[1]))
        elif self._loading:
            self._loading[1].append(message)
        elif found := _LOAD.fullmatch(message):
            self._loading = found, []
        else:
            yield from self._sandbox.run(message)

    def _send(self, line: bytes) -> None:
        """A script prints as it goes, to whoever sent the message in hand."""
        self._queue[0][1](line + self.terminator)
