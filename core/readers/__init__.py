"""Reads I-V curves from files. `protocol` says how to add a format."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from thermiv.readers.layout.tables import find_tables
    from thermiv.readers.meaning.shape import is_lit
    from thermiv.readers.protocol import Column, File, Table
    from thermiv.readers.reading import read
    from thermiv.readers.units import parse_area, parse_resistance, parse_temperature

__all__ = [
    "Column",
    "File",
    "Table",
    "find_tables",
    "is_lit",
    "parse_area",
    "parse_resistance",
    "parse_temperature",
    "read",
]

# Names load on first use, so that `thermiv.readers.text` comes without numpy.
_MODULE_OF = {
    "Column": "protocol",
    "File": "protocol",
    "Table": "protocol",
    "find_tables": "layout.tables",
    "is_lit": "meaning.shape",
    "parse_area": "units",
    "parse_resistance": "units",
    "parse_temperature": "units",
    "read": "reading",
}


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
