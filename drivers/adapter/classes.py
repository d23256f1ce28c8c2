"""Finds a PyMeasure instrument class by name, and what its instrument should call itself."""

import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import pymeasure.instruments

from thermiv.errors import describe, suggest
from thermiv.settings import BadKey

# Classes that serve a family of models, whose name alone would give too narrow a pattern.
_FAMILIES = {
    "Keithley2400": r"24[0-4]\d",
    "Keithley2600": r"26\d\d",
    "LakeShore331": r"MODEL3\d\d",
    "LakeShore3xx": r"MODEL3\d\d",
}


def find_class(name: str) -> Any:
    """By its bare name among PyMeasure's own, or else as "package.module.Class"."""
    module_name, _, class_name = name.rpartition(".")
    if not module_name:
        if name not in _stock_classes():
            advice = suggest(name, _stock_classes())
            if not advice.startswith("did"):
                advice = "name one such as 'Keithley2400', or your own as 'package.module.Class'."
            raise BadKey("class", f"is {name!r}, which PyMeasure does not have; {advice}")
        module_name = _stock_classes()[name]
    try:
        module = import_module(module_name)
    except Exception as error:
        raise BadKey(
            "class", f"cannot be imported ({describe(error)}); install it, or mend its name."
        ) from None
    offered = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, pymeasure.instruments.Instrument)
    }
    if class_name not in offered:
        advice = suggest(class_name, offered) if offered else "name a subclass of Instrument."
        raise BadKey("class", f"is {name!r}, which is no PyMeasure instrument; {advice}")
    return offered[class_name]


def model_pattern(kind: type) -> str:
    """The model number in the name of the stock class that this is or builds on, or else ""."""
    for base in kind.__mro__:
        digits = re.search(r"\d{3,}", base.__name__)
        if base.__module__.startswith("pymeasure.") and (digits or base.__name__ in _FAMILIES):
            return _FAMILIES.get(base.__name__) or (digits[0] if digits else "")
    return ""


@cache
def _stock_classes() -> dict[str, str]:
    """Each class's module, read from the source: importing every vendor would take seconds."""
    root = Path(pymeasure.instruments.__file__).parent
    return {
        name: ".".join(("pymeasure.instruments", *path.relative_to(root).with_suffix("").parts))
        for path in sorted(root.glob("*/**/*.py"))
        for name in re.findall(r"^class ([A-Za-z]\w*)\(", path.read_text(encoding="utf-8"), re.M)
    }
