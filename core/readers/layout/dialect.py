"""Works out how a text separates its cells and marks its decimals."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeVar

from thermiv.errors import InputError
from thermiv.readers.layout.cells import Cell, Kind, decimal_mark, parse_cell
from thermiv.readers.units import parse_unit

SPACES = " "
# A tab or a semicolon between numbers can be nothing else; a comma or a space can.
_CERTAIN = ("\t", ";", "|")
_DECIMAL_COMMAS = re.compile(r"(?=.*\d,\d)(?:(?:^|, ) *[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?){2,}")
_SAMPLE_ROWS = 120
_SAMPLE_CHARACTERS = 1000

T = TypeVar("T")


def sample(rows: Sequence[T]) -> list[T]:
    """The first rows, and others from all over."""
    stride = max(1, len(rows) // _SAMPLE_ROWS)
    return [*rows[: _SAMPLE_ROWS // 2], *rows[_SAMPLE_ROWS // 2 :: stride]]


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        line = line.strip() if separator == SPACES else line
        try:
            cells = next(csv.reader([line], delimiter=separator[0], skipinitialspace=True))
        except csv.Error:
            return [line]
        # A spreadsheet that took the whole line for one cell saves it in quotes.
        if len(cells) > 1 or separator not in line or not line.startswith('"'):
            return cells
        line = cells[0]
    return _split_at_spaces(line) if separator == SPACES else line.split(separator)


def _split_at_spaces(line: str) -> list[str]:
    cells: list[str] = []
    for word in line.split():
        # In "250 mV", the unit belongs to the number.
        if word[0] not in "+-0123456789" and cells and cells[-1][-1].isdigit() and parse_unit(word):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def find_separator(lines: Sequence[str]) -> str | None:
    """The separator under which most lines hold two numbers or more."""
    some = [line[:_SAMPLE_CHARACTERS] for line in sample(lines) if re.search(r"\d", line)]
    rows, purity = {}, {}
    for separator in (*_CERTAIN, ",", SPACES):
        shares = [_share_of_numbers(line, separator) for line in some]
        # Any sentence with two numbers in it would pass for a row of space-separated cells.
        shares = [share for share in shares if share > (0.3 if separator == SPACES else 0)]
        rows[separator], purity[separator] = len(shares), sum(shares)
    most = max(rows.values())
    if not most:
        return None
    certain = max(_CERTAIN, key=rows.__getitem__)
    if rows[certain] >= 0.7 * most:
        return certain
    # In "0,5, 1,2" only the comma before a blank separates.
    if sum(bool(_DECIMAL_COMMAS.fullmatch(line)) for line in some) > most / 2:
        return ", "
    return max((",", SPACES), key=purity.__getitem__)


def _share_of_numbers(line: str, separator: str) -> float:
    if separator != SPACES and separator not in line:
        return 0
    kinds = [parse_cell(cell).kind for cell in split(line, separator)]
    numbers = kinds.count(Kind.NUMBER)
    return numbers / (numbers + kinds.count(Kind.TEXT)) if numbers >= 2 else 0


def find_grouping(rows: Iterable[Sequence[Cell]], decimal: str | None) -> str:
    """The mark that groups thousands, or "" if both marks serve as decimal marks."""
    if decimal:
        return "," if decimal == "." else "."
    seen, example = Counter[str](), ""
    for row in rows:
        row = row[:50]
        if sum(parse_cell(cell).kind is Kind.NUMBER for cell in row) >= 2:
            marks = [decimal_mark(cell) for cell in row]
            seen.update(marks)
            example = str(row[marks.index("?,")]) if "?," in marks else example
    if seen["."] and seen[","]:
        return ""
    if seen[","]:
        return "."
    if seen["?,"] and not seen["."]:
        raise InputError(
            f"the comma in '{example.strip()}' could mark decimals or thousands; say which is the "
            "decimal mark with --decimal."
        )
    return ","
