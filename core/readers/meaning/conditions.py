"""Finds the temperature in titles, headers and file names."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from thermiv.errors import InputError
from thermiv.readers.meaning.names import TEMPERATURE_WORD, meaning_of
from thermiv.readers.meaning.stated import further_values
from thermiv.readers.units import (
    CELSIUS,
    FAHRENHEIT,
    KELVIN,
    NUMBER,
    Quantity,
    Unit,
    parse_unit,
    plain,
)

_LONGEST_REMARK = 300
_SCALE = (
    r"(?:(?:°|deg(?:rees?)?|grad)[ _.]?)?(?:celsius|kelvin|fahrenheit|[CKFСК])(?![^\W\d_])|[o?]C\b"
)
_JOIN = r"[\s:=;,|~≈.\"']*?"
_NAMED = re.compile(
    rf"(?:{TEMPERATURE_WORD.replace('temp(', 't[eé]mp(').replace('erat', '[eé]rat')}"
    r"|(?<![^\W_])(?-i:T)(?:_?(?:cell|set|meas|sample|dut|stage|chuck|amb|j|c))?"
    r"(?=\s*[=:(\[\t]|[ _]?/?\s?°?[CK]\b|\s+-?\d))(?:(?![^\W\d_])|(?=(?-i:[CK])\b))"
    rf"(?P<between>(?:[^\d\-+:=\t]|-(?=[a-z])){{0,30}}?){_JOIN}(?<![^\W_])(?P<value>{NUMBER})"
    rf"(?![\d:/]|\.\d|-\d)(?:\s*(?:±|\+/?-)\s*[\d.,]+)?\s*[(\[]?(?P<unit>{_SCALE})?"
    r"(?P<foreign>\s?(?:m?s|min|h|m?V|[mμu]?A|%)\b|/)?",
    re.I,
)
_BARE = re.compile(
    rf"(?:(?<![\w.,±/])|(?<=_)(?=-))({NUMBER})\s?((?:°|deg) ?[CKF]|[CK])(?![\w/]| ?(?i:ohm|Ω|res))"
)
_NOT_THE_DEVICE = re.compile(
    r"coef|toler|nominal|step(?! info)|range|limit|colou?r|rate|anneal|growth|deposit"
    r"|sensor\s*(?:id|no|type)"
    r"|offset|delta|Δ|stabil|channel|\bm(?:ax|in)(?:imum)?\b|\bref|storage|points|bak(?:e|ing)|sinter",
    re.I,
)
# What makes "100K" a resistor, and "12C" a name.
_NO_DEGREES = re.compile(
    r"(?i:resist|widerstand|ohm|load|\bR\w{0,2} ?[=:]).*K$"
    r"|(?i:sample|wafer|lot|batch|die|room|lab|no|id)\W{1,3}\d+C$"
)
_SECOND_BEST = re.compile(r"amb|room|raum|umgebung|sink|set|soll|target", re.I)
_IN_FILE_NAME = re.compile(
    r"(?:(?<![A-Za-z\d.])(?:(?P<minus>-|m|n|neg|minus)|p|plus)?|(?<=[a-z]{3})"
    r"|(?<=[IJij][Vv])|(?<=^[VUIJ])|(?<=T)(?<![A-UW-Z]T)(?P<dash>-)?)"
    r"(?P<value>\d{1,3}(?:[.,p]\d{1,2})?)[ _]?(?:°|deg|o)?(?P<unit>[CKck])(?![A-Za-z\d])"
)
_NAMED_IN_FILE_NAME = re.compile(
    r"(?<![A-Za-z])(?:T ?=|(?i:temp(?:erature)?)[ _=]?)(-?\d{1,3}(?:\.\d+)?)(?![^\W_]|\.\d)"
)
_PROCESS_OR_RESISTOR = re.compile(
    r"(?i)(?:anneal(?:ed)?|baked?|rta|sinter(?:ed)?|grown|growth)[ _-]?\d+ ?°?[CK]"
    r"|\d+[CK][ _-]?(?:anneal|ohm|Ω|resistor)"
)
_SAME_K = 2.0


class Stated(NamedTuple):
    """A temperature as a file gives it, perhaps with no unit."""

    value: float
    unit: Unit | None
    source: str


def temperatures_in(remark: str) -> Iterator[tuple[int, float, Unit | None]]:
    """Each temperature in a line, after how surely it is the device's (higher is surer)."""
    remark = plain(remark[:_LONGEST_REMARK])
    # An aside, as in "temperature (set: 22) (°C): 23", is not the value.
    remark = re.sub(r"\([^()]*\d[^()]*\)(?=.*[:=\t]\s*-?\d)", "", remark)
    named = False
    for match in _NAMED.finditer(remark):
        named = True
        label = re.split(r"[\d,;]", remark[: match.start()])[-1][-20:] + match[0]
        if match["foreign"] or _NOT_THE_DEVICE.search(label):
            continue
        before = re.search(rf"(?<![^\W_])(?:{_SCALE})", match["between"], re.I)
        unit = _scale(match["unit"] or (before[0] if before else ""))
        # With no unit, only a number that directly follows the word is to be trusted.
        if unit or not re.search(r"[^\W_]", re.sub(r"(?i)set\w*|value", "", match["between"])):
            for value in [_float(match["value"]), *further_values(remark[match.end("value") :])]:
                yield 1 if _SECOND_BEST.search(label) else 2, value, unit
    for clause in [] if named else re.split(r"[,;] |\d ?\w?[VA]\t", remark):
        for match in [] if _NOT_THE_DEVICE.search(clause) else _BARE.finditer(clause):
            value, scale = _float(match[1]), match[2]
            doubted = _NO_DEGREES.search(clause[: match.end()]) or not _plausible(value, scale)
            if scale not in ("K", "C") or not doubted:
                yield 0, value, _scale(scale)


