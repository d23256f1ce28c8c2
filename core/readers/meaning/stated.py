"""Finds a device's area, the irradiance and a whole column's unit, in the text around a table."""

import re
from collections.abc import Iterable

from thermiv.readers.units import NUMBER, Quantity, Unit, parse_unit, plain, square_metres

_LONGEST_REMARK = 300
_AREA_UNIT = r"(?:[cmuμ]?m\^?2|sq\.? ?[cm]?m)"
_AREA = re.compile(
    r"(?:area|área|aire|surface|superficie|fl(?:ä|ae)che|oppervlakte"
    r"|(?:cell|pixel|device|mask) size|(?<!\w)A(?=\s*=)|cell(?= [\d.]+ ?[cm]m\^?2))"
    rf"[^\d]{{0,20}}?(?:(?<=[ #])\d+ ?[:=] ?)?"
    rf"(?:(?P<before>{_AREA_UNIT})[^\d\w]{{0,8}}?)?(?<![\w^])(?P<value>{NUMBER})"
    rf"(?: ?[x×*] ?(?:10\^?(?P<power>-\d\d?)|(?P<side>{NUMBER})))?"
    rf"\s*[(\[]?(?P<after>{_AREA_UNIT})?",
    re.I,
)
# EC-Lab writes this when nobody has entered an area.
_NO_AREA = re.compile(r"Electrode surface area : 0[.,]001 cm")
_IRRADIANCE_UNITS = {"w/m": 1, "kw/m": 1e3, "mw/cm": 10, "w/cm": 1e4, "sun": 1e3, "%sun": 10}
_IRRADIANCE_UNIT = r"(?:[km]?W ?/ ?c?m\^?2|[km]?W[ ·.]?c?m\^?-2|(?:% ?)?suns?\b)"
_IRRADIANCE = re.compile(
    r"(?:irradi[aâ]n\w+|insolation|illumination|(?:light )?intensity|(?:ein|be)strahlung\w*"
    r"|[eé]clairement|irraggiamento|AM ?1[.,]5 ?G?|(?<!\w)P_?in|(?<!\w)(?P<symbol>(?-i:G))"
    r"|^(?P<power>power density))"
    rf"[\s(\[]*(?P<before>{_IRRADIANCE_UNIT})?[\s)\]:=,;(]+(?P<value>{NUMBER})"
    rf"[\s(\[]*(?:(?P<after>{_IRRADIANCE_UNIT})|(?P<end>$|[,;]))?",
    re.I,
)
_SHORT_CIRCUIT = re.compile(
    rf"(?i)(?<![a-z])[IJ]_?sc\s*(?:[(\[]([^)\]]+)[)\]])?[\s:=]*({NUMBER})\s*([^\s,;]*)"
)
_SETTING = re.compile(r"(?i)[:=\t]\s*-?\d|limit|range|complian|step|\b[vuij]_?(?:sc|oc|mp|max)")


def areas_in(remarks: Iterable[str]) -> list[float]:
    """The different areas, in m², that the remarks give with a unit."""
    areas = {}
    for remark in remarks:
        remark = plain(remark[:_LONGEST_REMARK])
        for match in [] if _NO_AREA.match(remark) else _AREA.finditer(remark):
            factor = square_metres(match["after"] or match["before"] or "")
            sides = _float(match["value"]) * _float(match["side"] or "1")
            first = sides * 10.0 ** int(match["power"] or 0)
            for value in [first, *further_values(remark[match.end("value") :])]:
                if factor and 0 < value < 1e30:
                    areas[f"{value * factor:.2e}"] = value * factor
    return list(areas.values())


def further_values(rest: str) -> list[float]:
    """The numbers after a setting's first, where the line has one for each cell or pixel."""
    listed = re.match(rf"(?:(?:\t|, ){NUMBER}(?=\t|, |\]|$))+(?=\]|$|\t[-+\d.,eE]*$)", rest)
    return [_float(each) for each in re.split(r"\t|, ", listed[0])[1:]] if listed else []


def irradiance_in(remarks: Iterable[str]) -> float | None:
    """The irradiance in W/m², if the remarks give just one. Only "G" may go without a unit."""
    found = set()
    for remark in remarks:
        for match in _IRRADIANCE.finditer(plain(remark[:_LONGEST_REMARK])):
            value = _float(match["value"])
            if unit := match["after"] or match["before"]:
                key = re.sub(r"w\W*", "w/", unit.lower()).replace(" ", "").rstrip("^-2s")
                value *= _IRRADIANCE_UNITS.get(key, 0)
                # A smaller "power density" may be what the cell delivers.
                if value >= 500 or not match["power"]:
                    found.add(value)
            # A hundred could as well be in mW/cm².
            elif match["symbol"] and match["end"] is not None and 150 < value <= 1500:
                found.add(value)
    return found.pop() if len(found) == 1 and 0 < max(found) < 1e8 else None


def unit_in(remarks: Iterable[str], quantity: Quantity) -> Unit | None:
    """The unit that a title gives for a whole column, as in "currents in mA"."""
    found = set()
    for remark in remarks:
        remark = plain(remark[:_LONGEST_REMARK])
        # A unit that belongs to a setting ("limit (mA): 20") says nothing about the table.
        if quantity is not Quantity.DENSITY and _SETTING.search(remark):
            continue
        for word in re.findall(r"(?<![\w.])(?<!\d )[^\W\d_][\w/^-]*", remark):
            unit = parse_unit(word) if re.search(r"[AV]|amp|volt", word) and len(word) > 1 else None
            if unit and unit.quantity is quantity and not word.isupper():
                found.add(unit)
    return found.pop() if len(found) == 1 else None


def unit_of_short_circuit(remarks: Iterable[str], reading: float) -> Unit | None:
    """The unit of a stated Isc or Jsc, if its number is the table's `reading` at 0 V."""
    found = set()
    for remark in remarks:
        for before, value, after in _SHORT_CIRCUIT.findall(plain(remark[:_LONGEST_REMARK])):
            unit = parse_unit(before or after)
            is_current = unit and unit.quantity in (Quantity.CURRENT, Quantity.DENSITY)
            if is_current and abs(abs(_float(value)) - abs(reading)) < 0.03 * abs(reading):
                found.add(unit)
    return found.pop() if len(found) == 1 else None


def _float(text: str) -> float:
    return float(text.replace(",", "."))
