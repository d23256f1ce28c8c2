"""A text or a sheet as arrays, so that a million rows take no longer than they must."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Floats
from thermiv.errors import InputError
from thermiv.readers.layout.cells import Cell, Kind, parse_cell
from thermiv.readers.layout.dialect import SPACES, find_grouping, sample, split
from thermiv.readers.units import Unit

MAX_CELLS = 50_000_000
MAX_COLUMNS = 4096
# Small enough that a title or a gap slows only its neighbours.
_CHUNK_ROWS = 2000
_DATE_OR_NAME = re.compile(r"^ ?(?:\d{1,4}[-/:]\d\d?[-/:]\d|[^\W\d])", re.M)

Row = str | Sequence[Cell]
Indices = NDArray[np.intp]


class Grid:
    """Each cell's `kinds`, `values` and `unit_codes` (an index into `units`), by row and column."""

    def __init__(self, rows: Sequence[Row], separator: str, decimal: str | None) -> None:
        self.rows = rows
        self.separator = separator
        self._all_quoted = re.compile(rf'"[^"]*"(?:{re.escape(separator)}"[^"]*")+')
        self.units: list[Unit | None] = [None]
        some = [self._split(row) for row in sample(rows)]
        self._grouping = find_grouping(some, decimal)
        width = max(map(len, some), default=0)
        self.kinds = np.zeros((len(rows), 0), dtype=np.uint8)
        self.unit_codes = np.zeros((len(rows), 0), dtype=np.uint16)
        self.values: Floats = np.zeros((len(rows), 0))
        self._widen(min(width, 2))
        for start in range(0, len(rows), _CHUNK_ROWS):
            self._fill(start, self._split_all(rows[start : start + _CHUNK_ROWS]))
        self._spoil_cut_number()

    def cells(self, row: int) -> list[str]:
        cells = self._split(self.rows[row])
        return [cell.strip() if isinstance(cell, str) else f"{cell:.12g}" for cell in cells]

    def text(self, row: int) -> str:
        """A row as a remark, with tabs between its cells."""
        line = self.rows[row]
        if isinstance(line, str) and self.separator == SPACES:
            return line.strip()
        if (
            isinstance(line, str)
            and self.separator == ","
            and re.search(r"\d,\d+[ ;]?°? ?[CKc]", line)
        ):
            return line.strip(' ,"')
        return "\t".join(filter(None, self.cells(row)))

    def _spoil_cut_number(self) -> None:
        """A file that ends in mid-number, at "4.3" of "4.3e-02", must not give 4.3."""
        if len(self.rows) < 5 or not isinstance(self.rows[-1], str):
            return
        ends = ["".join(self.cells(row)[-1:]) for row in (-3, -2, -1)]
        exponents = [re.search(r"\d[eE]-\d\d$", end) is not None for end in ends]
        column = min(len(self.cells(-1)), self.kinds.shape[1]) - 1
        if exponents == [True, True, False] and column >= 0:
            before, last = np.abs(self.values[-2:, column])
            if 1 <= last < 10 and last > 10 * before:
                self.kinds[-1, column], self.values[-1, column] = Kind.TEXT, np.nan

    def _split(self, row: Row) -> Sequence[Cell]:
        return split(row, self.separator) if isinstance(row, str) else row

    def _split_all(self, rows: Sequence[Any]) -> list[Sequence[Cell]]:
        if isinstance(rows[0], str):
            joined = "".join(rows)
            if self.separator == SPACES:
                if not re.search(r"[^-+.,\deE\s]", joined):
                    return [row.split() for row in rows]
            elif '"' not in joined:
                return [row.split(self.separator) for row in rows]
            elif all(map(self._all_quoted.fullmatch, rows)):
                return [row[1:-1].split(f'"{self.separator}"') for row in rows]
        return [self._split(row) for row in rows]

    def _widen(self, width: int) -> None:
        if width > MAX_COLUMNS or width * len(self.rows) > MAX_CELLS:
            raise InputError(
                f"it has more than the limit of {MAX_COLUMNS} columns or {MAX_CELLS:,} cells; "
                "split it, or save only the columns that are needed."
            )
        more = ((0, 0), (0, width - self.kinds.shape[1]))
        self.kinds, self.unit_codes = np.pad(self.kinds, more), np.pad(self.unit_codes, more)
        self.values = np.pad(self.values, more, constant_values=np.nan)

    def _fill(self, start: int, rows: list[Sequence[Cell]]) -> None:
        # One wordy title must not widen a long table, so cells far past the usual width are cut.
        widths = sorted(map(len, rows))
        width = min(widths[-1], widths[-min(3, len(rows))] + 2) if len(rows) > 100 else widths[-1]
        if width > self.kinds.shape[1]:
            self._widen(width)
        here = slice(start, start + len(rows))
        for index, cells in zip(range(width), zip_longest(*rows, fillvalue=""), strict=False):
            # Most columns of an instrument's buffer repeat one setting.
            if cells[0] == cells[-1] and cells.count(cells[0]) == len(cells):
                cells = cells[:1]
            bare, unit_code = self._without_unit(cells)
            values = self._plain_numbers(bare)
            if values is not None:
                self.unit_codes[here, index] = unit_code
                self.values[here, index] = values
                self.kinds[here, index] = np.where(np.isnan(values), Kind.MARK, Kind.NUMBER)
            elif self._all_labels(cells):
                self.kinds[here, index] = Kind.TEXT
            else:
                known = {cell: self._parse(cell) for cell in dict.fromkeys(cells)}
                parsed = np.array([known[cell] for cell in cells]).T
                self.kinds[here, index], self.values[here, index] = parsed[0], parsed[1]
                self.unit_codes[here, index] = parsed[2]

    def _without_unit(self, cells: Sequence[Any]) -> tuple[Sequence[Any], int]:
        """The cells without the unit, and its code, if they all end in the same one."""
        kind, _, code = self._parse(cells[0])
        if kind == Kind.NUMBER and code and (unit := re.search(r"[^\d.]+$", cells[0])):
            joined, ending = "\n".join(map(str, cells)) + "\n", f"{unit[0]}\n"
            if joined.count(ending) == joined.count("\n") == len(cells):
                return joined.split(ending)[:-1], code
        return cells, 0

    def _plain_numbers(self, cells: Sequence[Any]) -> Floats | None:
        try:
            if self._grouping == ".":
                joined = "\n".join(cells)
                if "." in joined:
                    return None
                cells = joined.replace(",", ".").split("\n")
            return np.fromiter(map(float, cells), float) if len(cells) else None
        except (TypeError, ValueError):
            return None

    @staticmethod
    def _all_labels(cells: Sequence[Cell]) -> bool:
        """Whether these are dates or names, too varied to be units, states or marks."""
        joined = "\n".join(map(str, cells))
        return len(set(cells)) > 100 and len(_DATE_OR_NAME.findall(joined)) == len(cells)

    def _parse(self, cell: Cell) -> tuple[int, float, int]:
        kind, value, unit = parse_cell(cell, self._grouping)
        if unit not in self.units:
            self.units.append(unit)
        return int(kind), value, self.units.index(unit)
