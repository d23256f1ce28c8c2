"""The points that a file itself marks as held at a limit."""

import re

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import PointFlag
from thermiv.readers.meaning.columns import Candidate, is_keithley2400
from thermiv.readers.protocol import Table

_COMPLIANCE_COLUMN = re.compile(r"(?i)complian|cmpl|source limit|in.?limit|limited")
# In a 2400's status word: at the limit that was set, and at the limit of the range.
_COMPLIANCE_BITS = 1 << 3 | 1 << 16


def marked(table: Table, columns: list[Candidate]) -> NDArray[np.uint8]:
    """The flags that hold for a whole row."""
    held = np.zeros(len(columns[0].values), dtype=bool)
    for column in columns:
        if _COMPLIANCE_COLUMN.search(column.name) and set(np.unique(column.usable)) == {0, 1}:
            held |= column.values == 1
    if is_keithley2400(columns):
        status = np.clip(np.nan_to_num(columns[4].values), 0, 2**24).astype(int)
        held |= status & _COMPLIANCE_BITS > 0
    flags = held * np.uint8(PointFlag.COMPLIANCE)
    return flags if table.point_flags is None else flags | np.asarray(table.point_flags, np.uint8)


def at_limit(table: Table, column: Candidate) -> NDArray[np.uint8]:
    """The flags for readings at a column's stated limit. One that they pass was not in force."""
    limit = table.columns[column.number - 1].limit
    if not limit or np.abs(column.usable).max(initial=0) > 1.05 * limit:
        return np.zeros(len(column.values), dtype=np.uint8)
    size = np.abs(column.values)
    return ((size >= 0.995 * limit) & (size <= 1.05 * limit)) * np.uint8(PointFlag.COMPLIANCE)
