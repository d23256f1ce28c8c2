"""The reading buffer that a Keithley 2450, 2460 or 2470 saves to a USB stick."""

import re
from dataclasses import replace

import numpy as np

from thermiv.readers.layout.tables import find_tables
from thermiv.readers.protocol import Column, File, Table
from thermiv.readers.units import Quantity, parse_unit


def read_keithley2450(file: File) -> list[Table] | None:
    if not re.search(r'^(?:Index\W+)?"?Reading\W+Unit\W', file.head_text, re.M):
        return None
    return [
        _with_ohms_law(table) for table in find_tables(file.lines, decimal=file.decimal)
    ] or None


def _with_ohms_law(table: Table) -> Table:
    """A buffer of resistances still holds the curve, since the source's value is beside each."""
    by_name = {column.name: column for column in table.columns}
    if not {"Reading", "Value"} <= set(by_name):
        return table
    reading, source = by_name["Reading"], by_name["Value"]
    measured, sourced = parse_unit(reading.unit), parse_unit(source.unit)
    if not (measured and sourced and measured.symbol.lower().startswith("ohm")):
        return table
    ohms, level = np.asarray(reading.values, float), np.asarray(source.values, float)
    with np.errstate(all="ignore"):
        is_voltage = sourced.quantity is Quantity.VOLTAGE
        values = np.where(
            np.abs(ohms) >= 9.9e37, np.inf, level / ohms if is_voltage else level * ohms
        )
    derived = Column("Reading", values, "A" if is_voltage else "V")
    return replace(
        table,
        columns=[derived if column is reading else column for column in table.columns],
        notes=[*table.notes, "the readings are resistances, converted by Ohm's law"],
    )
