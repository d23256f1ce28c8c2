"""Tells rows of readings from titles, notes and totals, and groups them into blocks."""

import re
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from thermiv.errors import InputError
from thermiv.readers.layout.cells import Kind
from thermiv.readers.layout.grid import Grid, Indices
from thermiv.readers.layout.header import Header, find_header
from thermiv.readers.meaning.conditions import has_temperature
from thermiv.readers.meaning.names import lists_results
from thermiv.readers.units import Quantity

MAX_BLOCKS = 10_000
LEAST_ROWS = 3
# Of a long passage of text, only the ends are searched.
_REMARKS_KEPT = 300
_MOST_RESULTS = 50
_SUMMARY = re.compile(
    r"(?i)[#%]|//|(?:grand |sub)?(?:totals?|sum|summe|gesamt|mean|average|avg|mittelwert"
    r"|median|moyenne|min|minimum|max|maximum|std|stdev|std\.? dev\.?|count):?$"
)


@dataclass
class Block:
    """`filled` lists the columns that mostly hold numbers; `above` the text rows before them."""

    parts: list[Indices]
    filled: list[int]
    above: list[int]
    header: Header | None
    skipped: list[int] = field(default_factory=list)

    @property
    def rows(self) -> Indices:
        return np.concatenate(self.parts)


def find_blocks(grid: Grid) -> tuple[list[Block], list[int]]:
    """The blocks of readings, and the rows of text after the last."""
    used = np.flatnonzero(grid.kinds.any(axis=1))
    # A row of nothing but temperatures heads the curves below it.
    degrees = np.array([bool(u and u.quantity is Quantity.TEMPERATURE) for u in grid.units])
    numbers = ((grid.kinds[used] == Kind.NUMBER) & ~degrees[grid.unit_codes[used]]).sum(axis=1)
    is_data = (numbers >= 1) & (numbers + (grid.kinds[used] == Kind.MARK).sum(axis=1) >= 2)
    for start, stop in _runs(is_data):
        is_data[start:stop] = _readings(grid, used[start:stop])

    blocks: list[Block] = []
    end = 0
    for start, stop in _runs(is_data):
        rows, above, end = used[start:stop], _ends(used[end:start]), stop
        filled = _filled(grid, rows)
        header = find_header(grid, above, int(rows[0]), filled) if len(filled) > 1 else None
        block = Block([rows], filled, above, header)
        if blocks and _continues(grid, blocks[-1], block):
            blocks[-1].parts.append(rows)
            blocks[-1].skipped += [row for row in above if not header or row not in header.rows]
            continue
        if blocks and len(blocks[-1].rows) < LEAST_ROWS:
            block.above = _ends(_as_text(blocks.pop()) + above)
            # What looked like readings may be a row of the header, such as "T (K), 300, 310".
            block.header = header and find_header(grid, block.above, int(rows[0]), filled)
        if blocks and not header and blocks[-1].filled == filled:
            block.header = blocks[-1].header
        blocks.append(block)
    below = _ends(used[end:])
    if blocks and len(blocks[-1].rows) < LEAST_ROWS:
        below = _ends(_as_text(blocks.pop()) + below)
    if blocks:
        last = blocks[-1]
        # A spoilt first or last row is no title, though it stands where one would.
        below_header = [r for r in last.above if last.header and r > max(last.header.rows)]
        last.skipped += [r for r in below_header if (grid.kinds[r] == Kind.NUMBER).any()]
        after = takewhile(lambda row: not lists_results(grid.cells(row)), below)
        last.skipped += [r for r in after if (grid.kinds[r, last.filled[:1]] == Kind.NUMBER).any()]
    return blocks, below


