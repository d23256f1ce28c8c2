"""The block with a separate supply and thermometer, for the driver's own PID to run."""

import math
from typing import Any

from thermiv.drivers.sim.workbench import Workbench


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    supply = bench.attach("supply")
    # A supply that is weaker than the block says so, and the stage keeps within it.
    most_A = supply.pop("max_current_A", math.inf)
    table = {
        "driver": "peltier",
        "max_heating_A": min(3.0, most_A),
        "max_cooling_A": min(2.5, most_A),
        "supply": supply,
        "sensor": bench.attach("sensor"),
    }
    if bench.world.settings.sink_sensor:
        table["sink_sensor"] = bench.attach("sink_sensor")
    return table
