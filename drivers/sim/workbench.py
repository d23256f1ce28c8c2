"""Puts a bench's instruments together, and writes the rig that reaches them."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from thermiv.drivers.sim.instruments.base import Instrument
from thermiv.drivers.sim.world import World
from thermiv.errors import suggest
from thermiv.settings import BadKey

# For each key of [bench], its choices, and the module whose `attach` sets each one up.
_SMUS = {
    "keithley2400": "smus.keithley2400",
    "keithley2450": "smus.keithley2450",
    "keithley2600": "smus.keithley2600",
    "keysight-b2900": "smus.b2900",
}
MODELS = {
    "source": {**_SMUS, "ni6221": "ni6221"},
    "stage": {
        "peltier": "peltier",
        "none": "no_stage",
        "keithley2510": "keithley2510",
        "lakeshore33x": "lakeshore33x",
    },
    "supply": {**_SMUS, "kepco-bop": "kepco_bop", "ni6221": "ni6221", "ni6221-pwm": "ni6221"},
    "sensor": {"hp34401a": "hp34401a", "ni6221": "ni6221"},
}


class Workbench:
    """`listen` gives an instrument a loopback port."""

    def __init__(self, world: World, listen: Callable[[Instrument], int]) -> None:
        self.world = world
        self.listen = listen
        # For one instrument that serves in several places.
        self.shared: dict[str, Any] = {}
        self.rig: dict[str, Any] = {}
        for key in MODELS:
            self._module(key)
        for place in ("source", "stage"):
            self.rig[place] = self.attach(place)

    def attach(self, place: str) -> dict[str, Any]:
        """Set up the instrument that the bench has in this place, and give its rig table."""
        module = import_module(f"{__package__}.instruments.{self._module(place)}")
        table: dict[str, Any] = module.attach(self, place)
        return table

    def serve(self, instrument: Instrument) -> str:
        """The VISA resource at which the instrument now answers."""
        return f"TCPIP::127.0.0.1::{self.listen(instrument)}::SOCKET"

    def _module(self, place: str) -> str:
        key = place.removeprefix("sink_")
        model = getattr(self.world.settings, key)
        if model not in MODELS[key]:
            raise BadKey(f"bench.{key}", f"cannot be {model!r}; {suggest(model, MODELS[key])}")
        return MODELS[key][model]


def overlaid(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The rig's tables, with those of the bench file laid over them key by key."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(result.get(key), dict)
        if both_tables and "driver" in value and value["driver"] != result[key].get("driver"):
            # Another driver for the same instrument has other keys, and keeps only the address.
            result[key] = {name: kept for name, kept in result[key].items() if name == "resource"}
        result[key] = overlaid(result[key], value) if both_tables else value
    return result
