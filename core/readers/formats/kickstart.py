"""Keithley KickStart 2's CSV export: a tree of settings, then the table.

KickStart 1 writes a plain table, which the general reader takes.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from thermiv.readers.layout.cells import parse_cell
from thermiv.readers.layout.tables import find_tables
from thermiv.readers.meaning.names import meaning_of
from thermiv.readers.protocol import File, Table
from thermiv.readers.units import Quantity

_CHANNEL = re.compile(r"\.(?:Channel(?:\t(.+))?)?")
_LIMIT = re.compile(r"\.\.+(?:Current |Voltage )?Limit\t(.+)")
_SOURCE = re.compile(r"\.\.+(?:Function|Operation)\t(Voltage|Current).*")
_LIMITED = {"Voltage": Quantity.CURRENT, "Current": Quantity.VOLTAGE}


def read_kickstart(file: File) -> list[Table] | None:
    head = file.head_text
    if not all(re.search(rf'^[ \t"]*\.+{key}\b', head, re.M) for key in ("Model", "Source")):
        return None
    return [_with_limits(table) for table in find_tables(file.lines, decimal=file.decimal)] or None


def _with_limits(table: Table) -> Table:
    """KickStart marks no reading as clamped, but its settings give each channel's limit."""
    channels = _channels(table.remarks)
    columns = list(table.columns)
    for name, lines in channels.items():
        limits = [parse_cell(m[1]) for line in lines if (m := _LIMIT.fullmatch(line))]
        sources = [m[1] for line in lines if (m := _SOURCE.fullmatch(line))]
        if len(limits) != 1 or not sources:
            continue
        limit = limits[0].value * (limits[0].unit.factor if limits[0].unit else 1)
        for index, column in enumerate(columns):
            unit = meaning_of(column.name, column.unit).unit
            is_own = len(channels) == 1 or column.name.startswith(f"{name} ")
            if is_own and unit and unit.quantity is _LIMITED[sources[0]]:
                columns[index] = replace(column, limit=limit / unit.factor)
    return replace(table, columns=columns)


def _channels(remarks: Sequence[str]) -> dict[str, list[str]]:
    """The settings of each channel. One that is switched off is listed too, under a bare dot."""
    channels: dict[str, list[str]] = {}
    lines: list[str] = []
    for line in remarks:
        if match := _CHANNEL.fullmatch(line):
            lines = []
            if match[1]:
                channels[match[1]] = lines
        lines.append(line)
    return channels or {"": list(remarks)}
