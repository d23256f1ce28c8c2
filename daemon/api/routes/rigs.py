"""The rigs. No route writes a rig's file, so none can loosen its limits."""

import asyncio

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter

from thermiv.daemon.api.routes.common import Daemon
from thermiv.daemon.service.shapes.rigs import Rig, RigHistory, Switched
from thermiv.errors import describe

router = APIRouter(prefix="/rigs", tags=["rigs"])


@router.get("")
def list_rigs(daemon: Daemon) -> list[Rig]:
    return [keeper.view() for keeper in daemon.fleet.keepers()]


@router.post("/off")
async def switch_all_rigs_off(daemon: Daemon) -> dict[str, Switched]:
    """`off` for every rig at once. Trouble with one spares the others."""

    async def switch(rig: str) -> Switched:
        try:
            return await switch_rig_off(daemon, rig)
        except Exception as error:
            return Switched(off=False, unconfirmed={"rig": describe(error)})

    keepers = await to_thread.run_sync(daemon.fleet.keepers, limiter=CapacityLimiter(1))
    names = [keeper.name for keeper in keepers]
    return dict(zip(names, await asyncio.gather(*map(switch, names)), strict=True))


@router.get("/{rig}")
def get_rig(daemon: Daemon, rig: str) -> Rig:
    return daemon.fleet.named(rig).view()


@router.get("/{rig}/history")
def get_rig_history(daemon: Daemon, rig: str) -> RigHistory:
    """Temperature, set-point and drive, and the run's results as they converged."""
    return daemon.fleet.named(rig).attendant.live.history()


@router.post("/{rig}/off")
async def switch_rig_off(daemon: Daemon, rig: str) -> Switched:
    """Abort its run, switch its outputs off and read that back, and hold it until it is cleared."""
    # With a thread of its own, so that it never waits behind other requests.
    return await to_thread.run_sync(daemon.fleet.switch_off, rig, limiter=CapacityLimiter(1))


@router.post("/{rig}/clear")
def clear_rig(daemon: Daemon, rig: str) -> Rig:
    """Let a rig take jobs again after a trip, or after `off`."""
    return daemon.fleet.clear(rig)
