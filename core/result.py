"""What an extraction method returns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

Status = Literal["ok", "doubtful", "failed"]
_STATUSES = get_args(Status)


@dataclass(frozen=True)
class Value:
    """A number with its standard uncertainty. NaN stands for "not known" in either."""

    value: float
    sigma: float = math.nan
    unit: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", float(self.value))
        object.__setattr__(self, "sigma", math.nan if self.sigma is None else float(self.sigma))
        object.__setattr__(self, "unit", str(self.unit))

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True, eq=False)
class Result:
    """The values that a method found, and how far they can be trusted.

    `values` may be given as plain numbers. `arrays` holds whatever else is worth keeping, such as
    `used`, the mask of the points that were fitted. `thermiv.extract` fills in `version` and
    `options`.
    """

    values: Mapping[str, Value] = field(default_factory=dict)
    status: Status = "ok"
    messages: Sequence[str] = ()
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    version: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Checked here, where the plugin is to blame, so that storing a result can never fail.
        if self.status not in _STATUSES:
            raise ValueError(f"status must be ok, doubtful or failed, not {self.status!r}")
        values = {str(name): _as_value(value) for name, value in self.values.items()}
        arrays = {name: _as_array(name, array) for name, array in self.arrays.items()}
        messages = [self.messages] if isinstance(self.messages, str) else self.messages
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "arrays", arrays)
        object.__setattr__(self, "messages", tuple(str(message) for message in messages))

    @classmethod
    def failure(cls, message: str) -> "Result":
        return cls(status="failed", messages=(message,))

    def __getitem__(self, name: str) -> Value:
        if name not in self.values:
            why = " ".join(self.messages) or f"It has {', '.join(self.values)}."
            raise KeyError(f"This {self.status} result has no {name!r}. {why}")
        return self.values[name]

    def __contains__(self, name: object) -> bool:
        return name in self.values

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)

    def to_json(self) -> dict[str, Any]:
        """The shape that `--json` prints."""
        values = {
            name: {"value": or_null(item.value), "sigma": or_null(item.sigma), "unit": item.unit}
            for name, item in self.values.items()
        }
        return {"status": self.status, "messages": list(self.messages), "values": values}


def or_null(number: float | None) -> float | None:
    """A number for strict JSON, which has no NaN or infinity."""
    return number if number is not None and math.isfinite(number) else None


def _as_value(value: Value | float | None) -> Value:
    return value if isinstance(value, Value) else Value(math.nan if value is None else value)


def _as_array(name: str, data: Any) -> NDArray[Any]:
    array = np.asarray(data)
    if array.dtype.kind not in "biuf" or not name.replace("-", "_").isidentifier():
        raise ValueError(f"array {name!r} must hold real numbers and have a plain name")
    return array
