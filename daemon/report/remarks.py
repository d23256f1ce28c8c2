"""Everything that a reader should know before trusting the numbers, each thing said once."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from thermiv.daemon.report.subject import Subject
from thermiv.daemon.report.wording import FLAGS, naming

_MOST = 15
_LONGEST = 1500


class Remark(NamedTuple):
    heading: str
    where: str
    text: str


def warnings(subject: Subject) -> list[Remark]:
    flagged: dict[str, list[int]] = {}
    for number, curve in subject.curves.items():
        for flag in curve.flags:
            flagged.setdefault(flag, []).append(number)
    flags = []
    for flag, numbers in flagged.items():
        heading, text = FLAGS.get(flag, ("Flagged by its procedure or reader", ""))
        flags.append(Remark(heading, f"{naming(subject.noun, numbers)}; {flag}", text))
    events = subject.run.events if subject.run else []
    logged = [("While running", None, event.text) for event in events if event.level != "info"]
    problems = [("In the input", None, problem) for problem in subject.problems]
    return [
        *_bounded(flags),
        *_bounded(_grouped(subject.noun, _messages(subject, trusted=False))),
        *_bounded(_grouped(subject.noun, [*problems, *logged])),
    ]


def notes(subject: Subject) -> list[Remark]:
    """What sound fits left out, and what a reader assumed."""
    read = [("On reading", k, "; ".join(c.notes)) for k, c in subject.curves.items() if c.notes]
    return _bounded(_grouped(subject.noun, [*_messages(subject, trusted=True), *read]))


def _messages(subject: Subject, *, trusted: bool) -> Iterable[tuple[str, int | None, str]]:
    results = [(method, None, result) for method, result in subject.results.items()]
    fits = [(f.method, e.number, e.fit) for f in subject.families for e in f.entries]
    for method, number, result in [*results, *fits]:
        if result is not None and (result.status == "ok") == trusted:
            outcome = {"ok": "", "doubtful": " is doubtful", "failed": " failed"}[result.status]
            if result.messages or not trusted:
                yield f"The {method} fit{outcome}", number, " ".join(result.messages)


def _grouped(noun: str, items: Iterable[tuple[str, int | None, str]]) -> list[Remark]:
    """Messages that differ only in their numbers are one, of which the first is quoted."""
    groups: dict[tuple[str, str], list[tuple[int | None, str]]] = {}
    for heading, number, text in items:
        pattern = re.sub(r"[-−+]?\d[\d.,]*(e[-+]?\d+)?( [fpnµmkM](?=[AVSΩW]))? ?", "#", text)
        # A file's name may differ in a digit alone, and each must be named.
        key = text if heading == "In the input" else pattern
        groups.setdefault((heading, key), []).append((number, text))
    remarks = []
    for (heading, _), members in groups.items():
        first, text = members[0]
        differ = any(other != text for _, other in members)
        if numbers := [number for number, _ in members if number is not None]:
            where = naming(noun, numbers) + (f"; figures of {noun} {first}" if differ else "")
        else:
            where = f"{len(members):,} times; the first is given" if members[1:] else ""
        remarks.append(Remark(heading, where, text[:_LONGEST] + "…" * (len(text) > _LONGEST)))
    return remarks


def _bounded(remarks: list[Remark]) -> list[Remark]:
    if len(remarks) <= _MOST + 1:
        return remarks
    where_all = "`thermiv show --json` lists all of a run's, and `thermiv fit --json` of files'."
    return [*remarks[:_MOST], Remark(f"And {len(remarks) - _MOST:,} more", "", where_all)]
