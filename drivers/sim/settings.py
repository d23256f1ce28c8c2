"""The [bench] table of a bench file. Every key has a default."""

from typing import Any, Literal

from pydantic import Field, model_validator

from thermiv.constants import ZERO_CELSIUS_K
from thermiv.drivers.sim.daqmx.settings import Ni6221BenchSettings
from thermiv.settings import Section

# What each kind of device has unless the file says otherwise. The p-n diode is the fields' own.
_KINDS: dict[str, dict[str, float]] = {
    "schottky": {"Is_A": 2e-8, "at_C": 27, "n": 1.06, "Rs_ohm": 12, "G_S": 1e-8, "delta": 2},
    "two-exponential": {"Is_A": 1e-14, "at_C": 27, "n": 1, "G_S": 1e-9, "Is2_A": 2e-10},
    "solar": {"Is_A": 5e-10, "at_C": 25, "n": 1.3, "Rs_ohm": 0.8, "G_S": 5e-4, "Iph_A": 0.035},
}


class DeviceSettings(Section):
    """The default is the 1N4148 of Cataldo et al. (2017), Table 1."""

    kind: Literal["p-n", "schottky", "two-exponential", "solar", "resistor"] = "p-n"
    Is_A: float = Field(10.5e-9, gt=0)
    at_C: float = Field(47.8, gt=-ZERO_CELSIUS_K)
    n: float = Field(1.79, ge=0.5)
    Rs_ohm: float = Field(2.75, ge=0)
    G_S: float = Field(2.8e-6, ge=0)
    Eg_eV: float = Field(1.117, ge=0, le=7)
    delta: float = Field(0.0, ge=-10, le=10)
    barrier_eV: float = Field(0.69, ge=0, le=4)
    Is2_A: float = Field(0.0, ge=0)
    n2: float = Field(2.0, ge=0.5)
    Iph_A: float = Field(0.0, ge=0)
    R_ohm: float = Field(1000.0, gt=0)
    lag_s: float = Field(3.0, ge=0)
    Rth_K_per_W: float = Field(100.0, ge=0)

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_its_kind(cls, table: Any) -> Any:
        if isinstance(table, dict):
            return {**_KINDS.get(str(table.get("kind")), {}), **table}
        return table


class BlockSettings(Section):
    """18 cm³ of brass between two 30 W Peltier modules, each on a heat sink with a fan."""

    heat_capacity_J_per_K: float = Field(58.0, ge=2)
    loss_W_per_K: float = Field(0.03, ge=0, le=2)
    seebeck_V_per_K: float = Field(0.051, gt=0, le=0.2)
    module_ohm: float = Field(3.6, gt=0)
    module_W_per_K: float = Field(0.29, gt=0, le=2)
    sink_capacity_J_per_K: float = Field(150.0, ge=20)
    sink_K_per_W: float = Field(0.5, ge=0.05)
    sensor_lag_s: float = Field(3.0, ge=0)


class Fault(Section):
    kind: Literal[
        "sensor-open",
        "sensor-short",
        "sensor-stuck",
        "sensor-detached",
        "fan-dead",
        "peltier-reversed",
        "link-drop",
        "link-slow",
        "instrument-reboot",
        "device-open",
        "device-short",
    ]
    at_s: float = Field(0.0, ge=0)
    for_s: float | None = Field(None, gt=0)
    on: Literal["source", "stage", "supply", "sensor"] = "source"
    delay_s: float = Field(3.0, gt=0)


class BenchSettings(Section):
    source: str = "keithley2400"
    stage: str = "peltier"
    supply: str = "kepco-bop"
    sensor: str = "hp34401a"
    probe: Literal["thermistor", "pt100", "pt1000"] = "thermistor"
    sink_sensor: bool = False
    seed: int = 7
    ambient_C: float = Field(23.0, ge=-60, le=100)
    mains_Hz: Literal[50, 60] = 50
    leads_ohm: float = Field(0.1, ge=0)
    one_connection: bool = False
    speed: float | None = Field(None, ge=1)
    log: str | None = None
    device: DeviceSettings = DeviceSettings()
    block: BlockSettings = BlockSettings()
    ni6221: Ni6221BenchSettings = Ni6221BenchSettings()
    fault: list[Fault] = Field(default_factory=list)
