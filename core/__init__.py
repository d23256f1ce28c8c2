"""Temperature-stepped I-V measurement and parameter extraction for diodes and solar cells."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from thermiv.curve import Curve, PointFlag
    from thermiv.errors import InputError, InstrumentError, ThermivError
    from thermiv.extraction import extract
    from thermiv.readers import read
    from thermiv.result import Result, Value
    from thermiv.runfile import Run, open_run

__all__ = [
    "Curve",
    "InputError",
    "InstrumentError",
    "PointFlag",
    "Result",
    "Run",
    "ThermivError",
    "Value",
    "extract",
    "open_run",
    "read",
]

# Names load on first use, so that `thermiv --help` and the helper processes stay light.
_MODULE_OF = {
    "Curve": "curve",
    "InputError": "errors",
    "InstrumentError": "errors",
    "PointFlag": "curve",
    "Result": "result",
    "Run": "runfile",
    "ThermivError": "errors",
    "Value": "result",
    "extract": "extraction",
    "open_run": "runfile",
    "read": "readers",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("thermiv")
    if name == "model":
        return import_module("thermiv.model")
    if name in _MODULE_OF:
        return getattr(import_module(f"thermiv.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module 'thermiv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "model"]
