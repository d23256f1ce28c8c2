"""Plugin options as the command line gives them."""

import re
import tomllib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from thermiv import extraction, registry
from thermiv.errors import InputError

# Each method's keyword options, by the method's name.
Options = Mapping[str, Mapping[str, Any]]

EVERY_METHOD = "all"

_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")


def parse_options(texts: Iterable[str], methods: Sequence[str] = ()) -> Options:
    """From "METHOD.NAME=VALUE", or "NAME=VALUE" where there is one method.

    A value is read as in a campaign file, and a word needs no quotes.
    """
    options: dict[str, dict[str, Any]] = {}
    only = methods[0] if len(methods) == 1 and methods[0] != EVERY_METHOD else ""
    for text in texts:
        key, _, value = text.partition("=")
        method, _, name = key.strip().rpartition(".")
        if not ((method or only) and name and value.strip()):
            raise InputError(
                f"--option cannot be '{text}'; write METHOD.NAME=VALUE, as in diode.tolerance=0.01."
            )
        options.setdefault(method or only, {})[name] = _value(value.strip())
    for method, given in options.items():
        extraction.check_options(method, registry.load(extraction.group_of(method), method), given)
    return options


def split_methods(methods: Iterable[str]) -> tuple[list[str], list[str]]:
    """The sweep plugins and the run plugins among these names."""
    groups = {method: extraction.group_of(method) for method in methods}
    return (
        [method for method in groups if groups[method] == registry.SWEEP_PLUGINS],
        [method for method in groups if groups[method] == registry.RUN_PLUGINS],
    )


def unused_options(options: Options, applied: Collection[str]) -> list[str]:
    """A sentence for each method that was given options and then not applied."""
    return [
        f"--option names '{method}', which was not applied; add --method {method}."
        for method in options
        if method not in applied
    ]


def _value(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    # A list of numbers needs no brackets, unless its one comma could be a decimal mark.
    if re.fullmatch(r"[-+\d.eE ]+(?:,[-+\d.eE ]+)+", text) and not _DECIMAL_COMMA.fullmatch(text):
        text = f"[{text}]"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text
