"""The verdict on one value."""

import math
from collections.abc import Iterable, Iterator

from thermiv.daemon.presentation.numbers import format_value
from thermiv.daemon.qualification.readings import Reading
from thermiv.procedures.limits import Limit
from thermiv.result import Value
from thermiv.runfile.checks import Verdict

Finding = tuple[Verdict, str]

_WORST_LAST: tuple[Verdict, ...] = ("pass", "marginal", "fail")


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=_WORST_LAST.index)


def weigh(limit: Limit, reading: Reading, reference: Reading | None) -> Finding:
    """The verdict, and the end of a sentence that begins with the value's name.

    `reference` is the value in the baseline run, and None if this run is the device's first.
    """
    if reading.value is None:
        return "fail", f"is missing: {reading.problem}"
    findings = list(_bounds(limit, reading.value, trusted=not reading.problem))
    if limit.bounds_drift:
        findings += _drift(limit, reading, reference)
    if reading.problem:
        findings.append(("marginal", reading.problem))
    verdict = worst(["pass", *(verdict for verdict, _ in findings)])
    told = [text for v in _WORST_LAST[::-1] for each, text in findings if each == v]
    return verdict, f"is {format_value(reading.value)}: {'; '.join(told) or 'within its limits'}"


def allowed_drift(limit: Limit, baseline: Value | None) -> float:
    """In the value's unit; NaN if there is none, or none can be told."""
    if limit.max_drift_percent and baseline:
        return abs(baseline.value) * limit.max_drift_percent / 100
    return limit.max_drift or math.nan


def _bounds(limit: Limit, found: Value, *, trusted: bool) -> Iterator[Finding]:
    for key, side, sign in (("min", "below", -1), ("max", "above", 1)):
        bound, band = getattr(limit, key), getattr(limit, f"marginal_{key}")
        if bound is not None:
            excess, named = sign * (found.value - bound), f"the {key} of {_shown(bound, found)}"
            if verdict := _against(excess, found.sigma, trusted=trusted):
                yield verdict, _phrase(verdict, excess, side, named)
                continue
        if band is not None and sign * (found.value - band) > 0:
            yield "marginal", f"{side} the marginal_{key} of {_shown(band, found)}"


def _drift(limit: Limit, reading: Reading, reference: Reading | None) -> Iterator[Finding]:
    if reference is None:
        yield "pass", "this run is the baseline for drift"
        return
    found, earlier = reading.value, reference.value
    assert found
    if earlier is None:
        yield "fail", f"its drift is unknown, since in the baseline {reference.problem}"
        return
    known = [item.sigma for item in (found, earlier) if not math.isnan(item.sigma)]
    drift = Value(found.value - earlier.value, math.hypot(*known), found.unit)
    allowed = allowed_drift(limit, earlier)
    excess, trusted = abs(drift.value) - allowed, not (reading.problem or reference.problem)
    moved = f"drifted by {format_value(drift)} from the baseline"
    if verdict := _against(excess, drift.sigma, trusted=trusted):
        named = f"the max_drift of {_shown(allowed, found)}"
        yield verdict, f"{moved}, {_phrase(verdict, excess, 'beyond', named)}"
    else:
        yield "pass", moved
    if reference.problem:
        yield "marginal", f"in the baseline {reference.problem}"


def _against(excess: float, sigma: float, *, trusted: bool) -> Verdict | None:
    """None if well inside. The error bar of a value in doubt cannot save it."""
    crosses = sigma > abs(excess)
    if excess > 0:
        return "marginal" if crosses and trusted and math.isfinite(sigma) else "fail"
    return "marginal" if crosses else None


def _phrase(verdict: Verdict, excess: float, side: str, named: str) -> str:
    if excess <= 0:
        return f"its error bar crosses {named}"
    return f"{side} {named}{', by less than its error bar' if verdict == 'marginal' else ''}"


def _shown(bound: float, like: Value) -> str:
    return format_value(Value(bound, unit=like.unit))
