"""The reading buffer that a Keithley 2450, 2460 or 2470 saves to a USB stick."""

import re
from dataclasses import replace
from itertools import groupby

import numpy as np

from thermiv.readers.layout.blocks import LEAST_ROWS
from thermiv.readers.layout.tables import find_tables
from thermiv.readers.protocol import Column, File, Table
from thermiv.readers.units import Quantity, parse_unit

_HEADING = re.compile(r'^(?:Index\W{1,3})?"?Reading\W{1,3}Unit\W', re.M)
_UNIT = re.compile(r"Amp DC|Volt DC|Watt DC|Ohm")


def read_keithley2450(file: File) -> list[Table] | None:
    if not _HEADING.search(file.head_text):
        return None
    start = next((n + 1 for n, line in enumerate(file.lines) if _HEADING.match(line)), 0)
    head, rows = file.lines[:start], file.lines[start:]
    # The buffer goes on filling when the user changes what is sourced or measured.
    parts = [list(part) for units, part in groupby(rows, _UNIT.findall) if units]
    parts = [part for part in parts if len(part) >= LEAST_ROWS]
    if len({tuple(_UNIT.findall(part[0])) for part in parts}) < 2:
        parts = [rows]
    tables = [table for part in parts for table in find_tables(head + part, decimal=file.decimal)]
    return [_with_ohms_law(table) for table in tables] or None


def _with_ohms_law(table: Table) -> Table:
    """A buffer of ohms or watts still holds the curve, since the source's value is beside each."""
    by_name = {column.name: column for column in table.columns}
    if not {"Reading", "Value"} <= set(by_name):
        return table
    reading, source = by_name["Reading"], by_name["Value"]
    measured, sourced = parse_unit(reading.unit), parse_unit(source.unit)
    if not (measured and sourced and measured.symbol.startswith(("Ohm", "Watt"))):
        return table
    given, level = np.asarray(reading.values, float), np.asarray(source.values, float)
    is_voltage, is_power = sourced.quantity is Quantity.VOLTAGE, measured.symbol[0] == "W"
    with np.errstate(all="ignore"):
        values = given / level if is_power else level / given if is_voltage else level * given
    values[np.abs(given) >= 9.9e37] = np.inf
    derived = Column("Reading", values, "A" if is_voltage else "V")
    return replace(
        table,
        columns=[derived if column is reading else column for column in table.columns],
        notes=[
            *table.notes,
            f"the readings are in {'watts' if is_power else 'ohms'}, so converted",
        ],
    )
