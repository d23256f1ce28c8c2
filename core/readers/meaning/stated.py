"""Finds a device's area, and a whole column's unit, in the text around a table."""

import re
from collections.abc import Iterable

from thermiv.readers.units import NUMBER, Quantity, Unit, parse_unit, plain, square_metres

_LONGEST_REMARK = 300
_AREA_UNIT = r"(?:[cmuμ]?m\^?2|sq\.? ?[cm]?m)"
_AREA = re.compile(
    r"(?:area|área|aire|surface|superficie|fl(?:ä|ae)che|oppervlakte"
    r"|(?:cell|pixel|device|mask) size|(?<!\w)A(?=\s*=))"
    rf"[^\d]{{0,20}}?(?:(?<=[ #])\d+ ?[:=] ?)?"
    rf"(?:(?P<before>{_AREA_UNIT})[^\d\w]{{0,8}}?)?(?<![\w^])(?P<value>{NUMBER})"
    rf"(?: ?[x×*] ?(?:10\^?(?P<power>-\d\d?)|(?P<side>{NUMBER})))?"
    rf"\s*[(\[]?(?P<after>{_AREA_UNIT})?",
    re.I,
)
_SETTING = re.compile(r"(?i)[:=\t]\s*-?\d|limit|range|complian|step|\b[vuij]_?(?:sc|oc|mp|max)")


def areas_in(remarks: Iterable[str]) -> list[float]:
    """The different areas, in m², that the remarks give with a unit."""
    areas = {}
    for remark in remarks:
        for match in _AREA.finditer(plain(remark[:_LONGEST_REMARK])):
            factor = square_metres(match["after"] or match["before"] or "")
            sides = _float(match["value"]) * _float(match["side"] or "1")
            if factor and 0 < (value := sides * 10.0 ** int(match["power"] or 0)) < 1e30:
                areas[f"{value * factor:.2e}"] = value * factor
    return list(areas.values())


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


def _float(text: str) -> float:
    return float(text.replace(",", "."))
