"""Reads one cell: a number, however it is spelt, perhaps with a unit."""

import math
import re
from enum import IntEnum
from typing import NamedTuple

from thermiv.readers.units import PREFIXES, Quantity, Unit, parse_unit, plain

Cell = str | float


class Kind(IntEnum):
    EMPTY = 0
    NUMBER = 1
    # Stands in for a number, as "NaN" and "overflow" do.
    MARK = 2
    TEXT = 3


class Parsed(NamedTuple):
    """Text has a value if it means yes (1), no (0) or `HELD`, and a unit if it spells one."""

    kind: Kind
    value: float = math.nan
    unit: Unit | None = None


_EMPTY, _TEXT = Parsed(Kind.EMPTY), Parsed(Kind.TEXT)
# The value of a word that says, in a column of states, that the source was at its limit.
HELD = 2.0
_LONGEST_NUMBER = 64
_UNCERTAINTY = re.compile(r"(?<=\d) ?(?:±|\+/-) ?[\d.,]+(?:[eE][-+]?\d+)?")
_MISSING = re.compile(
    r"[-+]?nan|n/?a|n\.a\.|null|none|-{1,3}|\?|#[a-z/0]+[!?]?|-?1\.#(?:ind|qnan)\d*"
)
_OVERFLOW = re.compile(
    r"[-+]?(?:inf(?:inity)?|∞|1\.#inf\d*|over(?:flow|load|range)?|ovr?fl?w?|o\.?l\.?)"
)
_WORDS = dict.fromkeys(("t", "true", "yes", "y", "wahr", "ja", "vrai", "oui"), 1.0)
_WORDS |= dict.fromkeys(("f", "false", "no", "n", "falsch", "nein", "faux", "non"), 0.0)
_WORDS |= dict.fromkeys(("c", "cmpl", "compliance", "in compliance", "limit", "limited"), HELD)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d*)?(?!\d)|[.,]?\d[\d.,]*)"
    # "2.5e+04e-6" is a number of microamperes with its prefix typed as a second exponent.
    r"(?:e(?P<first>[-+]?\d+)(?=e[-+]?\d))?"
    r"(?: ?[eEdD](?P<e>[-+]?\d+)| ?[x×*·] ?10(?:\^|\*\*|(?=-))\(?(?P<ten>[-+]?\d+)\)?)?"
    r" ?(?P<rest>[^\d\s].*)?"
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}


def parse_cell(cell: Cell, grouping: str = "") -> Parsed:
    """`grouping` is the mark, if any, that makes "1,234" a thousand and more."""
    if not isinstance(cell, str):
        return Parsed(Kind.MARK if math.isnan(cell) else Kind.NUMBER, cell)
    # Spreadsheets guard a number with a leading apostrophe, or as ="1.5".
    text = plain(cell).strip().lstrip("=").strip("\"' ")
    if not text:
        return _EMPTY
    if len(text) > _LONGEST_NUMBER:
        return _TEXT
    if "±" in text or "+/-" in text:
        text = _UNCERTAINTY.sub("", text)
    if text[-1] in ")-" and (negative := re.fullmatch(r"\(([\d.,eE+-]+)\)|([\d.,]+)-", text)):
        text = f"-{negative[1] or negative[2]}"
    if (match := _NUMBER.fullmatch(text)) and (number := _number(match, grouping)):
        return number
    lower = text.lower()
    if _MISSING.fullmatch(lower):
        return Parsed(Kind.MARK, unit=parse_unit(text) if text == "nA" else None)
    if _OVERFLOW.fullmatch(lower):
        return Parsed(Kind.MARK, math.inf)
    if text[0].isdigit():
        return _TEXT
    return Parsed(Kind.TEXT, _WORDS.get(lower, math.nan), parse_unit(text))


def decimal_mark(cell: Cell) -> str:
    """The cell's decimal mark if it has one, after "?" if that might group thousands."""
    match = isinstance(cell, str) and _NUMBER.fullmatch(plain(cell).strip(" \"'")[:_LONGEST_NUMBER])
    if not match or not _number(match, "") or not (marks := re.findall("[.,]", match["digits"])):
        return ""
    if _GROUPED[marks[-1]].fullmatch(match["digits"]) and not match["e"]:
        return f"?{marks[-1]}"
    return str(marks[-1])


def _number(match: re.Match[str], grouping: str) -> Parsed | None:
    exponent = match["e"] or match["ten"]
    if match["first"]:
        exponent = str(int(match["first"]) + int(exponent or 0))
    digits = re.sub("[ '’]", "", match["digits"])
    if "." in digits and "," in digits:
        cut = max(digits.rfind("."), digits.rfind(","))
        mark = "," if digits[cut] == "." else "."
        if not _GROUPED[mark].fullmatch(digits[:cut]):
            return None
        digits = digits.replace(mark, "")
    elif grouping and not exponent and _GROUPED[grouping].fullmatch(digits):
        digits = digits.replace(grouping, "")
    try:
        value = float(f"{match['sign']}{digits.replace(',', '.')}e{exponent or 0}")
    except ValueError:
        return None
    rest = match["rest"]
    if not rest:
        return Parsed(Kind.NUMBER, value)
    if factor := PREFIXES.get(rest.replace("u", "µ").replace("μ", "µ")):
        return Parsed(Kind.NUMBER, value * factor)
    # Keithley's electrometers put N, for a normal reading, before the unit.
    unit = parse_unit(rest[1:] if rest in ("NADC", "NVDC") else rest)
    if unit is None:
        return None
    return Parsed(Kind.NUMBER, value, None if unit.quantity is Quantity.OTHER else unit)
