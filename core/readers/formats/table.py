"""Any text that holds a table: CSV, tabs, aligned columns, or a page typed by hand."""

import re

from thermiv.readers.layout.logs import as_table
from thermiv.readers.layout.tables import find_tables
from thermiv.readers.protocol import File, Table

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_table(file: File) -> list[Table] | None:
    head = file.head_text.rstrip("\0")
    if len(_CONTROL_CHARACTERS.findall(head)) > len(head) / 50 or head.startswith("%PDF"):
        return None
    # The lines of JSON and of markup can look like rows, but their columns mean something else.
    if re.match(r'\s*(?:\{\s*"|\[\s*[\[{]|<[?!]|<html)', head):
        return None
    return find_tables(as_table(file.lines), decimal=file.decimal) or None
