"""Makes a curve of what a procedure emits."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pymeasure.experiment import Procedure

from thermiv.curve import Curve, Floats, PointFlag
from thermiv.errors import RunEnded

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_UNITS = {"voltage": "V", "current": "A"}
# Instruments mark overflow with 9.9e37, which PyMeasure's drivers pass through.
_NOT_A_READING = 1e37


class Collector:
    """Serves as a procedure's `emit`, for PyMeasure's topics "results" and "batch results".

    The topic "note" takes a line of text that is stored with the curve.
    """

    def __init__(self) -> None:
        self._columns: dict[str, list[Any]] = {}
        self._notes: list[str] = []
        self._rows = 0

    def __call__(self, topic: str, record: Any) -> None:
        if topic == "results":
            self._extend({name: [value] for name, value in record.items()})
        elif topic == "batch results":
            self._extend({name: list(values) for name, values in record.items()})
        elif topic == "note":
            self._notes.append(str(record))

    def curve(self) -> Curve:
        """Further columns of numbers are kept with it, and all other columns as its notes."""
        if not self._rows:
            raise RunEnded("The procedure emitted no results; have it emit a row for each point.")
        columns, notes = {}, list(self._notes)
        for name, values in self._columns.items():
            if (numbers := _numbers(name, values)) is not None:
                columns[name] = numbers
            else:
                notes.append(f"{name}: {', '.join(map(_in_full, values))}")
        flags = np.nan_to_num(columns.pop("Flags", np.zeros(self._rows))).astype(np.uint8)
        readings = []
        for quantity, unit in _UNITS.items():
            if found := _find(columns, quantity):
                readings.append(columns.pop(found[0]) * found[1])
                flags[np.abs(readings[-1]) > _NOT_A_READING] |= np.uint8(PointFlag.OVERFLOW)
            else:
                readings.append(np.full(self._rows, math.nan))
                notes.append(
                    f"No one column is the {quantity}; name it '{quantity.title()} ({unit})'."
                )
        return Curve(readings[0], readings[1], point_flags=flags, columns=columns, notes=notes)

    def peak(self, quantity: str) -> float:
        """The largest "voltage" or "current" so far, in V or A, and 0 if there is none."""
        found = _find(self._columns, quantity)
        numbers = _numbers(found[0], self._columns[found[0]]) if found else None
        if found is None or numbers is None:
            return 0.0
        sizes = np.abs(numbers)
        return float(sizes[sizes < _NOT_A_READING].max(initial=0.0)) * found[1]

    def _extend(self, batch: Mapping[str, list[Any]]) -> None:
        rows = max(map(len, batch.values()), default=0)
        for name, values in batch.items():
            if str(name) not in self._columns:
                self._columns[str(name)] = [math.nan] * self._rows
            self._columns[str(name)].extend(values)
        self._rows += rows
        for column in self._columns.values():
            column.extend([math.nan] * (self._rows - len(column)))


def _numbers(name: str, values: list[Any]) -> Floats | None:
    """Pint's quantities are given in the unit that the name states, as PyMeasure does."""
    try:
        if any(hasattr(value, "m_as") for value in values):
            unit = Procedure.parse_columns([name]).get(name, "")
            values = [value.m_as(unit) if hasattr(value, "m_as") else value for value in values]
        if any(np.iscomplexobj(value) for value in values):
            return None
        numbers = np.array(values, float)
    except (TypeError, ValueError):
        return None
    return numbers if numbers.ndim == 1 else None


def _in_full(value: Any) -> str:
    """NumPy would leave the middle of a long array out."""
    return str(value.tolist() if isinstance(value, np.ndarray) else value)


def _find(names: Iterable[str], quantity: str) -> tuple[str, float] | None:
    """The column, and its factor to V or A: the measured one, that of the name, or the only one."""
    found = {}
    for name in names:
        bracketed = re.fullmatch(rf".*?[(\[]([kmuµμnp]?){_UNITS[quantity]}[)\]]", name.strip())
        if bracketed or name.strip().lower() == quantity:
            found[name] = _PREFIXES[bracketed[1]] if bracketed else 1.0
    titles = {name: re.split(r"[(\[]", name)[0].strip().lower() for name in found}
    candidates = (
        [name for name in found if titles[name] == f"measured {quantity}"]
        or [name for name in found if titles[name] == quantity]
        or list(found)
    )
    return (candidates[0], found[candidates[0]]) if len(candidates) == 1 else None
