"""Decides which columns are voltages and currents, and which go together."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thermiv.curve import Floats
from thermiv.errors import InputError
from thermiv.readers.meaning.names import Meaning, meaning_of
from thermiv.readers.protocol import Table
from thermiv.readers.units import Quantity

# Instruments mark an overflow with 9.9e37, 7e22 or 1.99999e101.
OVERFLOW = 1e20
_PLACEHOLDERS = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 99999, 999999)


class NoCurve(InputError):
    """A table holds something else, which is no fault if another holds a curve."""


@dataclass(eq=False)
class Candidate:
    """A column, with its number from 1 and what its name says."""

    number: int
    name: str
    values: Floats
    meaning: Meaning

    @cached_property
    def usable(self) -> Floats:
        return self.values[np.abs(self.values) < OVERFLOW]

    @cached_property
    def scaled(self) -> Floats:
        """The values without their unit's prefix, NaN for an overflow."""
        factor = self.meaning.unit.factor if self.meaning.unit else 1
        return np.where(np.abs(self.values) < OVERFLOW, self.values * factor, np.nan)

    @cached_property
    def varies(self) -> bool:
        return len(self.usable) > 1 and bool(np.ptp(self.usable) > 0)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it is 1, 2, 3, ..., which no name such as "ID" or "i" turns into a current."""
        plain = (self.meaning.unit is None and len(self.name) <= 2) or self.meaning.quantity is None
        return (
            plain
            and self.varies
            and self.usable[0] in (0, 1)
            and bool(np.all(np.diff(self.usable) == 1))
        )

    def holds(self, *quantities: Quantity | None) -> bool:
        return self.meaning.quantity in quantities

    def __str__(self) -> str:
        return f"{self.number} '{self.name[:40]}'" if self.name else str(self.number)


def candidates_of(table: Table) -> list[Candidate]:
    found = [
        Candidate(
            number,
            " ".join(c.name.split()),
            _without_placeholders(np.asarray(c.values, float)),
            meaning_of(c.name, c.unit),
        )
        for number, c in enumerate(table.columns, start=1)
    ]
    if len({column.values.shape for column in found}) != 1 or found[0].values.ndim != 1:
        raise InputError("its reader gave columns of unequal length; report that to its author.")
    return found


def _without_placeholders(values: Floats) -> Floats:
    """Loggers write -999 or 9999 where they have no reading, far outside those that they have."""
    nines = np.isin(np.abs(values), _PLACEHOLDERS)
    if nines.any() and np.all(~(np.abs(values[~nines]) > np.abs(values[nines]).min() / 2)):
        return np.where(nines, np.inf, values)
    return values


def listed(columns: list[Candidate]) -> str:
    names = [str(column) for column in columns[:8]] + ["more"] * (len(columns) > 8)
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "none"


def named(columns: list[Candidate], wanted: str, option: str) -> list[Candidate]:
    """The columns that an option names: by name, by number, or as a list with commas."""
    found = _matching(columns, wanted)
    if not found and all(parts := [_matching(columns, part) for part in wanted.split(",")]):
        found = [column for part in parts for column in part]
    numeric = [column for column in columns if len(column.usable)]
    if not found or not all(column in numeric for column in found):
        raise NoCurve(
            f"it has no column '{wanted}' of numbers; give {option} one of {listed(numeric)}."
        )
    return found


def _matching(columns: list[Candidate], wanted: str) -> list[Candidate]:
    wanted = " ".join(wanted.split())
    if wanted.isdecimal() and len(wanted) < 6 and 1 <= int(wanted) <= len(columns):
        return [columns[int(wanted) - 1]]
    for simplify in (str, str.casefold, _without_unit):
        if wanted and (found := [c for c in columns if simplify(c.name) == simplify(wanted)]):
            return found
    return []


def _without_unit(name: str) -> str:
    return re.split(r"\s*[(\[/]", name)[0].casefold() or name


def best_ranked(columns: list[Candidate]) -> list[Candidate]:
    best = max((column.meaning.rank for column in columns), default=0)
    return [column for column in columns if column.meaning.rank == best]


def together(a: Candidate, b: Candidate) -> tuple[Floats, Floats]:
    """The rows in which both columns hold a reading."""
    both = ~np.isnan(a.scaled + b.scaled)
    return a.scaled[both], b.scaled[both]


def is_keithley2400(columns: list[Candidate]) -> bool:
    """Whether these are V, I, a resistance marked as not measured, the time and a status word."""
    return len(columns) == 5 and bool(np.all(columns[2].values == 9.91e37))
