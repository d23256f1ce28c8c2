"""The block with a separate supply and thermometer, for the driver's own PID to run."""

from typing import Any

from thermiv.drivers.sim.workbench import Workbench


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    table = {
        "driver": "peltier",
        "max_heating_A": 3.0,
        "max_cooling_A": 2.5,
        "supply": bench.attach("supply"),
        "sensor": bench.attach("sensor"),
    }
    if bench.world.settings.sink_sensor:
        table["sink_sensor"] = bench.attach("sink_sensor")
    return table
