"""Makes a curve of what a procedure emits."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from thermiv.curve import Curve, Floats, PointFlag
from thermiv.errors import RunEnded

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
# Instruments mark overflow with 9.9e37, which PyMeasure's drivers pass through.
_NOT_A_READING = 1e37


class Collector:
    """Serves as a procedure's `emit`, for PyMeasure's topics "results" and "batch results"."""

    def __init__(self) -> None:
        self._columns: dict[str, list[Any]] = {}
        self._rows = 0

    def __call__(self, topic: str, record: Any) -> None:
        if topic == "results":
            self._extend({name: [value] for name, value in record.items()})
        elif topic == "batch results":
            self._extend({name: list(values) for name, values in record.items()})

    def curve(self) -> Curve:
        """Further columns of numbers are kept with it, and columns of text as its notes."""
        if not self._rows:
            raise RunEnded("The procedure emitted no results; have it emit a row for each point.")
        columns, notes = {}, []
        for name, values in self._columns.items():
            try:
                columns[name] = np.array(values, float)
            except (TypeError, ValueError):
                notes.append(f"{name}: {', '.join(map(str, values))}")
        flags = np.nan_to_num(columns.pop("Flags", np.zeros(self._rows))).astype(np.uint8)
        voltage = self._take(columns, "voltage", "V")
        current = self._take(columns, "current", "A")
        flags[(np.abs(voltage) > _NOT_A_READING) | (np.abs(current) > _NOT_A_READING)] |= np.uint8(
            PointFlag.OVERFLOW
        )
        return Curve(voltage, current, point_flags=flags, columns=columns, notes=notes)

    def _extend(self, batch: Mapping[str, list[Any]]) -> None:
        rows = max(map(len, batch.values()), default=0)
        for name, values in batch.items():
            self._columns.setdefault(str(name), [math.nan] * self._rows).extend(values)
        self._rows += rows
        for column in self._columns.values():
            column.extend([math.nan] * (self._rows - len(column)))

    def _take(self, columns: dict[str, Floats], quantity: str, unit: str) -> Floats:
        """The column of that name, or else the only one in that unit. NaN if there is neither."""
        found = {}
        for name in columns:
            bracketed = re.fullmatch(rf"(.*?)\s*\(([kmuµμnp]?){unit}\)", name)
            if bracketed or name.lower() == quantity:
                found[name] = _PREFIXES[bracketed[2]] if bracketed else 1.0
        named = [name for name in found if name.partition("(")[0].strip().lower() == quantity]
        if len(candidates := named or list(found)) != 1:
            return np.full(self._rows, math.nan)
        return columns.pop(candidates[0]) * found[candidates[0]]
