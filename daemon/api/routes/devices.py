"""Devices. A name may be any text, so it travels in the query and not in the path."""

from fastapi import APIRouter

from thermiv.daemon.api.routes.common import Daemon
from thermiv.daemon.service.shapes.runs import BaselineChoice, Device

router = APIRouter(prefix="/devices", tags=["devices"])


@router.get("")
def list_devices(daemon: Daemon) -> list[Device]:
    return daemon.library.devices()


@router.put("/baseline", status_code=204)
def choose_baseline(daemon: Daemon, choice: BaselineChoice) -> None:
    """Measure the drift of this run's device from this run, from the next job on."""
    daemon.library.choose_baseline(choice.run)
