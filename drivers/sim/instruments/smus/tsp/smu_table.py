"""A channel as the Lua table `smua` or `smub`, with each attribute's limits and default."""

from functools import partial

from thermiv.drivers.sim.instruments.smus.tsp.buffer import CAPACITY, Buffer
from thermiv.drivers.sim.instruments.smus.tsp.channel import QUANTITIES, READINGS, Channel
from thermiv.drivers.sim.instruments.smus.tsp.objects import Attribute, Node, within
from thermiv.drivers.sim.instruments.smus.tsp.trigger import TriggerModel

# Each group is numbered from zero.
_CONSTANTS = (
    "OUTPUT_DCAMPS OUTPUT_DCVOLTS",
    "OUTPUT_OFF OUTPUT_ON OUTPUT_HIGH_Z",
    "OUTPUT_NORMAL OUTPUT_ZERO",
    "SENSE_LOCAL SENSE_REMOTE",
    "AUTORANGE_OFF AUTORANGE_ON",
    "AUTOZERO_OFF AUTOZERO_ONCE AUTOZERO_AUTO",
    "DISABLE ENABLE",
    "SOURCE_IDLE SOURCE_HOLD",
    "FILTER_OFF FILTER_ON",
    "FILTER_MOVING_AVG FILTER_REPEAT_AVG FILTER_MEDIAN",
    "DELAY_OFF",
    "LIMIT_AUTO",
)


def smu_table(channel: Channel) -> Node:
    """Making it also declares the channel's settings."""
    return Node(
        **{name: n for group in _CONSTANTS for n, name in enumerate(group.split())},
        DELAY_AUTO=-1,
        source=_source(channel),
        measure=_meter(channel),
        trigger=TriggerModel(channel),
        sense=channel.settings.choice("sense", 0),
        nvbuffer1=Buffer(),
        nvbuffer2=Buffer(),
        makebuffer=lambda size: Buffer(int(within(size, 1, CAPACITY))),
        reset=channel.reset,
        abort=channel.abort,
    )


def _ranges(channel: Channel, side: str, letter: str) -> dict[str, Attribute]:
    def fix(value: float) -> float:
        settings[f"{side} auto{letter}"] = 0
        return snap(value)

    settings, snap = channel.settings, partial(channel.snap, letter)
    least, most = snap(0), channel.spec.most(QUANTITIES[letter])
    return {
        f"range{letter}": settings.attribute(f"{side} range{letter}", least, -most, most, fix),
        f"autorange{letter}": settings.choice(f"{side} auto{letter}", 1),
        f"lowrange{letter}": settings.attribute(f"{side} low{letter}", least, 0, most, snap),
    }


def _source(channel: Channel) -> Node:
    def can_source(letter: str, level: float) -> float:
        limit = settings[f"limit{channel.limited}"] if letter == channel.source else 0.0
        channel.check_level(letter, level, limit)
        return level

    def can_limit(letter: str, limit: float) -> float:
        if letter == channel.limited:
            channel.check_level(channel.source, settings[f"level{channel.source}"], limit)
        return limit

    settings, spec = channel.settings, channel.spec
    node = Node(
        func=settings.choice("func", 1),
        # Switching to high impedance, 2, is switching off.
        output=settings.attribute("output", 0, 0, 2, lambda state: int(state == 1)),
        compliance=Attribute(channel.is_limited),
        delay=settings.attribute("source delay", 0, -1, 1e4),
        offmode=settings.choice("offmode", 0, 2),
        offfunc=settings.choice("offfunc", 1),
        offlimiti=settings.attribute("offlimiti", 1e-3, 0, spec.most("CURR")),
        offlimitv=settings.attribute("offlimitv", 20, 0, spec.most("VOLT")),
        highc=settings.choice("highc", 0),
        sink=settings.choice("sink", 0),
        settling=settings.choice("settling", 0, 128),
    )
    for letter, quantity in QUANTITIES.items():
        level, limit, most = f"level{letter}", f"limit{letter}", spec.most(quantity)
        bounds = spec.default_limit[quantity], spec.least_limit[quantity], most
        node.members |= _ranges(channel, "source", letter) | {
            level: settings.attribute(level, 0, -most, most, partial(can_source, letter)),
            limit: settings.attribute(limit, *bounds, partial(can_limit, letter)),
        }
    return node


def _meter(channel: Channel) -> Node:
    settings = channel.settings
    return Node(
        **{name: partial(channel.measure_now, name) for name in READINGS},
        **_ranges(channel, "measure", "v"),
        **_ranges(channel, "measure", "i"),
        nplc=settings.attribute("nplc", 1, 0.001, 25),
        count=settings.choice("count", 1, CAPACITY, least=1),
        interval=settings.attribute("interval", 0, 0, 1),
        delay=settings.attribute("measure delay", 0, -1, 1e4),
        delayfactor=settings.attribute("delay factor", 1, 0, 1e4),
        # Zeroing once leaves it off.
        autozero=settings.attribute("autozero", 2, 0, 2, lambda mode: 2 * (mode == 2)),
        filter=Node(
            enable=settings.choice("filter", 0),
            count=settings.choice("filter count", 1, 100, least=1),
            type=settings.choice("filter type", 1, 2),
        ),
    )
