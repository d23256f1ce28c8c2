"""Holds a whole run against its campaign's limits."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from thermiv.constants import celsius, kelvin
from thermiv.curve import Curve
from thermiv.daemon.qualification import readings
from thermiv.daemon.qualification.readings import Reading
from thermiv.daemon.qualification.rules import allowed_drift, weigh, worst
from thermiv.procedures.limits import Limit
from thermiv.procedures.settings import Campaign
from thermiv.result import Value
from thermiv.runfile import Run
from thermiv.runfile.checks import Check, Verdict

# For a limit, its number, and the number of a sweep (0 for the run): the value to drift from.
Reference = Callable[[Limit, int, int], Reading]

# Further than this from its set point, a sweep was not at the temperature that a limit names.
_OFF_TARGET_K = 1.0


def judge(run: Run, campaign: Campaign, reference: Reference | None) -> list[Check]:
    """A check for each limit at each sweep that it concerns. Empty if there are no limits."""
    checks = [
        check
        for number, limit in enumerate(campaign.limit, 1)
        for check in _checks_of(number, limit, run, campaign, reference)
    ]
    if checks and run.state != "complete":
        checks.insert(0, Check(0, "run", "fail", "The run ended early, so it cannot pass."))
    return checks


def verdict_of(checks: list[Check]) -> Verdict | None:
    return worst(check.verdict for check in checks) if checks else None


def reference_in(baseline: Run, run: Run) -> Reference:
    return partial(_from_baseline, baseline, run)


def _checks_of(
    number: int, limit: Limit, run: Run, campaign: Campaign, reference: Reference | None
) -> Iterator[Check]:
    def check(reading: Reading, sweep: int = 0, temperature_K: float = math.nan) -> Check:
        earlier = reference(limit, number, sweep) if reference and limit.bounds_drift else None
        return _check(number, limit, reading, earlier, sweep, temperature_K)

    if limit.method in campaign.extract.run:
        yield check(readings.from_results(limit, run.results))
        return
    planned = [
        sweep
        for sweep, target_K in enumerate(campaign.targets_K(), 1)
        if limit.applies_at(None if target_K is None else celsius(target_K))
    ]
    taken = {sweep: run.sweeps[sweep] for sweep in planned if sweep in run.sweeps}
    for sweep, curve in taken.items():
        yield check(_reading(limit, curve, campaign), sweep, readings.nominal_K(curve))
    if len(taken) < len(planned) or not planned:
        untaken = Reading(None, f"only {len(taken)} of its {len(planned)} sweeps were taken")
        at_K = math.nan if limit.at_C is None else kelvin(limit.at_C)
        yield _check(number, limit, untaken, None, 0, at_K)


def _reading(limit: Limit, curve: Curve, campaign: Campaign) -> Reading:
    reading = readings.from_curve(limit, curve)
    if limit.at_C is not None and campaign.temperature and not reading.problem:
        actual_C = celsius(curve.temperature)
        if abs(actual_C - limit.at_C) > _OFF_TARGET_K + campaign.temperature.tolerance_C:
            return replace(reading, problem=f"the device was at {actual_C:.1f} °C")
    return reading


def _check(
    number: int,
    limit: Limit,
    reading: Reading,
    reference: Reading | None,
    sweep: int,
    temperature_K: float,
) -> Check:
    verdict, told = weigh(limit, reading, reference)
    where = "" if math.isnan(temperature_K) else f" at {round(celsius(temperature_K), 2):g} °C"
    found, earlier = reading.value or Value(math.nan), reference.value if reference else None
    low, high, marginal_low, marginal_high = (
        math.nan if bound is None else bound
        for bound in (limit.min, limit.max, limit.marginal_min, limit.marginal_max)
    )
    return Check(
        limit=number,
        name=limit.name,
        verdict=verdict,
        message=f"{limit.name}{where} {told}{'' if told.endswith('?') else '.'}",
        sweep=sweep,
        temperature_K=temperature_K,
        value=found.value,
        sigma=found.sigma,
        unit=found.unit,
        min=low,
        max=high,
        marginal_min=marginal_low,
        marginal_max=marginal_high,
        max_drift=allowed_drift(limit, earlier),
        baseline=earlier.value if earlier else math.nan,
        baseline_sigma=earlier.sigma if earlier else math.nan,
    )


def _from_baseline(baseline: Run, run: Run, limit: Limit, _: int, sweep: int) -> Reading:
    if not sweep:
        reading = readings.from_results(limit, baseline.results)
        if not reading.problem and _span(baseline) != _span(run):
            return replace(reading, problem="it comes from other temperatures")
        return reading
    curve, doubtful = run.sweeps[sweep], []
    for other in baseline.curves:
        if readings.at_like_temperatures(curve, other):
            reading = readings.from_curve(limit, other)
            if not reading.problem:
                return reading
            doubtful.append(reading)
    doubtful.sort(key=lambda reading: reading.value is None)
    return doubtful[0] if doubtful else Reading(None, "no sweep is at this temperature")


def _span(run: Run) -> set[float]:
    return {round(readings.setpoint_K(curve) or 0, 2) for curve in run.curves}
