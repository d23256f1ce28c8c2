"""Keithley KickStart's CSV export: a tree of settings, then the table."""

import re
from dataclasses import replace

import numpy as np

from thermiv.curve import PointFlag
from thermiv.readers.layout.cells import parse_cell
from thermiv.readers.layout.tables import find_tables
from thermiv.readers.meaning.names import meaning_of
from thermiv.readers.protocol import File, Table

_SETTING = re.compile(r"\W*\.\.+(?:Current |Voltage )?Limit\W*?\t\s*(.+)")


def read_kickstart(file: File) -> list[Table] | None:
    if not re.search(r'^[\s"]*\.Model\b(?s:.*)^[\s"]*\.\.Source\b', file.head_text, re.M):
        return None
    return [_with_limit(table) for table in find_tables(file.lines, decimal=file.decimal)] or None


def _with_limit(table: Table) -> Table:
    """KickStart marks no reading as clamped, but its settings give the limit."""
    limits = [parse_cell(m[1]) for line in table.remarks if (m := _SETTING.fullmatch(line))]
    if len(limits) != 1 or limits[0].unit is None:
        return table
    _, limit, unit = limits[0]
    for column in table.columns:
        own = meaning_of(column.name, column.unit).unit
        if unit and own and own.quantity is unit.quantity:
            size = np.abs(np.asarray(column.values, float)) * own.factor / unit.factor
            at_limit = (size >= 0.995 * limit) & (size <= 1.05 * limit)
            return replace(table, point_flags=at_limit * int(PointFlag.COMPLIANCE))
    return table
