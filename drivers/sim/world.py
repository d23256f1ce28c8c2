"""The one physical model that all the instruments act on, and the log of its truth."""

import json
import math
import random
from collections import Counter
from typing import TextIO

from thermiv.drivers.sim.physics.block import MAX_STEP_S, Block
from thermiv.drivers.sim.physics.device import Bias, Device
from thermiv.drivers.sim.physics.probe import resistance_ohm
from thermiv.drivers.sim.settings import BenchSettings
from thermiv.drivers.sim.timeline import Timeline

_SHORTED_OHM = 0.02


class World:
    def __init__(self, settings: BenchSettings, start_s: float = 0.0) -> None:
        self.settings = settings
        self.block = Block(settings)
        self.timeline = Timeline(start_s, self._elapse)
        self.log: TextIO | None = None
        self._device = Device(settings.device)
        self._faults: Counter[str] = Counter()
        self._energised = {"source": False, "stage": False}
        self.timeline.at(math.floor(start_s) + 1, self._every_second)

    @property
    def now(self) -> float:
        return self.timeline.now

    def random(self, name: str) -> random.Random:
        """A stream of its own for each user, so that one's draws do not shift another's."""
        return random.Random(f"{self.settings.seed} {name}")

    def switch(self, output: str, on: bool) -> None:
        """Note that the "source" or the "stage" is energised, or no longer."""
        if self._energised[output] != on:
            self._energised[output] = on
            self.write_truth()

    def drive_peltier(self, current_A: float | None, limit_V: float = math.inf) -> None:
        """None switches the supply off."""
        self.block.set_current_A, self.block.voltage_limit_V = current_A or 0.0, limit_V
        self.switch("stage", current_A is not None)

    def bias(self, source: str, level: float, compliance: float, series_ohm: float = 0.0) -> Bias:
        """Source "voltage" or "current" into the device, through a series resistance."""
        fault = next((f for f in ("device-open", "device-short") if f in self._faults), None)
        return self._device.bias(
            source,
            level,
            compliance,
            series_ohm=series_ohm,
            temperature_K=self.block.device_K,
            fault=fault,
        )

    def probe_ohm(self, place: str = "sensor") -> float:
        """The resistance of the block's "sensor", or of the "sink_sensor"."""
        if place == "sink_sensor":
            return resistance_ohm(self.settings.probe, self.block.sink_K)
        if "sensor-open" in self._faults:
            return math.inf
        if "sensor-short" in self._faults:
            return _SHORTED_OHM
        return resistance_ohm(self.settings.probe, self.block.sensor_K)

    def set_fault(self, kind: str, present: bool) -> None:
        # Counted, since two spells of one fault may overlap.
        self._faults[kind] += 1 if present else -1
        self._faults = +self._faults
        self.block.polarity = -1 if "peltier-reversed" in self._faults else 1

    def truth(self) -> dict[str, float | bool]:
        return {
            "t_s": round(self.now, 6),
            "source_on": self._energised["source"],
            "stage_on": self._energised["stage"],
            "block_K": round(self.block.block_K, 5),
            "device_K": round(self.block.device_K, 5),
        }

    def write_truth(self) -> None:
        if self.log is not None:
            self.log.write(json.dumps(self.truth()) + "\n")
            self.log.flush()

    def _every_second(self) -> None:
        self.write_truth()
        self.timeline.at(self.now + 1, self._every_second)

    def _elapse(self, seconds: float) -> None:
        if not self._energised["source"]:
            self._device.power_W = 0.0
        self._device.advance(seconds)
        steps = math.ceil(seconds / MAX_STEP_S)
        for _ in range(steps):
            self.block.advance(seconds / steps, self._faults)
