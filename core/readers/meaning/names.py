"""What a column's name says about it."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from thermiv.readers.units import FAHRENHEIT, Quantity, Unit, parse_unit, plain

# Words are compared in lower case and without accents.
TEMPERATURE_WORD = r"temp(?:erat(?:ur[ea]?|uur))?|teplota|lampotila|температура|温度"
_WORDS = {
    Quantity.DENSITY: r".*(?:density|dichte)|densite|densidade?|densita|电流密度",
    Quantity.TEMPERATURE: rf"{TEMPERATURE_WORD}|.+temperatur",
    Quantity.CURRENT: r".*(?:current|strom|stroom)s?|curr?|stromstarke|courant|intensite|corriente"
    r"|intensidade?|corrente|prad|natezenie|proud|virta|aram|strøm|ток|电流|電流|전류",
    Quantity.VOLTAGE: r".*(?:voltage|spannung|spanning)s?|tension|tensione|tensao|voltaje|voltagem"
    r"|potential|potencial|napiecie|napeti|jannite|feszultseg|spenning|spænding|напряжение"
    r"|电压|電圧|전압",
}
_SUBSCRIPT = (
    r"(?:[a-z]{0,2}|meas|measured|mess|set|src|source|out|diode|dut|bias|cell|anode|cathode|fwd"
    r"|rev|dark|light|read|sense|shunt|supply|force|app|applied|soll|ist|led|load|res|prog|avg)"
)
_SYMBOLS = {
    Quantity.VOLTAGE: rf"[vu]{_SUBSCRIPT}|bias|volts?|ewe",
    Quantity.CURRENT: rf"i{_SUBSCRIPT}|amps?|amperes?",
    Quantity.DENSITY: rf"j{_SUBSCRIPT}",
    Quantity.TEMPERATURE: r"t(?:[cjk]|set|meas|cell|dut|diode|sample|stage|chuck|amb|mod)?",
}
_SMALL_WORDS = {"in", "is", "it", "ist", "up", "un", "une", "und", "us", "vs", "von", "van", "via"}
_NOT_A_READING = re.compile(
    r"time|timestamp|zeit|temps|tiempo|tempo|date|datum|index|idx|range|limit|compliance|error|err"
    r"|std|stdev|stddev|sd|sigma|uncertainty|fehler|fit|fitted|model|theory|log|ln|lg|sqrt|di|dv"
    r"|power|leistung|resistance|widerstand|conductance|status|delta|residual|irradiance"
    r"|unc|incertitude|incertezza|incertidumbre|unsicherheit|errore|erreur|[σδ][vuij]?"
    r"|voc|uoc|isc|jsc|[vuij]mpp?|[vij]max"
)
# A step's size, an uncertainty such as "u(V)", a quotient such as "1000/T", or a cell's result.
_DERIVED = re.compile(
    r"(?i:.*\bstep\W*$)|[usσ]\([VUIJ]\w?\)|±|1(?:000)? ?/|[VU] ?[*/·] ?I\b|n$|FF\b"
    r"|[VUIJ][ _](?i:oc|mpp?)(?![a-z])"
)
_MULTIPLIER = re.compile(r"(?<![a-z])[x×*] ?(?:(?:10\^?|1[eE])\(?(?P<power>-\d\d?)|1[0eE])\S*")
_RANKS = {
    r"[vuij]?(?:shunt|res|resistor)|[vu]r|amb|ambient|tamb|room|sink|heatsink|umgebung": -3,
    r"photodiode|pd|monitor|ref|reference|guard|lamp|[vui]?(?:tec|heater)|peltier|fan|thermistor"
    r"|calc|calculated|sim|simulated|theo|theoretical": -2,
    r"[vuijt]?(?:set|setpoint|soll|sollwert|src|source|sourced|supply|prog|programmed|force|forced"
    r"|target|applied|app|nominal|commanded|cmd|consigne|abs|absolute)|vin|vcc|vs|quelle"
    r"|control": -1,
    r"[vuijt]?(?:meas|measured|mess|read|reading|readback|actual|ist|diode|dut|device|junction)"
    r"|t?sample"
    r"|gemessen|mesuree?|medid[ao]|misurata": 1,
}
ACROSS_RESISTOR = -3
_CELL_RESULTS = [
    re.compile(rf"(?i)(?<![a-z])(?:{name})(?![a-z])")
    for name in ("[vu][ _]?oc", "[ij][ _]?sc", "ff|fill[ _]?factor")
]
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_LONGEST_NAME = 120


class Meaning(NamedTuple):
    """`rank` puts measured values above set ones; `odd_unit` is a unit that was not understood."""

    quantity: Quantity | None
    unit: Unit | None = None
    rank: int = 0
    odd_unit: str = ""

    @property
    def electric(self) -> bool:
        return self.quantity in (Quantity.VOLTAGE, Quantity.CURRENT, Quantity.DENSITY)


@lru_cache(maxsize=4096)
def meaning_of(name: str, unit_text: str = "") -> Meaning:
    name = plain(name[:_LONGEST_NAME]).strip()
    # "I at 25 C" is a current: the temperature only tells it from its neighbours.
    name = re.sub(
        rf"(?i)(?:(?<![a-z])(?:{TEMPERATURE_WORD}|T)\W{{0,3}})?-?\d[\d.,]*"
        r"[ _]?(?:°|deg)? ?[CK](?![a-z])"
        rf"|(?:(?<=\S)\s+(?:{TEMPERATURE_WORD}|T ?=)|^T ?=)"
        r"[\s.=:]*-?\d[\d.,]*(?: ?°? ?[CK]\b)?",
        " ",
        name,
    ).strip(" _@,")
    rest, unit = _split_unit(name)
    unit = parse_unit(unit_text) or unit
    words = words_of(rest)
    if any(map(_NOT_A_READING.fullmatch, words)) or rest == "t" or _DERIVED.match(rest):
        return Meaning(Quantity.OTHER)
    if unit and unit.symbol == "F" and _quantity(words) is Quantity.TEMPERATURE:
        unit = FAHRENHEIT
    if unit and (times := _MULTIPLIER.search(rest)):
        # "× 1000" is said both of numbers that were multiplied and of those that are yet to be.
        if not times["power"]:
            return Meaning(unit.quantity, odd_unit=times[0].rstrip(")]"))
        factor = unit.factor * 10.0 ** int(times["power"])
        unit = unit._replace(symbol=f"1e{times['power']} {unit.symbol}", factor=factor)
    rank = next((r for pattern, r in _RANKS.items() if _any(pattern, words)), -("|" in name))
    # "Temp (V)" is a thermometer's raw signal.
    if unit and unit.quantity is Quantity.VOLTAGE and _quantity(words) is Quantity.TEMPERATURE:
        rank = -2
    if unit:
        return Meaning(unit.quantity, unit, rank)
    odd = unit_text or next((x for x in _BRACKETS.findall(name) if _looks_like_unit(x)), "")
    return Meaning(_quantity(words), None, rank, odd)


def lists_results(names: Iterable[str]) -> bool:
    """Whether these head a summary of Voc, Isc and the fill factor, which holds no readings."""
    text = "\t".join(name[:_LONGEST_NAME] for name in names)
    return all(result.search(text) for result in _CELL_RESULTS)


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", spaced.lower()))
    return re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", bare))


def _split_unit(name: str) -> tuple[str, Unit | None]:
    # The V of "I(V)" is what the current depends on, and the a of "V(a)" is a node.
    if re.fullmatch(r"I\([Vv]\)|V\([aAcCkK]\)", name):
        return name[0], None
    for match in reversed(list(_BRACKETS.finditer(name))):
        if unit := parse_unit(match[1]):
            return f"{name[: match.start()]} {name[match.end() :]}".strip(), unit
    name = _BRACKETS.sub(r" \1", name).strip()
    # A lone "V" is the quantity's symbol, and promises nothing about the unit.
    if (unit := parse_unit(name)) and name.lower() not in ("v", "c", "k") and name != "a":
        return "", unit
    for start in range(1, len(name)):
        if (unit := parse_unit(name[start:])) and _ends_name(name[:start], name[start:], unit):
            return name[:start], unit
    # A unit in mid-name, as in "current_mA_2".
    for match in re.finditer(r"(?<![^\W_])[mμunp][AV](?![^\W_]|/)", name):
        return name.replace(match[0], " "), parse_unit(match[0])
    return name, None


def _ends_name(head: str, tail: str, unit: Unit) -> bool:
    """Whether `tail` is the unit of `head`, and not a subscript as in "V_A" or "Ia"."""
    named = _quantity(words_of(head))
    apart = not (head[-1].isalnum() and tail[0].isalnum())
    short = len(tail.strip(" _/")) == 1
    if named is unit.quantity or (named, unit.quantity) == (Quantity.CURRENT, Quantity.DENSITY):
        return apart or not short or (len(head) > 3 and tail.isupper())
    if named is None and apart:
        return not short or "/" in head[-2:] + tail
    return apart and not short and unit.quantity is not Quantity.OTHER


def _quantity(words: list[str]) -> Quantity | None:
    for quantity, pattern in _WORDS.items():
        if _any(pattern, words):
            return quantity
    if len(words) > 1:
        words = [word for word in words if word not in _SMALL_WORDS]
    # A lone letter is surer than a short word that merely begins with it.
    for word in sorted(words, key=lambda word: len(word) > 1):
        for quantity, pattern in _SYMBOLS.items():
            if re.fullmatch(pattern, word):
                return quantity
    return None


def _any(pattern: str, words: list[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _looks_like_unit(text: str) -> bool:
    return bool(re.fullmatch(r"\S{0,8}[AV](?:[/ ]\S+)?|a\.u\.|arb.*|[x×*] ?1\S+", text.strip()))
