"""Builds a rig that is about to be used, and not merely checked."""

import sys
from collections.abc import Mapping
from typing import Any

from thermiv.clock import Clock
from thermiv.drivers.ni6221.base import BoardDriver
from thermiv.drivers.rig import Rig

_HOOK = "thermiv.drivers.sim.daqmx.hook"


def make_rig(tables: Mapping[str, Any], clock: Clock | None = None) -> Rig:
    """A bench's NI board is put beneath nidaqmx, and nidaqmx is loaded for any NI board."""
    rig = Rig(tables, clock)
    boards = {driver.board for _, driver in rig.drivers() if isinstance(driver, BoardDriver)}
    if rig.settings.daqmx is not None:
        from thermiv.drivers.sim.daqmx import hook

        hook.install(tables, rig.clock)
    elif boards and _HOOK in sys.modules:
        # A real board, after a bench in the same process.
        sys.modules[_HOOK].uninstall()
    for board in boards:
        # Loading takes time that a guardian will not have.
        board.preload()
    return rig
