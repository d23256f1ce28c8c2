"""Puts the stand-in beneath nidaqmx. A process has one at a time, as it has one NI-DAQmx."""

import atexit
from collections.abc import Mapping
from typing import Any

from nidaqmx import utils

from thermiv.clock import Clock
from thermiv.drivers.sim.daqmx.interpreter import Interpreter
from thermiv.drivers.sim.daqmx.line import Line

_real = utils._select_interpreter
_lines: list[Line] = []


def install(tables: Mapping[str, Any], clock: Clock) -> None:
    """From now on, this process's nidaqmx reaches the board that the rig's [daqmx] names."""
    uninstall()
    stage = tables.get("stage", {})
    parts = {"source": tables["source"], **stage}
    wiring = {
        place: table
        for place, table in parts.items()
        if isinstance(table, Mapping) and str(table.get("driver")).startswith("ni6221")
    }
    _lines.append(Line(tables["daqmx"]["address"], wiring))
    stand_in = Interpreter(_lines[0], clock)
    utils._select_interpreter = lambda grpc_options=None, interpreter=None: interpreter or stand_in


@atexit.register
def uninstall() -> None:
    utils._select_interpreter = _real
    while _lines:
        _lines.pop().close()
