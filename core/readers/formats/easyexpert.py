"""Keysight EasyEXPERT's CSV export (B1500A and kin): each line begins with what it holds."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from thermiv.errors import InputError
from thermiv.readers.layout.cells import parse_cell
from thermiv.readers.layout.dialect import split
from thermiv.readers.layout.tables import find_tables
from thermiv.readers.protocol import File, Table

_START = re.compile(r'^"?(?:SetupTitle|PrimitiveTest|ApplicationTest|DataName)"?([,;\t])', re.M)
_UNITS = {"Channel.VName": "V", "Channel.IName": "A"}


def read_easyexpert(file: File) -> list[Table] | None:
    start = _START.search(file.head_text)
    if not start:
        return None
    separator = start[1]
    tables = []
    for number, (settings, lines) in enumerate(_records(file.lines, separator), start=1):
        for table in find_tables(lines, separator=separator, decimal=file.decimal):
            tables += _sweeps(_described(table, settings, number), settings)
    if not tables:
        raise InputError("this EasyEXPERT export holds no readings; export it again with its data.")
    return tables


def _records(lines: list[str], separator: str) -> Iterator[tuple[dict[str, list[str]], list[str]]]:
    """Each test record's settings, and its lines with all but the table blanked."""
    settings: dict[str, list[str]] = {}
    data: list[str] = []
    for line in lines:
        kind, _, rest = line.partition(separator)
        kind = kind.strip('" ')
        if kind in ("SetupTitle", "DataName") and data:
            yield settings, data
            settings, data = ({} if kind == "SetupTitle" else dict(settings)), []
        if kind in ("DataName", "DataValue"):
            data.append(rest)
        elif rest:
            cells = [cell.strip() for cell in split(rest, separator)]
            if cells[0] == "Value":
                # An application test lists its parameters' names on one line, values on the next.
                settings |= {
                    k: [v] for k, v in zip(settings.get("Name", []), cells[1:], strict=False)
                }
            elif kind.endswith(("Parameter", "Setup", "MetaData")):
                settings[cells[0]] = cells[1:]
            else:
                settings[kind] = cells
    if data:
        yield settings, data


def _described(table: Table, settings: dict[str, list[str]], number: int) -> Table:
    units = {name: unit for key, unit in _UNITS.items() for name in settings.get(key, [])}
    declared = any(column.name in units for column in table.columns)
    columns = []
    for column in table.columns:
        # EasyEXPERT stores SI units. What no channel declares is derived by a user function.
        default = "" if declared else {"V": "V", "I": "A"}.get(column.name[:1], "")
        plain = declared or re.fullmatch(r"[VI][a-zA-Z\d]{0,2}|[VI](?:anode|cathode)", column.name)
        columns.append(replace(column, unit=units.get(column.name, default if plain else "")))
    # The swept quantity comes first, and the limit is on the other.
    limit = abs(parse_cell(_first(settings, "Measurement.Primary.Compliance")).value)
    columns = [c if c.unit == columns[0].unit else replace(c, limit=limit) for c in columns]
    remarks = [" ".join(settings.get(key, [])) for key in ("SetupTitle", "TestRecord.Remarks")]
    if temperature := settings.get("Temp"):
        remarks.append(f"Temperature: {temperature[0]} °C")
    return replace(table, columns=columns, remarks=remarks, label=f"record {number}")


def _first(settings: dict[str, list[str]], key: str) -> str:
    return "".join(settings.get(key, [])[:1])


def _sweeps(table: Table, settings: dict[str, list[str]]) -> list[Table]:
    """A secondary sweep repeats the primary one, `Dimension2` times."""
    repeats = _first(settings, "Dimension2")
    count = int(repeats) if re.fullmatch(r"[1-9]\d{0,3}", repeats) else 1
    if count == 1 or np.size(table.columns[0].values) % count:
        return [table]
    parts = [np.split(np.asarray(column.values), count) for column in table.columns]
    return [
        replace(
            table,
            columns=[
                replace(c, values=part[step]) for c, part in zip(table.columns, parts, strict=True)
            ],
            point_flags=None,
            label=f"{table.label}, step {step + 1}",
        )
        for step in range(count)
    ]
