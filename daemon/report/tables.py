"""The numbers of a report, as rows of text."""

from collections.abc import Sequence
from typing import NamedTuple

from thermiv.constants import celsius
from thermiv.curve import TEMPERATURE_ASSUMED
from thermiv.daemon.presentation.numbers import format_value
from thermiv.daemon.report.subject import Entry, Family, Subject, spread
from thermiv.daemon.report.wording import LAWS
from thermiv.result import Result, Value

MOST_ROWS = 40
_MOST_VALUES = 12
_ORDER = ("Isc", "Voc", "Pmp", "FF", "efficiency", "Iph", "Is", "n", "Rs", "G", "Rp")


class Table(NamedTuple):
    """`prose` names the columns that may be folded; numbers never are."""

    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: Sequence[str] = ()


def of_family(family: Family, noun: str) -> Table:
    entries = _chosen(family.entries)
    found = dict.fromkeys(key for _, fit in family.fitted for key in fit)
    keys = [key for key in _ORDER if key in found] + [key for key in found if key not in _ORDER]
    keys = keys[:_MOST_VALUES]
    rows = []
    for number, curve, fit in entries:
        values = [
            shown_value(key, fit, compact=True) if fit and key in fit else "–" for key in keys
        ]
        assumed = TEMPERATURE_ASSUMED in curve.flags
        degrees = "unknown" if assumed else f"{celsius(curve.temperature):.2f}"
        status = ", ".join(["no fit" if fit is None else fit.status, *curve.flags])
        rows.append([str(number), degrees, *values, status])
    caption = f"By the method “{family.method}”. " if family.method else ""
    if keys:
        caption += "Brackets hold the standard uncertainty of the last digits. "
    if len(entries) < len(family.entries):
        command = "export --format results" if noun == "sweep" else "fit --json"
        caption += (
            f"{len(entries)} of {len(family.entries):,} {noun}s are listed, troubled ones by "
            f"preference; `thermiv {command}` gives all."
        )
    return Table(caption, [noun.capitalize(), "T (°C)", *keys, "Status"], rows, ["Status"])


def of_other_methods(subject: Subject) -> Table | None:
    fits = [
        (entry.number, method, fit)
        for family in subject.families
        for entry in family.entries
        for method, fit in entry.curve.results.items()
        if method != family.method
    ]
    if not fits:
        return None
    rows = [[str(k), method, fit.status, _in_a_line(fit)] for k, method, fit in fits[:MOST_ROWS]]
    caption = "What the other methods found."
    if len(rows) < len(fits):
        caption += f" These are the first {len(rows)} of {len(fits):,} results."
    return Table(
        caption, [subject.noun.capitalize(), "Method", "Status", "Result"], rows, ["Result"]
    )


def of_band_gap(gap: Result) -> Table:
    rows = [
        [law.name, format_value(gap[key]), key, law.formula]
        for key, law in LAWS.items()
        if key in gap
    ]
    rest = [f"{key} = {format_value(gap[key])}" for key in gap if key not in LAWS]
    caption = "" if gap.status == "ok" else "These values are doubtful; the warnings say why. "
    if len(rows) > 1:
        caption += (
            "The laws differ by more than their error bars, which do not count the choice of law: "
            "quote a value with its law. B = q/nkT. "
        )
    caption += f"Also found: {', '.join(rest)}." if rest else ""
    return Table(caption, ["Law", "Value", "Name", "Form"], rows, ["Form"])


def of_run_result(method: str, result: Result) -> Table:
    rows = [[key, format_value(result[key])] for key in list(result)[:MOST_ROWS]]
    return Table(
        f"By the method “{method}”, whose result is {result.status}.", ["Name", "Value"], rows
    )


def shown_value(key: str, fit: Result, *, compact: bool = False) -> str:
    """An efficiency is stored as a fraction, and read as a percentage."""
    item = fit[key]
    if key == "efficiency" and not item.unit:
        item = Value(100 * item.value, 100 * item.sigma, "%")
    return format_value(item, compact=compact)


def _chosen(entries: list[Entry]) -> list[Entry]:
    if len(entries) <= MOST_ROWS:
        return entries
    troubled = [e for e in entries if e.curve.flags or (e.fit is not None and e.fit.status != "ok")]
    picks = spread(troubled, MOST_ROWS // 2)
    picks += spread(entries, MOST_ROWS - len(picks))
    return sorted({entry.number: entry for entry in picks}.values(), key=lambda e: e.number)


def _in_a_line(fit: Result) -> str:
    values = [f"{key} = {shown_value(key, fit, compact=True)}" for key in list(fit)[:_MOST_VALUES]]
    # No value is parted from its name or its unit.
    line = ", ".join(value.replace(" ", "\N{NO-BREAK SPACE}") for value in values)
    why = fit.messages[0] if fit.messages and fit.status != "ok" else ""
    return ". ".join(filter(None, (line, why)))
