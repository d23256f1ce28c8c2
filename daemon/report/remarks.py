"""Everything that a reader should know before trusting the numbers, each thing said once."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from thermiv.daemon.report.subject import Subject
from thermiv.daemon.report.wording import FLAGS, naming

_MOST_LINES, _LONGEST = 15, 1000
_NUMBER = re.compile(r"[-−+]?\d[\d.,]*(e[-+]?\d+)?( [fpnµmkM](?=[AVSΩW]))? ?")
_OUTCOMES = {"ok": "", "doubtful": " is doubtful", "failed": " failed"}


class Line(NamedTuple):
    text: str
    where: str = ""


class Remark(NamedTuple):
    heading: str
    where: str
    lines: list[Line]


class _Said(NamedTuple):
    """Messages under a heading, on the curve of this number or else on the whole."""

    heading: str
    number: int | None
    texts: Sequence[str]


def warnings(subject: Subject) -> list[Remark]:
    flagged: dict[str, list[int]] = {}
    for number, curve in subject.curves.items():
        for flag in curve.flags:
            flagged.setdefault(flag, []).append(number)
    remarks = []
    for flag, numbers in flagged.items():
        heading, text = FLAGS.get(flag, ("Flagged by its procedure or reader", ""))
        remarks.append(Remark(heading, f"{naming(subject.noun, numbers)}; {flag}", [Line(text)]))
    if subject.problems:
        remarks.append(Remark("In the input", "", _bounded([Line(p) for p in subject.problems])))
    events = subject.run.events if subject.run else []
    logged = [_Said("While running", None, [e.text]) for e in events if e.level != "info"]
    return remarks + _grouped(subject.noun, [*_messages(subject, trusted=False), *logged])


def notes(subject: Subject) -> list[Remark]:
    """What sound fits left out, and what a reader assumed."""
    read = [_Said("On reading", k, curve.notes) for k, curve in subject.curves.items()]
    said = [*_messages(subject, trusted=True), *read]
    return _grouped(subject.noun, [each for each in said if each.texts])


def _messages(subject: Subject, *, trusted: bool) -> Iterator[_Said]:
    results = [(method, None, result) for method, result in subject.results.items()]
    fits = [(f.method, e.number, e.fit) for f in subject.families for e in f.entries]
    for method, number, result in [*results, *fits]:
        if result is not None and (result.status == "ok") == trusted:
            yield _Said(f"The {method} fit{_OUTCOMES[result.status]}", number, result.messages)


def _grouped(noun: str, said: Iterable[_Said]) -> list[Remark]:
    by_heading: dict[str, list[_Said]] = {}
    for each in said:
        by_heading.setdefault(each.heading, []).append(each)
    remarks = []
    for heading, members in by_heading.items():
        numbers = [each.number for each in members if each.number is not None]
        where = naming(noun, numbers) if numbers else ""
        remarks.append(Remark(heading, where, _bounded(_lines(noun, members, where))))
    return remarks


def _lines(noun: str, said: list[_Said], of_all: str) -> list[Line]:
    """Messages that differ only in their numbers are one, of which the first is quoted."""
    alike: dict[str, list[tuple[int | None, str]]] = {}
    for _, number, texts in said:
        for text in texts:
            alike.setdefault(_NUMBER.sub("#", text), []).append((number, text))
    lines = []
    for members in alike.values():
        (first, text), about = members[0], []
        differ = any(other != text for _, other in members)
        if numbers := [number for number, _ in members if number is not None]:
            if (where := naming(noun, numbers)) != of_all:
                about.append(where)
            if differ:
                about.append(f"figures of {noun} {first}")
        elif members[1:]:
            about.append(f"{len(members):,} times{'; figures of the first' if differ else ''}")
        lines.append(Line(text[:_LONGEST] + "…" * (len(text) > _LONGEST), "; ".join(about)))
    return lines


def _bounded(lines: list[Line]) -> list[Line]:
    if len(lines) <= _MOST_LINES + 1:
        return lines
    more = (
        f"There are {len(lines) - _MOST_LINES:,} more, which thermiv show or fit lists with --json."
    )
    return [*lines[:_MOST_LINES], Line(more)]
