"""A device that lies on the table, beside a thermometer."""

from typing import Any

from thermiv.drivers.sim.workbench import Workbench


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    return {"driver": "none", "sensor": bench.attach("sensor")}
