"""How a run stood against its campaign's limits."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from thermiv.result import or_null

Verdict = Literal["pass", "marginal", "fail"]


@dataclass(frozen=True)
class Check:
    """One limit held against one value. NaN stands for "none" or "not known".

    `limit` counts the campaign's limits from 1, and is 0 where the run itself is found wanting.
    `sweep` is 0 for a value of the whole run. `temperature_K` is the set point, if there is one.
    `baseline` is the same value in the baseline run, and `max_drift` is in the value's unit.
    """

    limit: int
    name: str
    verdict: Verdict
    message: str
    sweep: int = 0
    temperature_K: float = math.nan
    value: float = math.nan
    sigma: float = math.nan
    unit: str = ""
    min: float = math.nan
    max: float = math.nan
    marginal_min: float = math.nan
    marginal_max: float = math.nan
    max_drift: float = math.nan
    baseline: float = math.nan
    baseline_sigma: float = math.nan

    def to_json(self) -> dict[str, Any]:
        found = {k: or_null(v) if isinstance(v, float) else v for k, v in asdict(self).items()}
        return {**found, "limit": self.limit or None, "sweep": self.sweep or None}


# Each column of the stored table, and its type.
COLUMNS = {f.name: f.type if f.type in (int, float) else str for f in fields(Check)}
