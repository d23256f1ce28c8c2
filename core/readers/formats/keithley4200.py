"""What the Settings sheet of a Keithley 4200's workbook (KITE or Clarius) says of its data."""

import re
from collections.abc import Sequence
from dataclasses import replace

from thermiv.readers.layout.cells import Cell, parse_cell
from thermiv.readers.protocol import Table

# Holds the user's own working, which is no further measurement.
SCRATCH_SHEET = "Calc"
_READING = re.compile(r"(?P<terminal>\w+?)_?(?P<letter>[VI])(?:\(\d+\))?")
_UNITS = {"V": "V", "I": "A"}


def is_settings(rows: Sequence[Sequence[Cell]]) -> bool:
    return any(row and row[0] in ("Forcing Function", "Operation Mode") for row in rows)


def described(table: Table, settings: Sequence[Sequence[Cell]]) -> Table:
    """The table with the units and the compliance of each terminal's readings."""
    limits = _limits(settings)
    columns = list(table.columns)
    for index, column in enumerate(columns):
        if match := _READING.fullmatch(column.name):
            limit = limits.get((match["terminal"], match["letter"]))
            columns[index] = replace(column, unit=_UNITS[match["letter"]], limit=limit)
    return replace(table, columns=columns)


def _limits(settings: Sequence[Sequence[Cell]]) -> dict[tuple[str, str], float]:
    """By terminal and letter. Each run has its settings, so the highest limit is the safe one."""
    limits: dict[tuple[str, str], float] = {}
    forced: Sequence[Cell] = []
    for row in filter(None, settings):
        if row[0] == "Name":
            forced = row[1:]
        elif row[0] == "Compliance":
            for name, cell in zip(forced, row[1:], strict=False):
                if match := _READING.fullmatch(str(name)):
                    key = match["terminal"], "I" if match["letter"] == "V" else "V"
                    limits[key] = max(limits.get(key, 0.0), abs(parse_cell(cell).value))
    return limits
