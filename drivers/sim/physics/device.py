"""The device under test, solved by Newton's method on the voltage across its junction."""

import math
from typing import NamedTuple

from thermiv.constants import BOLTZMANN_eV_PER_K, kelvin
from thermiv.drivers.sim.settings import DeviceSettings

_OPEN_S, _SHORT_S = 1e-13, 50.0
# Keeps thermal runaway finite.
_MAX_SELF_HEATING_K = 200.0
# Of the thermal resistance, the die's share acts at once and the package's with a lag.
_PACKAGE_SHARE, _PACKAGE_LAG_S = 0.5, 2.0


class Bias(NamedTuple):
    """What the device itself sees, and whether the source's compliance set it."""

    voltage_V: float
    current_A: float
    limited: bool


class _Circuit(NamedTuple):
    junctions: tuple[tuple[float, float], ...]  # (Is, n kT/q) each
    Rs: float
    G: float
    Iph: float
    # Where the last solution of each kind lay. The next is nearly always close by.
    starts: dict[tuple[float, bool], float]

    def on_line(self, per_volt: float, per_amp: float, total: float) -> tuple[float, float]:
        """The V and I at which per_volt V + per_amp I = total."""
        knee = min((a for _, a in self.junctions), default=math.inf)
        vj, v, i = self.starts.pop((per_volt, total > 0), 0.0), 0.0, 0.0
        for _ in range(500):
            branch, slope = -self.Iph, 0.0
            for Is, a in self.junctions:
                junction_A = Is * math.expm1(vj / a)
                branch, slope = branch + junction_A, slope + (junction_A + Is) / a
            v, dv = vj + self.Rs * branch, 1 + self.Rs * slope
            i, di = branch + self.G * v, slope + self.G * dv
            step = (total - per_volt * v - per_amp * i) / (per_volt * dv + per_amp * di)
            if abs(step) <= 1e-13 * abs(vj) or vj > 300 * knee:
                break
            # Forward, a linear step would overshoot the exponential by far.
            if step > knee and vj + step > 0:
                vj, step = max(vj, 0.0), knee * math.log1p((step + min(vj, 0.0)) / knee)
            vj += step
        if self.junctions and vj < 100 * knee:
            self.starts[per_volt, total > 0] = vj
        return v, i

    def bias(self, source: str, level: float, compliance: float, series_ohm: float) -> Bias:
        if source == "voltage":
            v, i = self.on_line(1, series_ohm, level)
            if abs(i) <= compliance:
                return Bias(v, i, False)
            return Bias(*self.on_line(0, 1, math.copysign(compliance, i)), True)
        for sign in (1, -1):
            v, i = self.on_line(1, series_ohm, sign * compliance)
            if sign * level > sign * i:
                return Bias(v, i, True)
        return Bias(*self.on_line(0, 1, level), False)


class Device:
    def __init__(self, settings: DeviceSettings) -> None:
        self.settings = settings
        self.power_W = 0.0
        self._package_K = 0.0
        self._starts: dict[tuple[float, bool], float] = {}

    def advance(self, seconds: float) -> None:
        """The package warms, or cools, toward what the latest power would bring it to."""
        final_K = min(
            _PACKAGE_SHARE * self.settings.Rth_K_per_W * self.power_W, _MAX_SELF_HEATING_K
        )
        self._package_K += (final_K - self._package_K) * -math.expm1(-seconds / _PACKAGE_LAG_S)

    def bias(
        self,
        source: str,
        level: float,
        compliance: float,
        *,
        series_ohm: float,
        temperature_K: float,
        fault: str | None = None,
    ) -> Bias:
        """The operating point, with the junction warmed by its own power."""
        heating_K, die_K_per_W = 0.0, (1 - _PACKAGE_SHARE) * self.settings.Rth_K_per_W
        for _ in range(60):
            circuit = self._circuit(temperature_K + self._package_K + heating_K, fault)
            point = circuit.bias(source, level, compliance, series_ohm)
            self.power_W = max(point.voltage_V * point.current_A, 0.0)
            earlier_K = heating_K
            heating_K = min(die_K_per_W * self.power_W, _MAX_SELF_HEATING_K)
            if abs(heating_K - earlier_K) < 1e-6:
                break
        return point

    def _circuit(self, temperature_K: float, fault: str | None) -> _Circuit:
        device = self.settings
        if fault:
            return _Circuit((), 0, _OPEN_S if fault == "device-open" else _SHORT_S, 0, {})
        if device.kind == "resistor":
            return _Circuit((), 0, 1 / device.R_ohm, 0, {})
        junctions = [
            (device.Is_A, device.n),
            *([(device.Is2_A, device.n2)] if device.Is2_A else []),
        ]
        return _Circuit(
            tuple(
                (Is * self._growth(n, temperature_K), n * BOLTZMANN_eV_PER_K * temperature_K)
                for Is, n in junctions
            ),
            device.Rs_ohm,
            max(device.G_S, 1e-15),
            device.Iph_A,
            self._starts,
        )

    def _growth(self, n: float, temperature_K: float) -> float:
        """Is at this temperature over Is at `at_C`."""
        device, reference_K = self.settings, kelvin(self.settings.at_C)
        # Thermionic emission over a barrier has no n in its exponent.
        energy_eV = device.barrier_eV if device.kind == "schottky" else device.Eg_eV / n
        exponent = energy_eV / BOLTZMANN_eV_PER_K * (1 / reference_K - 1 / temperature_K)
        return math.exp(exponent + device.delta * math.log(temperature_K / reference_K))
