"""Lines that a script or a microcontroller printed, rewritten as a plain table."""

import re
from collections import Counter
from collections.abc import Sequence

from thermiv.readers.layout.dialect import sample
from thermiv.readers.units import NUMBER

_LONGEST_LINE = 300
_LABELLED = re.compile(
    r"(?<![^\s,;|])([^\W\d_][\w()\[\]°/]{0,30}(?: [\w()\[\]°/]{1,20})??) ?[=:]\s{0,9}"
    rf"({NUMBER}(?: ?(?:[mµμunp]?[AV]|°?[CK])(?![\w(]| ?[=:]))?)"
)
_BRACKETED = re.compile(r"\s*[(\[]([-+\d.eE\s]+,[-+\d.eE,\s]+)[)\]],?\s*")


def as_table(lines: list[str]) -> list[str]:
    """Turns lines of "V=0.6 I=2 mA" or "(0.6, 0.002)" into rows, and leaves others as they are."""
    some = [line[:_LONGEST_LINE] for line in sample(lines) if re.search(r"\d", line)]
    if sum(bool(_BRACKETED.fullmatch(line)) for line in some) > len(some) / 2:
        return [
            m[1] if (m := _BRACKETED.fullmatch(line[:_LONGEST_LINE])) else line for line in lines
        ]
    names, count = max(
        Counter(_fields(line)[0] for line in some).items(), key=lambda n: n[1], default=((), 0)
    )
    if len(names) < 2 or count <= len(some) / 2:
        return lines
    rows, headed = [], False
    for line in lines:
        own, values = _fields(line[:_LONGEST_LINE])
        if own == names and not headed:
            rows.append("\t".join(names))
            headed = True
        rows.append("\t".join(values) if own == names else line)
    return rows


def _fields(line: str) -> tuple[Sequence[str], Sequence[str]]:
    found = _LABELLED.findall(line)
    return tuple(name for name, _ in found), [value.rstrip(",") for _, value in found]