def has_temperature(remark: str) -> bool:
    return any(temperatures_in(remark))


def temperature_in_remarks(remarks: Iterable[str], source: str) -> Stated | None:
    found = [each for remark in remarks for each in temperatures_in(remark)]
    if not found:
        return None
    surest = max(sureness for sureness, _, _ in found)
    stated = [Stated(value, unit, source) for sureness, value, unit in found if sureness == surest]
    stated = [each for each in stated if each.unit] or stated
    values = [s.value * s.unit.factor + s.unit.offset if s.unit else s.value for s in stated]
    if max(values) - min(values) <= _SAME_K:
        return stated[0]
    listed = " and ".join(
        f"{s.value:g} {s.unit.symbol if s.unit else ''}".strip() for s in stated[:4]
    )
    raise InputError(f"{source} gives the temperatures {listed}; choose one with --temperature.")


def temperature_in_name(name: str, source: str) -> Stated | None:
    """The temperature in a name such as "diode_-40C" or "I_300K", if it holds exactly one."""
    found = set()
    name = _PROCESS_OR_RESISTOR.sub("_", plain(name[:_LONGEST_REMARK]))
    for match in _IN_FILE_NAME.finditer(name):
        value, scale = _float(match["value"].replace("p", ".")), match["unit"]
        # "25_5C" could be 25.5 °C or run 25 at 5 °C.
        unclear = len(match["value"]) == 1 and re.search(r"\d\d_$", name[: match.start()])
        value = -value if match["minus"] or match["dash"] else value
        if _plausible(value, scale) and not unclear:
            found.add(Stated(value, _scale(scale), source))
    found = found or {Stated(float(n), None, source) for n in _NAMED_IN_FILE_NAME.findall(name)}
    return found.pop() if len(found) == 1 else None


def scale_of(values: Sequence[float], in_file_name: Stated | None) -> Unit:
    """Kelvin or Celsius, for the temperatures of one file that come with no unit."""
    if in_file_name and in_file_name.unit and abs(values[0] - in_file_name.value) <= _SAME_K:
        return in_file_name.unit
    low, high = min(values), max(values)
    if high > 200 and low > 0 and (low > 60 or high > 260):
        return KELVIN
    # 77 and 4.2 are the boiling points of nitrogen and helium.
    if low <= 0 or ((high < 100 or low < 60) and high <= 200 and low not in (77, 4.2)):
        return CELSIUS
    raise InputError(
        f"the temperature {high:g} has no unit, and could be K or °C; say which with "
        "--temperature-unit."
    )


def temperature_in_column_name(name: str) -> Stated | None:
    source = "the column's name"
    if meaning_of(name).quantity is Quantity.OTHER:
        return None
    # Beside a current or a voltage, even "10K" is a temperature.
    cold = re.search(r"(?<![\d.,])(\d{1,2}(?:\.\d+)?) ?K\b", name)
    return (
        temperature_in_remarks([name], source)
        or temperature_in_name(name, source)
        or (Stated(float(cold[1]), KELVIN, source) if cold else None)
    )


def _plausible(value: float, scale: str) -> bool:
    low, high = {"K": (50, 800), "k": (200, 450)}.get(scale, (-200, 300))
    return low <= value <= high


def _scale(text: str) -> Unit | None:
    return FAHRENHEIT if text.upper() == "F" else parse_unit(text)


def _float(text: str) -> float:
    return float(text.replace(",", "."))
