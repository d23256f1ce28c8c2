"""Gathers the text above, below and beside each block, where its conditions are stated."""

from itertools import pairwise

import numpy as np

from thermiv.readers.layout.blocks import Block
from thermiv.readers.layout.cells import Kind
from thermiv.readers.layout.grid import Grid, Indices
from thermiv.readers.meaning.conditions import has_temperature
from thermiv.readers.meaning.names import meaning_of
from thermiv.readers.meaning.stated import areas_in

_SIDE_NOTE_ROWS = 60


def around(grid: Grid, blocks: list[Block], below: list[int]) -> list[list[str]]:
    """The lines above and below that belong to each block."""
    gaps = [
        _lines(grid, [row for row in b.above if not b.header or row not in b.header.rows])
        for b in blocks
    ]
    footer = _lines(grid, below)
    if len(blocks) <= 1:
        return [footer + gap for gap in gaps]
    stated = [[line for line in gap if has_temperature(line)] for gap in (*gaps, footer)]
    if any(stated[1:-1]):
        # Each block has a temperature of its own: above it, or else below.
        own = stated[1:] if not stated[0] and stated[-1] else stated[:-1]
        own[0] = own[0][-len(own[1]) :] if own[1] else own[0]
        # A title holds until the next, as over a dark and a lit sweep.
        for index in range(1, len(own)):
            own[index] = own[index] or own[index - 1]
        *gaps, footer = ([s for s in gap if not has_temperature(s)] for gap in (*gaps, footer))
    else:
        own = [[] for _ in blocks]
    common = gaps[0] + footer
    but_area = [line for line in common if not areas_in([line])]
    titles = [[], *gaps[1:]]
    return [
        title + (but_area if areas_in(title) else common) + lines
        for title, lines in zip(titles, own, strict=True)
    ]


def _lines(grid: Grid, rows: list[int]) -> list[str]:
    """The rows as text, and each number that stands under a label together with that label."""
    lines = [grid.text(row) for row in rows]
    for upper, lower in pairwise(rows):
        labelled = (grid.kinds[upper] == Kind.TEXT) & (grid.kinds[lower] == Kind.NUMBER)
        if lower != upper + 1 or not labelled.any() or Kind.NUMBER in grid.kinds[upper]:
            continue
        labels, values = grid.cells(upper), grid.cells(lower)
        # Two cells to a line are a list of settings, unless both are numbers.
        if len(labels) == len(values) and (sum(map(bool, labels)) > 2 or labelled[0]):
            pairs = zip(labels, values, labelled, strict=False)
            lines += [f"{label}\t{value}" for label, value, is_pair in pairs if is_pair]
    return lines


def beside(grid: Grid, block: Block, rows: Indices, names: list[str]) -> list[str]:
    """Text beside the table, with each label before its value."""
    meanings = [meaning_of(name) for name in names]
    known = sum(meaning.electric for meaning in meanings) >= 2
    aside = [
        column
        for column, meaning in enumerate(meanings)
        if column not in block.filled or (known and meaning.quantity is None)
    ]
    some = np.array([*(block.header.rows if block.header else []), *rows[:_SIDE_NOTE_ROWS]])
    notes = []
    for row in some[(grid.kinds[some][:, aside] == Kind.TEXT).any(axis=1)].tolist():
        cells = grid.cells(row)
        found = [c for c in aside if c < len(cells) and cells[c]]
        if row < rows[0] and Kind.NUMBER not in grid.kinds[row, found]:
            continue
        if len(found) == 2 and grid.kinds[row, found[0]] == Kind.NUMBER:
            found.reverse()
        # Curves side by side may each have their list of settings.
        words = [cells[c] for c in found]
        starts = [n for n, word in enumerate(words) if word == words[0]]
        notes += ["\t".join(words[a:b]) for a, b in pairwise([*starts, len(words)])]
    # An area may have a column to itself.
    for column in block.filled:
        if areas_in([f"{names[column]}\t1"]):
            values = np.unique(grid.values[rows, column])[:3]
            notes += [f"{names[column]}\t{value}" for value in values]
    return list(dict.fromkeys(notes))
