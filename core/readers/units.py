"""Units as people write them."""

import math
import re
import unicodedata
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from thermiv.constants import ZERO_CELSIUS_K
from thermiv.errors import InputError


class Quantity(Enum):
    VOLTAGE = "voltage"
    CURRENT = "current"
    DENSITY = "current density"
    TEMPERATURE = "temperature"
    OTHER = "other"


class Unit(NamedTuple):
    """A value in SI units is `value * factor + offset`."""

    quantity: Quantity
    symbol: str
    factor: float = 1.0
    offset: float = 0.0


KELVIN = Unit(Quantity.TEMPERATURE, "K")
CELSIUS = Unit(Quantity.TEMPERATURE, "°C", 1.0, ZERO_CELSIUS_K)
FAHRENHEIT = Unit(Quantity.TEMPERATURE, "°F", 5 / 9, ZERO_CELSIUS_K - 32 * 5 / 9)

NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_SPELT = {"kilo": "k", "milli": "m", "mili": "m", "micro": "µ", "mikro": "µ", "nano": "n"}
_SPELT |= {"pico": "p", "femto": "f", "u": "µ", "μ": "µ", "мк": "µ", "м": "m", "н": "n"}
_METRES = {"": 1.0, "c": 1e-2, "m": 1e-3, "u": 1e-6, "μ": 1e-6}

# Matched in lower case: no diode sees megavolts, so "MV" can only be shouted millivolts.
_ELECTRIC = re.compile(
    r"(?:[x×*]?(?:10\^?|1e)\(?(?P<power>[-+]?\d\d?)\)?[x×*]?)?"
    rf"(?P<prefix>{'|'.join(_SPELT)}|[kmnpf]?)"
    r"(?:(?P<volt>v|volts?|voltios?|в)|a|amps?|amp[eè]res?|amperios?|а)(?:dc)?"
    r"(?:(?:/|per|[.·⋅*])?(?:(?P<length>[cmuμ]?)m\^?\(?-?2\)?|sq\.?(?P<square>[cm]?)m))?"
)
_DEGREES = r"(?:°|o|deg(?:rees?)?\.?|grad(?:os)?)"
_TEMPERATURES = {
    rf"{_DEGREES}?(?:k|kelvins?|к)": KELVIN,
    rf"{_DEGREES}?(?:c|celsius|centigrade|с)|[?\ufffd]c": CELSIUS,
    rf"{_DEGREES}f|{_DEGREES}?fahrenheit": FAHRENHEIT,
}
_OTHER = re.compile(
    r"[kmuμnpf]?(?:s|secs?|seconds?|ω|ohms?|w|watts?|f|hz)(?:dc)?(?:[/·*]?[cm]?m\^?-?2)?"
    r"|min|h|%|lux|lx|suns?|[cmuμn]?m\^?2?|db|ev|m?bar|torr|mode.+|[muμ]?v/(?:s|k|dec|[cmuμ]?m)|[muμ]?a/[vwk]"
)


def plain(text: str) -> str:
    """One spelling for each of µ, °, ², minus and space."""
    if text.isascii():
        return text
    # "Â" is what remains when UTF-8 has been taken for a Windows code page and saved again.
    text = re.sub("Â(?=[µ°²])", "", text).replace("Î¼", "µ")
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text))
    return re.sub("[\u200b-\u200f\u2060\ufeff]", "", re.sub("[−–—‐‑]", "-", text))


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, with or without brackets around it."""
    text = re.sub(r"^(?:in |en |/)|[\s_]", "", plain(text).strip().strip("()[]{}<>"))
    if text in ("Pa", "kPa", "hPa"):
        return Unit(Quantity.OTHER, text)
    lower = text.lower()
    if match := _ELECTRIC.fullmatch(lower):
        return _electric(match)
    for pattern, unit in _TEMPERATURES.items():
        if re.fullmatch(pattern, lower):
            return unit
    return Unit(Quantity.OTHER, text) if _OTHER.fullmatch(lower) else None


def _electric(match: re.Match[str]) -> Unit | None:
    prefix = _SPELT.get(match["prefix"], match["prefix"])
    factor = PREFIXES[prefix] * 10.0 ** int(match["power"] or 0)
    symbol = (f"1e{match['power']} " if match["power"] else "") + prefix
    length = match["length"] if match["square"] is None else match["square"]
    if match["volt"]:
        return Unit(Quantity.VOLTAGE, f"{symbol}V", factor) if length is None else None
    if length is None:
        return Unit(Quantity.CURRENT, f"{symbol}A", factor)
    return Unit(Quantity.DENSITY, f"{symbol}A/{length}m²", factor / _METRES[length] ** 2)


def square_metres(unit: str) -> float | None:
    """How many m² one `unit` is."""
    match = re.fullmatch(r"([cmuμ]?)m\^?2|sq\.?([cm]?)m", plain(unit).lower().replace(" ", ""))
    return _METRES[match[1] or match[2] or ""] ** 2 if match else None


def parse_temperature(text: str) -> float:
    """Kelvin from "27C", "27 °C", "300K" or "80 °F". A bare number is refused as ambiguous."""
    value, rest = _number_and_rest(text)
    unit = FAHRENHEIT if rest == "F" else parse_unit(rest)
    if math.isnan(value) or unit is None or unit.quantity is not Quantity.TEMPERATURE:
        raise InputError(f"'{text}' is not a temperature with its unit; write it as 27C or 300K.")
    kelvin = value * unit.factor + unit.offset
    if not 0 < kelvin < math.inf:
        raise InputError(f"'{text}' is no possible temperature; give one above absolute zero.")
    return kelvin


def parse_area(text: str) -> float:
    """Square metres from "0.5cm2" or "12 mm²". A bare number is refused as ambiguous."""
    value, rest = _number_and_rest(text)
    area = value * (square_metres(rest) or math.nan)
    if not 0 < area < math.inf:
        raise InputError(f"'{text}' is not an area with its unit; write it as 0.5cm2 or 12mm2.")
    return area


def parse_resistance(text: str) -> float:
    """Ohms from "1000", "1k", "4k7" or "2.2 MΩ"."""
    value, rest = _number_and_rest(re.sub(r"^(\d+)([kKMR])(\d+)$", r"\1.\3\2", text.strip()))
    prefix = re.sub(r"(?i)\s*(?:ohms?|Ω|R)$", "", rest)
    ohms = value * {"": 1, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}.get(prefix, math.nan)
    if not 0 < ohms < math.inf:
        raise InputError(f"'{text}' is not a resistance; write it as 1000, 1k or 4.7kohm.")
    return ohms


def _number_and_rest(text: str) -> tuple[float, str]:
    match = re.fullmatch(rf"({NUMBER})\s*(.*)", plain(text).strip())
    # "1,000" is one or a thousand, depending on who typed it.
    if not match or re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[1]):
        return math.nan, ""
    return float(match[1].replace(",", ".")), match[2]
