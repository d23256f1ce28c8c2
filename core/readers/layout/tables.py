"""The general table reader, on which the readers of vendors' formats are built."""

import re
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from thermiv.curve import Floats
from thermiv.errors import InputError
from thermiv.readers.layout.blocks import Block, find_blocks
from thermiv.readers.layout.cells import Kind
from thermiv.readers.layout.dialect import find_separator
from thermiv.readers.layout.grid import Grid, Indices, Row
from thermiv.readers.meaning.conditions import has_temperature
from thermiv.readers.meaning.names import meaning_of
from thermiv.readers.protocol import Column, Table
from thermiv.readers.units import Quantity, Unit

_SIDE_NOTE_ROWS = 60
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
        remarks = _remarks(grid, blocks, below)
        return [_table(grid, *each, len(blocks) > 1) for each in zip(blocks, remarks, strict=True)]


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


def _remarks(grid: Grid, blocks: list[Block], below: list[int]) -> list[list[str]]:
    """The text that belongs to each block."""
    gaps = [
        [grid.text(row) for row in block.above if not block.header or row not in block.header.rows]
        for block in blocks
    ]
    footer = [grid.text(row) for row in below]
    if len(blocks) <= 1:
        return [footer + gap for gap in gaps]
    stated = [[line for line in gap if has_temperature(line)] for gap in (*gaps, footer)]
    if not any(stated[1:-1]):
        return [footer + gaps[0] + (gap if index else []) for index, gap in enumerate(gaps)]
    # Each block has a temperature of its own: above it, or else below.
    own = stated[1:] if not stated[0] and stated[-1] else stated[:-1]
    own[0] = own[0][-len(own[1]) :]
    common = [line for line in gaps[0] + footer if not has_temperature(line)]
    titles = [[line for line in gap if not has_temperature(line)] for gap in gaps]
    return [title + common + lines for title, lines in zip(titles, own, strict=True)]


def _table(grid: Grid, block: Block, remarks: list[str], one_of_several: bool) -> Table:
    rows, width = block.rows, grid.kinds.shape[1]
    names = block.header.names if block.header else [""] * width
    units = block.header.units if block.header else [""] * width
    columns = [_column(grid, rows, index, names, units[index]) for index in range(width)]
    spoilt = rows[(grid.kinds[rows][:, block.filled] == Kind.TEXT).any(axis=1)].tolist()
    skipped = sorted(row for row in block.skipped + spoilt if re.search(r"\d", grid.text(row)))
    notes = []
    if skipped:
        more = f" and {len(skipped) - 1} more" if len(skipped) > 1 else ""
        notes.append(f"could not read all of line {skipped[0] + 1}{more}")
    return Table(
        columns,
        label=f"line {rows[0] + 1}" if one_of_several else "",
        remarks=[*remarks, *_side_notes(grid, block, names)],
        notes=notes,
    )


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


def _side_notes(grid: Grid, block: Block, names: list[str]) -> list[str]:
    """Text beside the table, with each label before its value."""
    rows = block.rows[:_SIDE_NOTE_ROWS]
    aside = [c for c in range(len(names)) if c not in block.filled]
    notes = []
    for row in rows[(grid.kinds[rows][:, aside] != Kind.EMPTY).any(axis=1)].tolist():
        cells = grid.cells(row)
        found = [c for c in aside if grid.kinds[row, c] != Kind.EMPTY]
        if len(found) == 2 and grid.kinds[row, found[0]] == Kind.NUMBER:
            found.reverse()
        notes.append("\t".join(cells[c] for c in found))
    return list(dict.fromkeys(notes))
