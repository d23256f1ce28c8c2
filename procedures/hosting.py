"""Runs a PyMeasure procedure.

PyMeasure's own Worker writes CSV, hides errors and skips `shutdown` on SIGTERM, so we host
procedures ourselves.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

from pymeasure.experiment import IntegerParameter, Procedure

from thermiv.errors import describe, suggest
from thermiv.procedures.guests import Guest
from thermiv.procedures.station import Station
from thermiv.settings import BadKey

Emit = Callable[[str, Any], None]


class RigProcedure(Procedure):  # type: ignore[misc]
    """A procedure that uses the rig. Any other `Procedure` is given the same attribute."""

    station: Station


def with_parameters(kind: type[Procedure], parameters: Mapping[str, Any]) -> Procedure:
    """Make a procedure, refusing what PyMeasure would let through or quietly change."""
    try:
        procedure = kind()
    except Exception as error:
        raise BadKey(
            "",
            f"are for {kind.__name__}, which cannot be made ({describe(error)}); mend it.",
        ) from error
    declared = procedure.parameter_objects()
    for name, value in parameters.items():
        if name not in declared:
            advice = suggest(name, declared) if declared else "it takes none."
            raise BadKey(name, f"is no parameter of {kind.__name__}; {advice}")
        is_whole = isinstance(declared[name], IntegerParameter)
        if isinstance(value, float) and (not math.isfinite(value) or (is_whole and value % 1)):
            raise BadKey(name, f"is {value}; give a {'whole' if is_whole else 'finite'} number.")
        try:
            procedure.set_parameters({name: value})
            accepted = getattr(procedure, name)
            if isinstance(accepted, float) and not math.isfinite(accepted):
                raise ValueError("it is not finite")
        except (ValueError, TypeError) as error:
            raise BadKey(name, f"cannot be {value!r} ({describe(error)}); mend it.") from None
    for name in declared:
        if getattr(procedure, name) is None:
            raise BadKey(name, f"is missing; {kind.__name__} has no default for it.")
    return procedure


def host(procedure: Procedure, station: Station, emit: Emit) -> None:
    """Take a procedure through its life. `shutdown` always runs, and errors reach the caller."""
    # A Parameter or Metadata of that name is the procedure's own.
    if "station" not in {**procedure.parameter_objects(), **procedure.metadata_objects()}:
        procedure.station = station
    procedure.emit = emit
    procedure.should_stop = station.should_stop
    procedure.is_last = lambda: True
    procedure.status = Procedure.RUNNING
    shut_down = partial(_shut_down, procedure, station)
    with ExitStack() as stack:
        if type(procedure).__module__.startswith(f"{__package__}."):
            stack.callback(shut_down)
        else:
            stack.enter_context(Guest(procedure, station, emit, shut_down))
        try:
            procedure.startup()
            procedure.evaluate_metadata()
            procedure.execute()
        except BaseException as error:
            is_fault = isinstance(error, Exception)
            procedure.status = Procedure.FAILED if is_fault else Procedure.ABORTED
            raise
        procedure.status = Procedure.FINISHED


def _shut_down(procedure: Procedure, station: Station) -> None:
    try:
        procedure.shutdown()
    except Exception as error:
        station.report("warning", f"{type(procedure).__name__}.shutdown: {describe(error)}")
