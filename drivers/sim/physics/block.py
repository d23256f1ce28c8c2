"""The block, its heat sinks, and what trails behind it.

With Tb the block, Ts each sink, Ta the room, and a current I that heats the block when positive:

    C  dTb/dt = 2 [S I Tb + I² R/2 + K (Ts - Tb)] - G (Tb - Ta) + heater
    Cs dTs/dt =   -S I Ts + I² R/2 - K (Ts - Tb)  - (Ts - Ta) / Rs
"""

import math
from collections.abc import Container

from thermiv.constants import kelvin
from thermiv.drivers.sim.settings import BenchSettings

MAX_STEP_S = 0.25
_DEAD_FAN_K_PER_W = 8.0
_SENSOR_IN_AIR_S = 20.0


class Block:
    def __init__(self, bench: BenchSettings) -> None:
        self.settings = bench.block
        self._device_lag_s = bench.device.lag_s
        self.ambient_K = kelvin(bench.ambient_C)
        self.block_K = self.sink_K = self.sensor_K = self.device_K = self.ambient_K
        # What the stage's instruments set. The two modules are in series.
        self.set_current_A = 0.0
        self.voltage_limit_V = math.inf
        self.heater_W = 0.0
        self.polarity = 1

    @property
    def current_A(self) -> float:
        """What flows out of the supply, which its voltage limit may hold back."""
        ohm, emf_V = 2 * self.settings.module_ohm, self._emf_V()
        if not self.set_current_A:
            return 0.0
        lowest, highest = ((sign * self.voltage_limit_V - emf_V) / ohm for sign in (-1, 1))
        return min(max(self.set_current_A, lowest), highest)

    @property
    def voltage_V(self) -> float:
        return 2 * self.settings.module_ohm * self.current_A + self._emf_V()

    def advance(self, step_s: float, faults: Container[str]) -> None:
        """One midpoint step of at most `MAX_STEP_S`."""
        current_A = self.polarity * self.current_A
        sink_K_per_W = _DEAD_FAN_K_PER_W if "fan-dead" in faults else self.settings.sink_K_per_W
        start_K = self.block_K
        block, sink = self._rates(start_K, self.sink_K, current_A, sink_K_per_W)
        half_s = step_s / 2
        block, sink = self._rates(
            start_K + half_s * block, self.sink_K + half_s * sink, current_A, sink_K_per_W
        )
        self.block_K += step_s * block
        self.sink_K += step_s * sink
        self.device_K = _trail(self.device_K, start_K, block, self._device_lag_s, step_s)
        if "sensor-detached" in faults:
            self.sensor_K = _trail(self.sensor_K, self.ambient_K, 0, _SENSOR_IN_AIR_S, step_s)
        elif "sensor-stuck" not in faults:
            lag_s = self.settings.sensor_lag_s
            self.sensor_K = _trail(self.sensor_K, start_K, block, lag_s, step_s)

    def _emf_V(self) -> float:
        return self.polarity * 2 * self.settings.seebeck_V_per_K * (self.block_K - self.sink_K)

    def _rates(
        self, block_K: float, sink_K: float, current_A: float, sink_K_per_W: float
    ) -> tuple[float, float]:
        given = self.settings
        pumped_W_per_K = given.seebeck_V_per_K * current_A
        joule_W = current_A * current_A * given.module_ohm / 2
        conducted_W = given.module_W_per_K * (sink_K - block_K)
        into_block_W = 2 * (pumped_W_per_K * block_K + joule_W + conducted_W) + self.heater_W
        into_block_W -= given.loss_W_per_K * (block_K - self.ambient_K)
        into_sink_W = -pumped_W_per_K * sink_K + joule_W - conducted_W
        into_sink_W -= (sink_K - self.ambient_K) / sink_K_per_W
        return into_block_W / given.heat_capacity_J_per_K, into_sink_W / given.sink_capacity_J_per_K


def _trail(now_K: float, leader_K: float, rate: float, lag_s: float, step_s: float) -> float:
    """A first-order lag behind a leader that moves at a steady rate. Exact for any lag."""
    steady_K = leader_K - rate * lag_s
    fading = math.exp(-step_s / lag_s) if lag_s else 0.0
    return steady_K + rate * step_s + (now_K - steady_K) * fading
