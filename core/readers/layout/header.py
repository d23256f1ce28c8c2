"""Finds a table's names and units in the rows above it."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from thermiv.errors import InputError
from thermiv.readers.layout.cells import Kind, parse_cell
from thermiv.readers.layout.dialect import SPACES, split
from thermiv.readers.layout.grid import Grid
from thermiv.readers.meaning.conditions import has_temperature
from thermiv.readers.meaning.names import meaning_of
from thermiv.readers.units import Quantity, parse_unit

_ROWS_SEARCHED = 5
_COMMENT_MARK = re.compile(r"^\s*(?:[#%!*]+|//)\s*(?:(?i:columns?|fields)\s*:\s*)?")


@dataclass
class Header:
    names: list[str]
    units: list[str]
    rows: list[int] = field(default_factory=list, compare=False)
    titles: dict[int, str] = field(default_factory=dict, compare=False)


def find_header(grid: Grid, above: list[int], first: int, filled: list[int]) -> Header | None:
    """The header among the rows `above` a table that begins at `first` and fills these columns."""
    rows = {row: _aligned(grid, row, first, filled) for row in above[-_ROWS_SEARCHED:]}
    named = [row for row, cells in rows.items() if _may_name([cells[c] for c in filled])]
    if not named:
        return None

    def merit(row: int) -> tuple[int, bool, int]:
        cells = [rows[row][column] for column in filled]
        known = sum(meaning_of(cell).electric for cell in cells)
        return min(known, 2), not _all_units(cells), row

    best = max(named, key=merit)
    # "Step: T = 50 C" only titles the readings, even if it has as many words as they have columns.
    if not merit(best)[0] and len(filled) == 2 and has_temperature(grid.text(best)):
        return None
    # Whatever a row of units belongs to stands just above it.
    if _all_units([rows[best][c] for c in filled]) and (upper := [r for r in named if r < best]):
        cells = [rows[upper[-1]][column] for column in filled]
        best = upper[-1] if upper[-1] == best - 1 and all(cells) else best
    header = Header(rows[best], [""] * len(rows[best]), [best])
    for row, cells in rows.items():
        if row != best:
            _add(header, row, cells, filled)
    if best - 1 in rows and best - 1 not in header.rows:
        header.titles = _group_titles(rows[best - 1], header.names)
    _refuse_split_decimals(grid, header, first, filled)
    return header


def _group_titles(cells: list[str], names: list[str]) -> dict[int, str]:
    """By column, titles such as "Pixel 1" that each stand over the same names."""
    places = [index for index, cell in enumerate(cells) if cell]
    if len(places) < 2 or len({names[place] for place in places}) > 1:
        return {}
    return {c: cells[a] for a, b in pairwise([*places, len(names)]) for c in range(a, b)}


def _add(header: Header, row: int, cells: list[str], filled: list[int]) -> None:
    """Take what a further row says of each column: its unit, or its curve's temperature."""
    own = [cells[column] for column in filled]
    below = row > header.rows[0]
    if below and _all_units(own):
        header.units = [cell if parse_unit(cell) else "" for cell in cells]
    elif below and sum(meaning_of(cell).unit is not None for cell in own) >= 2:
        header.units = [m.unit.symbol if (m := meaning_of(cell)).unit else "" for cell in cells]
    elif len(filled) > 2 and (titles := _temperature_titles(cells, header.names)):
        titles = _spread(titles, header.names)
        header.names = [f"{n} {t}".strip() for n, t in zip(header.names, titles, strict=True)]
    else:
        return
    header.rows.append(row)


def _temperature_titles(cells: list[str], names: list[str]) -> list[str] | None:
    cells, unit = list(cells), None
    for index, cell in enumerate(cells):
        # In "T (K), 300, 310", the label and its unit hold for the numbers after them.
        if parse_cell(cell).kind is Kind.NUMBER and unit is not None:
            cells[index] = f"T={cell} {unit}"
        elif cell and not has_temperature(cell):
            label = meaning_of(cell)
            is_label = label.quantity is Quantity.TEMPERATURE
            unit = (label.unit.symbol if label.unit else "") if is_label else None
    titles = [c if has_temperature(c) or re.fullmatch(r"[\d.]+ ?K", c) else "" for c in cells]
    places = [index for index, title in enumerate(titles) if title]
    if len(places) < 2:
        return None
    # One to a column, but short of the last curve: this row belongs to another table.
    short = places[1] - places[0] == 1 and any(
        meaning_of(name).quantity is Quantity.VOLTAGE for name in names[places[-1] + 1 :]
    )
    return None if short else titles


