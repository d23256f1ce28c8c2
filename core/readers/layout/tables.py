"""The general table reader, on which the readers of vendors' formats are built."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Floats, PointFlag
from thermiv.errors import InputError
from thermiv.readers.layout import remarks
from thermiv.readers.layout.blocks import Block, find_blocks
from thermiv.readers.layout.cells import HELD, Kind
from thermiv.readers.layout.dialect import find_separator
from thermiv.readers.layout.grid import Grid, Indices, Row
from thermiv.readers.meaning.names import meaning_of
from thermiv.readers.protocol import Column, Table
from thermiv.readers.units import Quantity, Unit

_DEVICE_HEADING = re.compile(
    r"(?i)(?:device|dut|sample|diode|cell|pixel|probe|die)(?:[ _]?(?:id|name|no\.?|number|#))?"
)
_STATE_HEADING = re.compile(r"(?i)stat|flag|complian|comment|note|remark")
_UNIT_HEADING = re.compile(r"(?i)|.*(?:units?|einheit|unit[eéà]|unidad).*")
_BASE_UNITS = {Quantity.VOLTAGE: "V", Quantity.CURRENT: "A", Quantity.DENSITY: "A/m2"}


def find_tables(
    rows: Sequence[str] | Sequence[Sequence[str | float]],
    *,
    separator: str | None = None,
    decimal: str | None = None,
) -> list[Table]:
    """The tables of numbers among lines of text, or among rows of cells.

    Args:
        separator: between the cells of a line; " " stands for any run of blanks.
        decimal: "." or ",". Like the separator, it is worked out if not given.
    """
    if separator is None:
        lines = [row for row in rows if isinstance(row, str)]
        separator = find_separator(lines) if lines else "\t"
    if separator is None or not rows:
        return []
    with np.errstate(all="ignore"):
        grid = Grid(rows, separator, decimal)
        if turned := _transposed(grid):
            grid = Grid(turned, "\t", decimal)
        blocks, below = find_blocks(grid)
        texts = zip(blocks, remarks.around(grid, blocks, below), strict=True)
        return [table for each in texts for table in _tables(grid, *each, len(blocks) > 1)]


def _transposed(grid: Grid) -> list[Row] | None:
    """The rows of a table that was written sideways, a quantity to a line."""
    counts = (grid.kinds == Kind.NUMBER).sum(axis=1)
    long = np.flatnonzero(counts >= 5).tolist()
    if not 2 <= len(long) < min(50, counts.max(initial=0)) or np.sum(counts >= 2) > len(long) + 2:
        return None
    lines = [grid.cells(row) for row in long]
    labels = {meaning_of(next(filter(None, cells))).quantity for cells in lines}
    if not (len(long) == 2 or (Quantity.VOLTAGE in labels and len(labels) > 1)):
        return None
    others = np.flatnonzero(grid.kinds.any(axis=1) & (counts < 5))[:100]
    return [*([grid.text(int(row))] for row in others), *zip_longest(*lines, fillvalue="")]


def _tables(grid: Grid, block: Block, around: list[str], one_of_several: bool) -> Iterator[Table]:
    width = grid.kinds.shape[1]
    names = block.header.names if block.header else [""] * width
    units = block.header.units if block.header else [""] * width
    titles = block.header.titles if block.header else {}
    for device, rows in _by_device(grid, block.rows, names).items():
        columns = (_column(grid, rows, index, names, units[index]) for index in range(width))
        yield Table(
            [replace(column, title=titles.get(n, "")) for n, column in enumerate(columns)],
            label=device or (f"line {rows[0] + 1}" if one_of_several else ""),
            remarks=[*around, *remarks.beside(grid, block, rows, names)],
            point_flags=_held(grid, rows, names) * int(PointFlag.COMPLIANCE),
            notes=_lost_lines(grid, block, rows),
        )


def _by_device(grid: Grid, rows: Indices, names: list[str]) -> dict[str, Indices]:
    """The rows of each device, where a column says whose they are."""
    column = next((n for n, name in enumerate(names) if _DEVICE_HEADING.fullmatch(name)), None)
    if column is None:
        return {"": rows}
    groups, device = defaultdict(list), ""
    for row in rows.tolist():
        device = "".join(grid.cells(row)[column : column + 1]) or device
        groups[device].append(row)
    # "Sample" may just as well count the readings.
    if not 1 < len(groups) <= len(rows) / 5:
        return {"": rows}
    return {f"{names[column]} {device}": np.array(own) for device, own in groups.items()}


def _held(grid: Grid, rows: Indices, names: list[str]) -> NDArray[np.bool_]:
    """The rows in which a word says that the source was at its limit."""
    at = np.ix_(rows, np.flatnonzero([bool(_STATE_HEADING.search(name)) for name in names]))
    held: NDArray[np.bool_] = (grid.kinds[at] == Kind.TEXT) & (grid.values[at] == HELD)
    return np.asarray(held.any(axis=1))


def _lost_lines(grid: Grid, block: Block, rows: Indices) -> list[str]:
    spoilt = rows[(grid.kinds[rows][:, block.filled] == Kind.TEXT).any(axis=1)].tolist()
    skipped = sorted(row for row in block.skipped + spoilt if re.search(r"\d", grid.text(row)))
    more = f" and {len(skipped) - 1} more" if len(skipped) > 1 else ""
    return [f"could not read all of line {skipped[0] + 1}{more}"] if skipped else []


def _column(grid: Grid, rows: Indices, index: int, names: list[str], unit: str) -> Column:
    name, values, kinds = names[index], grid.values[rows, index], grid.kinds[rows, index]
    is_number = kinds == Kind.NUMBER
    if not is_number.any():
        # Words for yes and no matter only where they mark compliance.
        marks = meaning_of(name).quantity is Quantity.OTHER
        return Column(name, values if marks else np.full(len(rows), np.nan))
    values[kinds == Kind.TEXT] = np.nan
    codes = grid.unit_codes[rows, index] * is_number
    if not codes.any() and index + 1 < len(names) and _UNIT_HEADING.fullmatch(names[index + 1]):
        beside = grid.unit_codes[rows, index + 1] * (grid.kinds[rows, index + 1] != Kind.NUMBER)
        codes = beside * is_number if np.mean(beside[is_number] > 0) > 0.9 else codes
    if not codes.any():
        return Column(name, values, unit)

    # Zero is zero in any unit.
    stated = is_number & ((codes > 0) | (values != 0))
    heading = meaning_of(name, unit).unit
    found = {int(code): grid.units[code] or heading for code in np.unique(codes[stated])}
    if len(set(found.values()) - {None}) == 1:
        only = next(filter(None, found.values()))
        if None not in found.values() or only.factor == 1:
            return Column(name, values, only.symbol)
    return _in_one_unit(name, values, codes, found, int(rows[np.argmax(stated & (codes == 0))]))


def _in_one_unit(
    name: str, values: Floats, codes: Indices, found: dict[int, Unit | None], bare_row: int
) -> Column:
    units = {code: unit for code, unit in found.items() if unit}
    quantities = {unit.quantity for unit in units.values()}
    if len(quantities) > 1:
        return Column(name, np.full(len(values), np.nan))
    if len(units) < len(found):
        raise InputError(
            f"a number on line {bare_row + 1} has no unit, while others in its column do; give "
            "each its unit."
        )
    for code, unit in units.items():
        values[codes == code] = values[codes == code] * unit.factor + unit.offset
    return Column(name, values, _BASE_UNITS.get(quantities.pop(), "K"))
