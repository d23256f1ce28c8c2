"""The files in schedules/."""

from fastapi import APIRouter

from thermiv.daemon.api.routes.common import Daemon
from thermiv.daemon.service.shapes.common import Toml
from thermiv.daemon.service.shapes.schedules import StoredSchedule

router = APIRouter(prefix="/schedules", tags=["schedules"])


@router.get("")
def list_schedules(daemon: Daemon) -> list[StoredSchedule]:
    return daemon.schedules.all()


@router.get("/{name}")
def get_schedule(daemon: Daemon, name: str) -> StoredSchedule:
    return daemon.schedules.get(name)


@router.put("/{name}")
def put_schedule(daemon: Daemon, name: str, schedule: Toml) -> StoredSchedule:
    """Its campaign must be a stored one, and fit its rig."""
    return daemon.schedules.put(name, schedule)


@router.delete("/{name}", status_code=204)
def delete_schedule(daemon: Daemon, name: str) -> None:
    daemon.schedules.delete(name)