def _spread(titles: list[str], names: list[str]) -> list[str]:
    """Each title over all the columns of its group, which begins where the names repeat."""
    places = [index for index, title in enumerate(titles) if title]
    first, width = places[0], places[1] - places[0]
    shift = 0
    while shift < min(first, width - 1):
        name = names[first - shift - 1]
        if not name or name != names[first - shift - 1 + width]:
            break
        shift += 1
    spread = [""] * len(titles)
    for place, end in pairwise([*places, places[-1] + width]):
        for index in range(place - shift, min(end - shift, len(titles))):
            # A column of temperatures, or of other things, speaks for itself.
            if index == place or meaning_of(names[index]).electric:
                spread[index] = titles[place]
    return spread


def _may_name(cells: list[str]) -> bool:
    if any(cell.endswith("=") for cell in cells) or (
        cells[0].endswith(":") and cells[-1][-1:] != ":"
    ):
        return False
    words = [c for c in cells if parse_cell(c).kind is Kind.TEXT and re.search(r"[^\W\d_]", c)]
    if len(words) >= 2:
        return True
    # "V, 25 °C, 50 °C"
    return len(cells) > 2 and all(cells) and meaning_of(cells[0]).electric


def _all_units(cells: list[str]) -> bool:
    units = [parse_unit(cell) for cell in cells if cell.strip("-[]() ")]
    known = [unit for unit in units if unit]
    electric = any(meaning_of(unit.symbol).electric for unit in known)
    others = [cell for cell in cells if not parse_unit(cell)]
    return (
        electric
        and 2 * len(known) >= len(units)
        and not any(meaning_of(c).electric for c in others)
    )


def _aligned(grid: Grid, row: int, first: int, filled: list[int]) -> list[str]:
    """A row's cells, one for each column of the grid."""
    width = grid.kinds.shape[1]
    cells, line = grid.cells(row), grid.rows[row]
    if isinstance(line, str):
        line = (
            _COMMENT_MARK.sub("", line[:100_000], count=1)
            if line[:2] not in ("#,", "#;", "#\t")
            else line
        )
        cells = [cell.strip() for cell in split(line, grid.separator)]
        wanted = len(grid.cells(first))
        if grid.separator == SPACES or len(cells) == 1:
            cells = _split_loosely(line.strip(), wanted, grid.separator == SPACES)
        elif len(cells) > wanted:
            # "Voltage (V, measured)" was saved without quotes.
            inside = re.split(rf"{re.escape(grid.separator)}(?![^(\[]{{0,40}}[)\]])", line)
            cells = [cell.strip() for cell in inside] if len(inside) == wanted else cells
        # R leaves out the heading of its row numbers.
        if len(cells) == wanted - 1 >= 2 and list(grid.values[first : first + 3, 0]) == [1, 2, 3]:
            cells = ["", *cells]
    cells = [cell.strip("\"' ") for cell in cells]
    return (cells + [""] * width)[:width]


def _split_loosely(line: str, wanted: int, at_spaces: bool) -> list[str]:
    """Split a heading whose names may hold spaces, by the first rule that gives enough of them."""
    patterns = [r"\t+", r"\s*[,;|]\s*", r"\s{2,}", r"(?<=[)\]])\s+(?![(\[])"]
    for pattern in patterns:
        if len(cells := re.split(pattern, line)) == wanted:
            return cells
    words = split(line, SPACES)
    cells = []
    for word in words:
        follows = word[:1] in "([/" or word in ("in", "en") or parse_unit(word)
        if cells and follows and len(words) > wanted:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    numbered = at_spaces and len(cells) == wanted - 1 and line.startswith('"')
    known = any(meaning_of(cell).electric for cell in cells)
    return cells if (len(cells) == wanted and (at_spaces or known)) or numbered else []


def _refuse_split_decimals(grid: Grid, header: Header, first: int, filled: list[int]) -> None:
    line = grid.rows[first]
    extra = not header.names[filled[-1]] and len(grid.cells(first)) > len(
        grid.cells(header.rows[0])
    )
    if grid.separator == "," and isinstance(line, str) and extra and not re.search(r'[."]', line):
        raise InputError(
            f"line {first + 1} has more cells than the header, as if commas both separate the "
            "cells and mark the decimals; save it with semicolons, tabs or decimal points."
        )
