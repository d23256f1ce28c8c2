"""What is wired to the bench's NI 6221, and what its outputs do to the world."""

import math
import random
from collections.abc import Mapping
from typing import Any, NamedTuple

from thermiv.drivers.sim.world import World

AO_CODE_V = 21.0 / 2**16
_AO_OHM, _AO_LIMIT_A, _BUFFER_LIMIT_A = 0.2, 0.0055, 0.25
_AO_GAIN_ERROR, _AO_OFFSET_V = 7e-5, 8e-4
_DIVIDER_V = 4.93
_AMPLIFIER_LIMIT_V = 36.0
_DIVIDER_OHM = {"thermistor": 47_000.0, "pt100": 4700.0, "pt1000": 22_000.0}


class Signal(NamedTuple):
    volts: float
    source_ohm: float = 0.0
    common_V: float = 0.0


def default_wiring(world: World, place: str) -> dict[str, Any]:
    """In the keys of the rig file."""
    given = world.settings
    if place == "source":
        inputs = {"voltage_input": "ai0", "current_input": "ai1", "mains_Hz": given.mains_Hz}
        # The largest round value through which 10 V still drives 10 mA into a diode.
        ohm, buffered = given.ni6221.series_ohm or 900.0, bool(given.ni6221.buffered)
        return {"output": "ao0", "series_ohm": ohm, "buffered": buffered, **inputs}
    if place == "supply" and given.supply == "ni6221-pwm":
        lines = {"enable_line": "port0/line0", "direction_line": "port0/line1"}
        return {"drive": "pwm", "counter": "ctr0", "full_scale_A": 4.0, **lines}
    if place == "supply":
        return {"drive": "analog", "output": "ao1", "gain_A_per_V": 0.5}
    first = 2 if place == "sensor" else 4
    return {
        "probe": given.probe,
        "series_ohm": _DIVIDER_OHM[given.probe],
        "probe_input": f"ai{first}",
        "resistor_input": f"ai{first + 1}",
        "mains_Hz": given.mains_Hz,
    }


class Circuit:
    """ao → device → resistor → ground; +5 V → resistor → probe → ground; and a Peltier drive."""

    def __init__(self, world: World, rng: random.Random) -> None:
        self._world = world
        self.wiring: dict[str, dict[str, Any]] = {}
        self.codes = {"ao0": 0, "ao1": 0}
        self.lines: dict[str, bool] = {}
        self.duties: dict[str, float] = {}
        self._ao_errors = {
            name: (rng.uniform(-1, 1) * _AO_GAIN_ERROR, rng.uniform(-1, 1) * _AO_OFFSET_V)
            for name in self.codes
        }

    def rewire(self, tables: Mapping[str, Mapping[str, Any]]) -> None:
        for place in self.wiring.keys() & tables.keys():
            self.wiring[place] = {**default_wiring(self._world, place), **tables[place]}
        if "source" in self.wiring:
            truth = self._world.settings.ni6221
            self.wiring["source"].update(
                truth.model_dump(include={"series_ohm", "buffered"}, exclude_none=True)
            )

    def reset(self) -> None:
        self.codes = dict.fromkeys(self.codes, 0)
        self.lines.clear()
        self.duties.clear()
        self.apply()

    def apply(self) -> None:
        if source := self.wiring.get("source"):
            self._world.switch("source", self.codes[source["output"]] != 0)
        if supply := self.wiring.get("supply"):
            self._drive_peltier(supply)

    def signals(self, channels: list[str]) -> list[Signal]:
        """An input with nothing on it floats, and so shows the channel before it."""
        found = {"_aignd_vs_aignd": Signal(0.0)}
        found |= {f"_{name}_vs_aognd": Signal(self.output_V(name)) for name in self.codes}
        for place, wired in self.wiring.items():
            if place == "source":
                inputs = wired["voltage_input"], wired["current_input"]
                if set(inputs) & set(channels):
                    found.update(zip(inputs, self._device(wired), strict=True))
            elif place != "supply":
                inputs = wired["probe_input"], wired["resistor_input"]
                found.update(zip(inputs, self._divider(place, wired["series_ohm"]), strict=True))
        return [found.get(channel, Signal(0.0, 1e10)) for channel in channels]

    def output_V(self, name: str) -> float:
        gain, offset_V = self._ao_errors[name]
        return self.codes[name] * AO_CODE_V * (1 + gain) + offset_V

    def _device(self, wired: Mapping[str, Any]) -> tuple[Signal, Signal]:
        ohm = wired["series_ohm"]
        volts, amps, _ = self._world.bias(
            "voltage",
            self.output_V(wired["output"]),
            _BUFFER_LIMIT_A if wired["buffered"] else _AO_LIMIT_A,
            ohm + _AO_OHM + self._world.settings.leads_ohm,
        )
        # The node between the two sees the resistor in parallel with the device.
        node_ohm = 1 / (1 / ohm + abs(amps) / max(abs(volts), 1e-3))
        drop_V = amps * ohm
        return Signal(volts, node_ohm, drop_V + volts / 2), Signal(drop_V, node_ohm, drop_V / 2)

    def _divider(self, place: str, fixed_ohm: float) -> tuple[Signal, Signal]:
        share = 1 / (1 + fixed_ohm / self._world.probe_ohm(place))
        probe_V, node_ohm = _DIVIDER_V * share, fixed_ohm * share
        return (
            Signal(probe_V, node_ohm, probe_V / 2),
            Signal(_DIVIDER_V - probe_V, node_ohm, (_DIVIDER_V + probe_V) / 2),
        )

    def _drive_peltier(self, wired: Mapping[str, Any]) -> None:
        world = self._world
        if "enable_line" in wired and not self.lines.get(wired["enable_line"]):
            world.drive_peltier(None)
        elif wired["drive"] == "pwm":
            # A filtered bridge sets a voltage, which the modules' own voltage works against.
            bus_V = wired["full_scale_A"] * 2 * world.settings.block.module_ohm
            sign = 1 if self.lines.get(wired["direction_line"]) else -1
            world.drive_peltier(sign * math.inf, bus_V * self.duties.get(wired["counter"], 0.0))
        elif self.codes[wired["output"]] or "enable_line" in wired:
            amps = wired["gain_A_per_V"] * self.output_V(wired["output"])
            world.drive_peltier(amps, _AMPLIFIER_LIMIT_V)
        else:
            world.drive_peltier(None)
