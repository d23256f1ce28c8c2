"""LabVIEW measurement files: a file header, then segments that may each have their own."""

import re
from dataclasses import replace

from thermiv.errors import InputError
from thermiv.readers.layout.tables import find_tables
from thermiv.readers.protocol import Column, File, Table
from thermiv.readers.units import parse_unit

_END = "***End_of_Header***"
_REMARKS = ("Description", "Notes", "Project", "Test_Name", "UUT_Name")


def read_lvm(file: File) -> list[Table] | None:
    start = re.match(r'"?LabVIEW Measurement"?([,;\t]?)', file.head_text)
    if not start:
        return None
    separator = start[1] or ("," if re.search(r"^Separator\WComma", file.head_text, re.M) else "\t")
    lines, fields = _without_headers(file.lines, separator)
    tables = find_tables(lines, separator=separator, decimal=file.decimal or _decimal(fields))
    if not tables:
        raise InputError("this LabVIEW file holds no two columns of readings; save both channels.")
    remarks = [" ".join(fields[key][1:]) for key in _REMARKS if key in fields]
    return [
        replace(table, columns=_channels(table, fields), remarks=[*remarks, *table.remarks])
        for table in tables
    ]


def _without_headers(lines: list[str], separator: str) -> tuple[list[str], dict[str, list[str]]]:
    """The lines with the headers blanked, and the headers' fields.

    A loop that writes each point as a segment repeats its header, and is one table all the same.
    """
    kept, fields = [], dict[str, list[str]]()
    in_header, headings = True, None
    for line in lines:
        in_header = in_header or line.startswith((f"Channels{separator}", "***Start_Special***"))
        if line.startswith("X_Value"):
            line, headings, in_header = ("" if line == headings else line), line, False
        elif in_header:
            cells = line.split(separator)
            fields.setdefault(cells[0], cells)
            in_header = not line.startswith((_END, "***End_Special***"))
            line = ""
        kept.append(line)
    return kept, fields


def _decimal(fields: dict[str, list[str]]) -> str | None:
    mark = "".join(fields.get("Decimal_Separator", [])[1:2])
    # Only a comma is trusted: files converted to commas often still declare the point.
    return "," if mark == "," and "." not in "".join(fields.get("Delta_X", [])) else None


def _channels(table: Table, fields: dict[str, list[str]]) -> list[Column]:
    labels = fields.get("Y_Unit_Label", [])
    channels = [c for c in table.columns if c.name not in ("X_Value", "Comment", "")]
    columns = []
    for index, column in enumerate(table.columns):
        if column.name == "X_Value":
            # Beside a single channel, X is what was swept; beside more, it is the time.
            column = replace(column, unit="s") if len(channels) > 1 else column
        elif index < len(labels) and parse_unit(labels[index]) and not column.unit:
            column = replace(column, unit=labels[index])
        columns.append(column)
    return columns
