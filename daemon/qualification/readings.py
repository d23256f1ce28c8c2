"""What a run holds of the value that a limit names."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from thermiv.curve import TEMPERATURE_ASSUMED, Curve
from thermiv.daemon.qualification.interpolation import current_at, voltage_at
from thermiv.errors import suggest
from thermiv.procedures.limits import SAME_SETPOINT_K, Limit
from thermiv.result import Result, Value

# For sweeps without a set point, which are at whatever temperature the room has.
_ALIKE_K = 0.5


@dataclass(frozen=True)
class Reading:
    """`problem` says why there is no value, or else why it is in doubt."""

    value: Value | None
    problem: str = ""


def from_results(limit: Limit, results: Mapping[str, Result]) -> Reading:
    result = results.get(limit.method)
    if result is None:
        return Reading(None, f"'{limit.method}' gave no result")
    why = f" ({result.messages[0].rstrip('.')})" if result.messages else ""
    if result.status == "failed":
        return Reading(None, f"'{limit.method}' failed{why}")
    if limit.key not in result:
        advice = suggest(limit.key, result).rstrip(".")
        return Reading(None, f"'{limit.method}' gives no '{limit.key}'; {advice}")
    if not math.isfinite(result[limit.key].value):
        return Reading(None, f"'{limit.method}' could not determine it{why}")
    doubt = f"the result is doubtful{why}" if result.status == "doubtful" else ""
    return Reading(result[limit.key], doubt)


def from_curve(limit: Limit, curve: Curve) -> Reading:
    if limit.method:
        reading = from_results(limit, curve.results)
    else:
        at_A, at_V = limit.at_A, limit.at_V or 0.0
        value = current_at(curve, at_V) if at_A is None else voltage_at(curve, at_A)
        reading = Reading(value, "" if value else "no valid reading of the sweep reaches that far")
    # A rig without a thermometer is no cause for doubt, unless the limit names a temperature.
    flags = [flag for flag in curve.flags if flag != TEMPERATURE_ASSUMED or limit.at_C is not None]
    if flags and not reading.problem:
        return replace(reading, problem=f"the sweep is flagged {', '.join(flags)}")
    return reading


def setpoint_K(curve: Curve) -> float | None:
    found = float(curve.metadata.get("temperature_set_K", math.nan))
    return found if math.isfinite(found) else None


def nominal_K(curve: Curve) -> float:
    return setpoint_K(curve) or curve.temperature


def at_like_temperatures(a: Curve, b: Curve) -> bool:
    tolerance_K = SAME_SETPOINT_K if setpoint_K(a) and setpoint_K(b) else _ALIKE_K
    return abs(nominal_K(a) - nominal_K(b)) <= tolerance_K
