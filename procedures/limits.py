"""A campaign's [[limit]] tables, and what can be said against them before the run."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from thermiv.errors import suggest
from thermiv.settings import BadKey, Section

if TYPE_CHECKING:
    from thermiv.procedures.settings import Campaign, SweepSettings

# Set points closer than this are the same one.
SAME_SETPOINT_K = 0.005

_RISING = ("min", "marginal_min", "marginal_max", "max")
_READ_AT = {"voltage": "at_A", "current": "at_V"}


class Limit(Section):
    """Bounds are in the value's own unit, and a value on a bound is inside it."""

    value: str
    at_A: float | None = None
    at_V: float | None = None
    at_C: float | None = None
    min: float | None = None
    max: float | None = None
    marginal_min: float | None = None
    marginal_max: float | None = None
    max_drift: float | None = Field(None, gt=0)
    max_drift_percent: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.value not in _READ_AT and not (self.method and self.key):
            raise BadKey(
                "value",
                f"cannot be {self.value[:40]!r}; name a method and its value, as in 'diode.n', "
                "or 'voltage' or 'current'.",
            )
        for value, key in _READ_AT.items():
            if self.value == value and getattr(self, key) is None:
                raise BadKey(key, f"is missing; say where on the curve the {value} is read.")
            if self.value != value and getattr(self, key) is not None:
                raise BadKey(key, f"goes only with value = '{value}'; remove it.")
        given = [(key, bound) for key in _RISING if (bound := getattr(self, key)) is not None]
        for (low_key, low), (high_key, high) in combinations(given, 2):
            if low > high:
                raise BadKey(
                    low_key,
                    f"is {low:g}, above the {high_key} of {high:g}; "
                    "keep min <= marginal_min <= marginal_max <= max.",
                )
        if not (given or self.bounds_drift):
            raise BadKey("max", "is missing; give the limit a min, a max or a max_drift.")
        if self.max_drift and self.max_drift_percent:
            raise BadKey("max_drift_percent", "cannot go with 'max_drift'; keep one of them.")
        return self

    @property
    def method(self) -> str:
        """Empty for a voltage or a current."""
        return self.value.rpartition(".")[0]

    @property
    def key(self) -> str:
        return self.value.rpartition(".")[2]

    @property
    def name(self) -> str:
        """What is limited, whatever the temperature."""
        if self.at_A is not None:
            return f"voltage at {self.at_A:g} A"
        return self.value if self.at_V is None else f"current at {self.at_V:g} V"

    @property
    def bounds_drift(self) -> bool:
        return bool(self.max_drift or self.max_drift_percent)

    def applies_at(self, target_C: float | None) -> bool:
        if self.at_C is None:
            return True
        return target_C is not None and abs(target_C - self.at_C) <= SAME_SETPOINT_K


def check_limits(campaign: "Campaign") -> None:
    """Raise `BadKey` for a limit that no device could meet in this campaign."""
    for number, limit in enumerate(campaign.limit, 1):
        try:
            _check_method(limit, campaign)
            _check_temperature(limit, campaign)
            if campaign.sweep and campaign.procedure.name == "sweep":
                _check_reach(limit, campaign.sweep)
            _check_against(limit, campaign.limit[: number - 1])
        except BadKey as error:
            raise error.within(f"limit[{number}]") from None
        if limit.bounds_drift and not campaign.device.strip():
            raise BadKey("device", "is missing; name it, so that its baseline run can be found.")


def _check_method(limit: Limit, campaign: "Campaign") -> None:
    methods = [*campaign.extract.sweep, *campaign.extract.run]
    if limit.method and limit.method not in methods:
        advice = f", or {suggest(limit.method, methods)}" if methods else "."
        raise BadKey(
            "value",
            f"names '{limit.method}', which this campaign does not run; "
            f"list it under [extract]{advice}",
        )
    if limit.at_C is not None and limit.method in campaign.extract.run:
        raise BadKey(
            "at_C", f"has no meaning for '{limit.method}', which spans all temperatures; remove it."
        )


def _check_temperature(limit: Limit, campaign: "Campaign") -> None:
    if limit.at_C is None:
        return
    if campaign.temperature is None:
        raise BadKey("at_C", "needs a [temperature] table; add one, or remove it.")
    targets_C = campaign.temperature.targets_C()
    if not any(limit.applies_at(target_C) for target_C in targets_C):
        at_C = limit.at_C
        nearest = min(targets_C, key=lambda target_C: abs(target_C - at_C))
        raise BadKey(
            "at_C", f"is {at_C:g}, which the campaign does not visit; the nearest is {nearest:g}."
        )


def _check_reach(limit: Limit, sweep: "SweepSettings") -> None:
    sourced, complied = sweep.units
    plan = sweep.plan()
    at, low, high = getattr(limit, f"at_{sourced}"), plan.levels.min(), plan.levels.max()
    if at is not None and not low <= at <= high:
        raise BadKey(
            f"at_{sourced}",
            f"is {at:g}, outside the sweep from {low:g} to {high:g} {sourced}; widen the sweep.",
        )
    at = getattr(limit, f"at_{complied}")
    if at is not None and abs(at) >= plan.compliance:
        raise BadKey(
            f"at_{complied}",
            f"is {at:g}, but the sweep is held under {plan.compliance:g} {complied}; "
            f"lower it, or raise compliance_{complied}.",
        )


def _check_against(limit: Limit, earlier: Sequence[Limit]) -> None:
    for number, other in enumerate(earlier, 1):
        if other.name == limit.name and (limit.at_C is None or other.applies_at(limit.at_C)):
            lows = [bound for bound in (limit.min, other.min) if bound is not None]
            highs = [bound for bound in (limit.max, other.max) if bound is not None]
            if max(lows, default=-math.inf) > min(highs, default=math.inf):
                raise BadKey(
                    "min" if limit.min == max(lows) else "max",
                    f"contradicts limit {number}, so that no {limit.name} meets both; mend one.",
                )
