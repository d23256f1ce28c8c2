"""Runs a PyMeasure procedure.

PyMeasure's own Worker writes CSV, hides errors and skips `shutdown` on SIGTERM, so we host
procedures ourselves.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

from pymeasure.experiment import IntegerParameter, Procedure

from thermiv.errors import describe, suggest
from thermiv.procedures.station import Station
from thermiv.settings import BadKey

Emit = Callable[[str, Any], None]


class RigProcedure(Procedure):  # type: ignore[misc]
    """A procedure that uses the rig. Any other `Procedure` is given the same attribute."""

    station: Station


def with_parameters(kind: type[Procedure], parameters: Mapping[str, Any]) -> Procedure:
    """Make a procedure, refusing what PyMeasure would let through or quietly change."""
    procedure = kind()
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
    procedure.station = station
    procedure.emit = emit
    procedure.should_stop = station.should_stop
    procedure.is_last = lambda: True
    procedure.status = Procedure.RUNNING
    try:
        procedure.startup()
        procedure.evaluate_metadata()
        procedure.execute()
    except BaseException as error:
        procedure.status = Procedure.FAILED if isinstance(error, Exception) else Procedure.ABORTED
        raise
    else:
        procedure.status = Procedure.FINISHED
    finally:
        try:
            procedure.shutdown()
        except Exception as error:
            station.report("warning", f"{type(procedure).__name__}.shutdown: {describe(error)}")
