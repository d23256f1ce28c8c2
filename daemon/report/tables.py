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
_COLUMNS = 6
_MERITS = ("Isc", "Voc", "Pmp", "FF", "efficiency", "Jsc")
_CIRCUIT = ("Iph", "Is", "n", "Rs", "G", "Rp")


class Table(NamedTuple):
    """`prose` names the columns that may be folded; numbers never are."""

    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: Sequence[str] = ()


def of_family(family: Family, noun: str) -> list[Table]:
    """Several tables, where one would be wider than a page."""
    entries = _chosen(family.entries)
    found = dict.fromkeys(key for _, fit in family.fitted for key in fit)
    merits = [key for key in _MERITS if key in found]
    rest = [key for key in dict.fromkeys([*_CIRCUIT, *found]) if key in found and key not in merits]
    rest = rest[:_MOST_VALUES]
    groups = [merits, *(rest[k : k + _COLUMNS] for k in range(0, len(rest), _COLUMNS))]
    caption = f"By the method “{family.method}”. " if family.method else ""
    if found:
        caption += "Brackets hold the standard uncertainty of the last digits. "
    if len(entries) < len(family.entries):
        command = "export --format results" if noun == "sweep" else "fit --json"
        caption += (
            f"{len(entries)} of {len(family.entries):,} {noun}s are listed, troubled ones by "
            f"preference; “thermiv {command}” gives all."
        )
    return [
        Table(
            caption,
            [noun.capitalize(), "T (°C)", *keys, "Status"],
            [_row(entry, keys) for entry in entries],
            ["Status"],
        )
        for keys in list(filter(None, groups)) or [[]]
    ]


def of_other_methods(subject: Subject) -> Table | None:
    """Methods that refused a curve for one reason share a row."""
    rows = []
    for family in subject.families:
        for number, curve, _ in spread(family.entries, MOST_ROWS):
            refused: dict[str, list[str]] = {}
            for method, fit in curve.results.items():
                if method != family.method and fit.status == "failed":
                    refused.setdefault(_in_a_line(fit), []).append(method)
                elif method != family.method:
                    rows.append([str(number), method, fit.status, _in_a_line(fit)])
            for why, (first, *more) in refused.items():
                named = f"{first} and {len(more)} more" if more else first
                rows.append([str(number), named, "failed", why])
    if not rows:
        return None
    caption = "What the other methods found."
    if max(len(rows), len(subject.curves)) > MOST_ROWS:
        caption += " This is a selection; thermiv show or fit lists all with --json."
    headers = [subject.noun.capitalize(), "Method", "Status", "Result"]
    return Table(caption, headers, rows[:MOST_ROWS], ["Result"])


def of_band_gap(gap: Result) -> Table:
    rows = [
        [law.name, format_value(gap[key]), law.formula, key]
        for key, law in LAWS.items()
        if key in gap
    ]
    rest = [f"{key} = {format_value(gap[key])}" for key in gap if key not in LAWS]
    caption = "" if gap.status == "ok" else "These values are doubtful; the warnings say why. "
    if len(rows) > 1:
        caption += (
            "Eg depends on the law that is assumed, and no error bar counts that choice: quote a "
            "value with its law. B = q/nkT. "
        )
    caption += f"Also found: {', '.join(rest)}." if rest else ""
    return Table(caption, ["Law", "Value", "Form", "Name"], rows, ["Form"])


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


def _row(entry: Entry, keys: list[str]) -> list[str]:
    number, curve, fit = entry
    values = [shown_value(key, fit, compact=True) if fit and key in fit else "–" for key in keys]
    assumed = TEMPERATURE_ASSUMED in curve.flags
    degrees = "unknown" if assumed else f"{celsius(curve.temperature):.2f}"
    status = ", ".join(["no fit" if fit is None else fit.status, *curve.flags])
    return [str(number), degrees, *values, status]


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
