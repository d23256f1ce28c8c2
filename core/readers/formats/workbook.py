"""Spreadsheets (.xlsx, .xlsm, .xlsb, .xls, .ods), the Keithley 4200's among them."""

import io
import re
from dataclasses import replace
from typing import Any

from thermiv.errors import InputError, suggest
from thermiv.readers.formats import keithley4200
from thermiv.readers.layout.grid import MAX_CELLS
from thermiv.readers.layout.tables import find_tables
from thermiv.readers.meaning.conditions import has_temperature, temperature_in_name
from thermiv.readers.protocol import MAX_BYTES, File, Table

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_DAMAGED = (
    "it is damaged, has a password or is no workbook; open it and save it again as .xlsx or CSV."
)
_TOO_LARGE = "the workbook is too large once unpacked; save the cells with the readings as CSV."
# A Keithley 4200 describes the test on this sheet, and other programs do likewise.
_SETTINGS_SHEET = re.compile(r"(?i)settings|setup|info|metadata|notes")
_REMARK_ROWS = 200

Cells = list[list[str | float]]


def read_workbook(file: File) -> list[Table] | None:
    if not file.head.startswith((_ZIP, _OLE)):
        return None
    sheets = _sheets(file.data)
    common = [
        "\t".join(str(cell) for cell in row if cell != "")
        for name, rows in sheets.items()
        if _SETTINGS_SHEET.fullmatch(name)
        for row in rows[:_REMARK_ROWS]
    ]
    settings = sheets.get("Settings", [])
    from_4200 = keithley4200.is_settings(settings)
    tables = []
    for name in _chosen(list(sheets), file.sheet):
        if from_4200 and name == keithley4200.SCRATCH_SHEET and file.sheet is None:
            continue
        for table in _tables(sheets[name], file.decimal):
            table = keithley4200.described(table, settings) if from_4200 else table
            own = any(map(has_temperature, table.remarks)) or temperature_in_name(name, "")
            remarks = [*table.remarks, *(r for r in common if not (own and has_temperature(r)))]
            label = ", ".join(filter(None, (name, table.label)))
            tables.append(replace(table, label=label, remarks=remarks))
    if not tables:
        raise InputError(
            "no sheet holds a table of numbers; if its cells are formulas, open the workbook and "
            "save it again, so that their values are stored."
        )
    return tables


def _chosen(names: list[str], wanted: str | None) -> list[str]:
    if wanted is None:
        return [name for name in names if not _SETTINGS_SHEET.fullmatch(name)] or names
    by_key = {str(number): name for number, name in enumerate(names, start=1)}
    by_key |= {name.casefold(): name for name in names}
    if wanted.casefold() not in by_key:
        raise InputError(f"it has no sheet '{wanted}' for --sheet; {suggest(wanted, names)}")
    return [by_key[wanted.casefold()]]


def _tables(rows: Cells, decimal: str | None) -> list[Table]:
    if rows and len(rows[0]) == 1:
        # CSV that was opened with the wrong separator has each line in one cell.
        return find_tables([str(row[0]) for row in rows], decimal=decimal)
    return find_tables(rows, decimal=decimal)


def _sheets(data: bytes) -> dict[str, Cells]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        if data.startswith(_ZIP):
            _check_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {
            sheet.name: _cells(book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # A panic in the library's Rust code does not derive from Exception.
    except BaseException:
        raise InputError(_DAMAGED) from None


def _cells(rows: list[list[Any]]) -> Cells:
    return [[cell if type(cell) in (float, int) else str(cell) for cell in row] for row in rows]


def _check_size(data: bytes) -> None:
    """A sheet is unpacked as a full rectangle, so one far-off cell could take all memory."""
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 2 * MAX_BYTES:
            raise InputError(_TOO_LARGE)
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                xml = archive.read(name)
                # Cells that have only a format close at once, and take no room.
                letters = set(re.findall(rb'<c r="([A-Z]{1,3})\d+"[^>/]*>', xml))
                last = re.search(
                    rb' r="[A-Z]+(\d+)"', xml[xml.rfind(b"<c ", 0, xml.rfind(b"</c>")) :]
                )
                width = max(map(_column_number, letters), default=0)
                if last and width * int(last[1]) > MAX_CELLS:
                    raise InputError(_TOO_LARGE)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
