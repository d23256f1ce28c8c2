"""LabVIEW measurement files: a file header, then segments that may each have their own."""

import re
from collections.abc import Iterator
from dataclasses import replace

from thermiv.errors import InputError
from thermiv.readers.layout.tables import find_tables
from thermiv.readers.meaning.names import meaning_of
from thermiv.readers.protocol import Column, File, Table
from thermiv.readers.units import parse_unit

_ENDS = ("***End_of_Header***", "***End_Special***")
_REMARKS = ("Description", "Notes", "Project", "Test_Name", "UUT_Name")
_NOT_CHANNELS = ("X_Value", "Comment", "")

Fields = dict[str, list[str]]


def read_lvm(file: File) -> list[Table] | None:
    start = re.match(r'\s*"?LabVIEW Measurement"?([,;\t]?)', file.head_text)
    if not start:
        return None
    separator = start[1] or ("," if re.search(r"^Separator\WComma", file.head_text, re.M) else "\t")
    tables = []
    for fields, lines in _segments(file.lines, separator):
        remarks = [_unescaped(" ".join(fields[key][1:])) for key in _REMARKS if key in fields]
        decimal = file.decimal or _decimal(fields)
        for table in find_tables(lines, separator=separator, decimal=decimal):
            columns = _channels(table, fields)
            tables.append(replace(table, columns=columns, remarks=[*remarks, *table.remarks]))
    if not tables:
        raise InputError("this LabVIEW file holds no two columns of readings; save both channels.")
    return tables


def _segments(lines: list[str], separator: str) -> Iterator[tuple[Fields, list[str]]]:
    """The header fields that hold for each run of readings, and its lines.

    A loop that writes each point as a segment repeats its header, and is one table all the same.
    """
    starts = ("***Start_Special***", *(key + separator for key in ("Channels", *_REMARKS)))
    fields: Fields = {}
    current: Fields = {}
    rows: list[str] = []
    in_header, changed = True, True
    for line in lines:
        in_header = in_header or line.startswith(starts)
        if in_header or line.startswith("X_Value"):
            cells = line.split(separator)
            fields[cells[0]] = cells
            in_header, changed = not line.startswith((*_ENDS, "X_Value")), True
        elif line.strip(f" {separator}"):
            telling = ("X_Value", "Y_Unit_Label", *_REMARKS) if changed else ()
            if not rows or any(fields.get(key) != current.get(key) for key in telling):
                if rows:
                    yield current, rows
                current, rows = dict(fields), [separator.join(fields.get("X_Value", []))]
            rows.append(line)
            changed = False
    if rows:
        yield current, rows


def _unescaped(text: str) -> str:
    """LabVIEW writes a comma, a tab or a line end in a text as a backslash and its code."""
    return re.sub(r"\\(2C|09|0A|0D)", lambda match: ", " if match[1] == "2C" else " ", text)


def _decimal(fields: Fields) -> str | None:
    mark = "".join(fields.get("Decimal_Separator", [])[1:2])
    # Only a comma is trusted: files converted to commas often still declare the point.
    return "," if mark == "," and "." not in "".join(fields.get("Delta_X", [])) else None


def _channels(table: Table, fields: Fields) -> list[Column]:
    labels = fields.get("Y_Unit_Label", [])
    columns = list(table.columns)
    if "X_Value" not in fields and fields.get("X_Columns", [])[1:2] == ["One"]:
        columns[0] = replace(columns[0], name="X_Value")
    named = sum(column.name not in _NOT_CHANNELS for column in columns)
    channels = named or len(columns) - 1
    for index, column in enumerate(columns):
        if column.name == "X_Value":
            # Beside a single channel, X is what was swept; beside more, it is the time.
            columns[index] = replace(column, unit="s") if channels > 1 else column
        elif index < len(labels) and parse_unit(labels[index]) and not column.unit:
            columns[index] = _labelled(column, labels[index])
    return columns


def _labelled(column: Column, label: str) -> Column:
    """DAQmx labels every channel "Volts", so a unit in the name that the user gave comes first."""
    return column if meaning_of(column.name).unit else replace(column, unit=label)
