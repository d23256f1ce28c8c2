"""A channel's trigger model, `smuX.trigger`: sweeps that overlap later commands.

It never waits for an event: a stimulus other than 0 is refused.
"""

from functools import partial
from typing import Any

from thermiv.drivers.sim.instruments.scpi_syntax import ScpiError
from thermiv.drivers.sim.instruments.smus.spec import staircase
from thermiv.drivers.sim.instruments.smus.tsp.buffer import CAPACITY, Buffer
from thermiv.drivers.sim.instruments.smus.tsp.channel import (
    QUANTITIES,
    READINGS,
    Channel,
    as_buffers,
)
from thermiv.drivers.sim.instruments.smus.tsp.objects import LuaError, Node, within
from thermiv.drivers.sim.timeline import Job, Steps

_MAX_COUNT = 268_435_455


class TriggerModel(Node):
    def __init__(self, channel: Channel) -> None:
        self._channel, settings = channel, channel.settings
        self._letter, self._levels = "", [0.0]
        self._readings, self._buffers = "", list[Buffer | None]()

        def layer(name: str, **members: Any) -> Node:
            return Node(stimulus=settings.choice(f"{name} stimulus", 0, 0), **members)

        source = layer("source", action=settings.choice("source action", 0))
        for letter, quantity in QUANTITIES.items():
            most = channel.spec.most(quantity)
            source.members |= {
                f"list{letter}": partial(self._set_list, letter),
                f"linear{letter}": partial(self._set_staircase, letter, False),
                f"log{letter}": partial(self._set_staircase, letter, True),
                f"limit{letter}": settings.attribute(f"sweep limit{letter}", 0, 0, most),
            }
        super().__init__(
            source=source,
            measure=layer(
                "measure",
                action=settings.choice("measure action", 0),
                **{name: partial(self._set_readings, name) for name in READINGS},
            ),
            arm=layer("arm", count=settings.choice("arm count", 1, _MAX_COUNT, least=1)),
            endpulse=layer("endpulse", action=settings.choice("endpulse action", 1)),
            endsweep=Node(action=settings.choice("endsweep action", 0)),
            count=settings.choice("trigger count", 1, _MAX_COUNT, least=1),
            initiate=self._initiate,
        )

    def _set_list(self, letter: str, levels: Any) -> None:
        self._channel.require_idle()
        if not isinstance(levels, list) or not levels:
            raise LuaError("bad argument (table of numbers expected)")
        most = self._channel.spec.most(QUANTITIES[letter])
        self._letter, self._levels = letter, [within(level, -most, most) for level in levels]

    def _set_staircase(
        self, letter: str, log: bool, start: Any, stop: Any, points: Any, asymptote: Any = 0
    ) -> None:
        offset, count = within(asymptote), int(within(points, 1, CAPACITY))
        levels = staircase(within(start) - offset, within(stop) - offset, count, log=log)
        self._set_list(letter, [level + offset for level in levels])

    def _set_readings(self, readings: str, *buffers: Any) -> None:
        self._channel.require_idle()
        self._readings, self._buffers = readings, as_buffers(buffers)

    def _initiate(self) -> None:
        channel, settings = self._channel, self._channel.settings
        channel.require_idle()
        if settings["source action"]:
            if self._letter != channel.source:
                raise ScpiError(5059, "Trigger source action enabled without configuration")
            limit = settings[f"sweep limit{channel.limited}"] or channel.limit
            channel.check_level(self._letter, max(map(abs, self._levels)), limit)
        if settings["measure action"]:
            if not self._readings:
                raise ScpiError(5060, "Trigger measure action enabled without configuration")
            for buffer in filter(None, self._buffers):
                buffer.begin()
        channel.sweep = Job(channel.world.timeline, self._sweep())
        channel.sweep.start()

    def _sweep(self) -> Steps:
        channel, settings = self._channel, self._channel.settings
        for _ in range(settings["arm count"]):
            for index in range(settings["trigger count"]):
                if settings["source action"]:
                    channel.swept_level = self._levels[index % len(self._levels)]
                    channel.changed()
                if settings["source delay"] > 0:
                    yield settings["source delay"]
                if settings["measure action"]:
                    yield from channel.measure(self._readings, self._buffers)
                else:
                    yield channel.spec.point_s
            if not settings["endsweep action"]:
                channel.swept_level = None
                channel.changed()
