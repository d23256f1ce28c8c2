"""Devices. A name may be any text, so it travels in the query and not in the path."""

from typing import Annotated

from fastapi import APIRouter, Query

from thermiv.daemon.api.routes.common import Daemon, Limit
from thermiv.daemon.service.runs import devices
from thermiv.daemon.service.shapes.devices import BaselineChoice, Device, DeviceHistory

router = APIRouter(prefix="/devices", tags=["devices"])


@router.get("")
def list_devices(daemon: Daemon) -> list[Device]:
    return devices.list_devices(daemon.shared)


@router.get("/history")
def get_device_history(
    daemon: Daemon, device: Annotated[str, Query(max_length=1000)], limit: Limit = 500
) -> DeviceHistory:
    """Each parameter over the device's newest `limit` runs, with its limits."""
    return devices.history_of(daemon.shared, daemon.library, device, limit)


@router.put("/baseline", status_code=204)
def choose_baseline(daemon: Daemon, choice: BaselineChoice) -> None:
    """Measure the drift of this run's device from this run, from the next job on."""
    devices.choose_baseline(daemon.shared, daemon.library, choice.run)
