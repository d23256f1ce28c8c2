"""The results file of a PyMeasure procedure: its parameters as comments, then CSV."""

import re

from thermiv.readers.layout.tables import find_tables
from thermiv.readers.protocol import File, Table

_ESCAPE = re.compile(r"\\(?:x([0-9a-f]{2})|u([0-9a-f]{4}))")


def read_pymeasure(file: File) -> list[Table] | None:
    if not re.match(r"#\s*Procedure: <", file.head_text):
        return None
    lines = [_unescaped(line) if line.startswith("#") else line for line in file.lines]
    return find_tables(lines, decimal=file.decimal) or None


def _unescaped(line: str) -> str:
    """PyMeasure escapes all that is not ASCII in a parameter, the degree sign included."""
    return _ESCAPE.sub(lambda match: chr(int(match[1] or match[2], 16)), line)