def _runs(mask: NDArray[np.bool_]) -> list[list[int]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    if len(edges) > 2 * MAX_BLOCKS:
        raise InputError(
            f"text interrupts its numbers more than the limit of {MAX_BLOCKS:,} times; save the "
            "readings as one table."
        )
    return list(edges.reshape(-1, 2).tolist())


def _filled(grid: Grid, rows: Indices) -> list[int]:
    """Columns that mostly hold numbers, or that do so from the top until they end."""
    kinds = grid.kinds[rows]
    numeric = (kinds == Kind.NUMBER) | (kinds == Kind.MARK)
    unbroken = numeric[:5].all(axis=0) & ~(kinds == Kind.TEXT).any(axis=0)
    return list(np.flatnonzero((numeric.mean(axis=0) > 0.5) | unbroken).tolist())


def _readings(grid: Grid, rows: Indices) -> NDArray[np.bool_]:
    """Which of these rows with numbers are readings, and not settings or totals."""
    kinds = grid.kinds[rows]
    is_text = kinds == Kind.TEXT
    numeric = (kinds == Kind.NUMBER).mean(axis=0) > 0.5
    # A result to a row and a cell to a column is text, among which the conditions may stand.
    labelled = len(rows) < _MOST_RESULTS and is_text[:, 0].all() and not is_text[:, 1:].any()
    if labelled and lists_results(grid.cells(row)[0] for row in rows.tolist()):
        return np.zeros(len(rows), dtype=bool)
    # A label stands before its numbers; a word further along is only one bad cell.
    keep: NDArray[np.bool_] = ~is_text[:, numeric][:, :1].any(axis=1)
    for index in {*range(min(3, len(rows))), *range(max(0, len(rows) - 8), len(rows))}:
        cells = grid.cells(int(rows[index]))
        first = next((column for column, cell in enumerate(cells) if cell), 0)
        if first < kinds.shape[1] and is_text[index, first]:
            rare = is_text[:, first].mean() < 0.5
            keep[index] &= not (
                _SUMMARY.match(cells[first]) and (rare or cells[first][0].isalpha())
            )
    # pandas heads columns that have no names with 0, 1, 2.
    top = [cell for cell in grid.cells(int(rows[0])) if cell]
    if rows[0] == 0 and top == [str(number) for number in range(len(top))]:
        keep[0] = False
    # Some programs first say how many rows and columns follow.
    if len(rows) > 5 and top == [str(len(rows) - 1), str(len(top))]:
        keep[0] = False
    return keep


def _continues(grid: Grid, last: Block, block: Block) -> bool:
    """Whether the text before `block` is only a comment, a spoilt row or a repeated header."""
    if block.header and block.header != last.header:
        return False
    if not set(block.filled) <= set(last.filled) and not set(block.filled) >= set(last.filled):
        return False
    titles = [row for row in block.above if not block.header or row not in block.header.rows]
    if any(has_temperature(grid.text(row)) for row in titles):
        return False
    # A line such as "Points, 25, 1" is followed by the table, and is not its first row.
    if not last.header and len(last.parts) == 1 and len(last.parts[0]) < LEAST_ROWS:
        return last.filled == block.filled and grid.kinds[last.parts[0]].max() != Kind.TEXT
    if len(block.parts[0]) < 5 or (
        all((grid.kinds[row, last.filled] == Kind.NUMBER).any() for row in titles)
        and not block.header
    ):
        return (
            len(block.parts[0]) >= 5
            or not (grid.kinds[block.parts[0], last.filled[:1] or 0] == Kind.TEXT).any()
        )
    return not _covers_same_range(grid, last, block)


def _covers_same_range(grid: Grid, last: Block, block: Block) -> bool:
    """Whether two blocks are each a sweep of their own, and not two parts of one."""
    before, after = (
        grid.values[rows][:, block.filled] for rows in (last.parts[-1], block.parts[0])
    )
    lows = [np.fmin.reduce(values) for values in (before, after)]
    highs = [np.fmax.reduce(values) for values in (before, after)]
    shared = np.minimum(*highs) - np.maximum(*lows)
    whole = np.maximum(*highs) - np.minimum(*lows)
    return len(before) >= 5 and bool(np.any(shared > 0.5 * whole))


def _as_text(block: Block) -> list[int]:
    return sorted([*block.above, *block.skipped, *block.rows.tolist()])


def _ends(rows: Indices | list[int]) -> list[int]:
    if len(rows) > 2 * _REMARKS_KEPT:
        rows = [*rows[:_REMARKS_KEPT], *rows[-_REMARKS_KEPT:]]
    return [int(row) for row in rows]
