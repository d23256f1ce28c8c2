"""The top of a report: how things stand, and the numbers that were wanted."""

import math
from collections import Counter
from typing import NamedTuple

from thermiv.constants import ZERO_CELSIUS_K, celsius
from thermiv.curve import TEMPERATURE_ASSUMED
from thermiv.daemon.presentation.numbers import count, format_duration, format_value
from thermiv.daemon.report import limits
from thermiv.daemon.report.subject import Family, Subject
from thermiv.daemon.report.tables import shown_value
from thermiv.daemon.report.wording import LAWS, MEANINGS
from thermiv.runfile import Run

_STANDARD_K = ZERO_CELSIUS_K + 25
_HEADLINES = {False: ("n", "Is", "Rs", "G"), True: ("Pmp", "Voc", "Isc", "FF", "efficiency")}
# A tone is good, warn, bad or plain.
_VERDICTS = {
    "pass": ("good", "Pass"),
    "marginal": ("warn", "Marginal"),
    "fail": ("bad", "Fail"),
}
_COMPLETE = {"good": "", "warn": ", with doubts", "bad": ", with no result", "plain": ""}
_UNFINISHED = {
    "running": ("plain", "Still running"),
    "paused": ("plain", "Paused"),
    "interrupted": ("warn", "Interrupted"),
    "aborted": ("warn", "Aborted"),
    "failed": ("bad", "The run failed"),
}


class Standing(NamedTuple):
    tone: str
    heading: str
    reason: str
    sentences: list[str]


class Headline(NamedTuple):
    name: str
    value: str
    sigma: str
    basis: str
    doubtful: bool


def standing(subject: Subject) -> Standing:
    run = subject.run
    tone, heading = _of_results(subject)
    sentences = [_extent(subject), _fits(subject)]
    if run and run.state != "complete":
        tone, heading = _UNFINISHED.get(run.state, ("warn", run.state))
        if run.state in ("running", "paused"):
            sentences.append("These are the results so far, and they will change.")
        if run.verdict:
            sentences.append(f"The verdict on what was measured is “{run.verdict}”.")
    elif run and run.verdict:
        tone, heading = _VERDICTS.get(run.verdict, ("warn", run.verdict))
    elif run:
        heading = f"Complete{_COMPLETE[tone]}"
        sentences.append("It was not judged against limits.")
    if run and run.checks:
        sentences.append(limits.tally(run.checks))
    reason = (run.reason or "") if run else ""
    return Standing(tone, heading, reason, [sentence for sentence in sentences if sentence])


def headlines(subject: Subject) -> list[Headline]:
    found = []
    if gap := subject.results.get("bandgap"):
        # Voc needs no model, so it leads where there is one.
        keys = [key for key in ("Eg_cataldo", "Eg_voc") if key in gap][-1:]
        for key in keys + [key for key in ("barrier",) if key in gap]:
            name = "Barrier, if Schottky" if key == "barrier" else "Band gap"
            found.append(
                _headline(name, format_value(gap[key]), LAWS[key].name, gap.status != "ok")
            )
    for family in subject.families:
        found += _of_family(family, subject.noun)
    return found


def _of_family(family: Family, noun: str) -> list[Headline]:
    """From the trusted curve nearest to 25 °C: the latest, where there are repeats."""
    if not family.fitted:
        return []
    entry, fit = min(
        reversed(family.fitted),
        key=lambda pair: (
            pair[1].status != "ok",
            bool(pair[0].curve.flags),
            round(abs(pair[0].curve.temperature - _STANDARD_K)),
        ),
    )
    keys = [key for key in _HEADLINES[family.lit] if key in fit] or list(fit)[:4]
    basis = f"at {entry.degrees}" + (f", {noun} {entry.number}" if family.entries[1:] else "")
    # An assumed temperature is named in the basis; any other flag casts doubt on the values.
    doubtful = fit.status != "ok" or bool(set(entry.curve.flags) - {TEMPERATURE_ASSUMED})
    return [_headline(_named(key), shown_value(key, fit), basis, doubtful) for key in keys]


def _headline(name: str, number: str, basis: str, doubtful: bool) -> Headline:
    """The value and its uncertainty on a line each, both with the unit."""
    value, _, sigma = number.partition(" ± ")
    unit = sigma.partition(" ")[2]
    return Headline(name, f"{value} {unit}".strip(), sigma, basis, doubtful)


def _named(key: str) -> str:
    meaning = MEANINGS.get(key, key)
    return meaning if meaning.lower() == key.lower() else f"{meaning}, {key}"


def _of_results(subject: Subject) -> tuple[str, str]:
    fits = [e.fit for family in subject.families for e in family.entries if e.fit is not None]
    statuses = {result.status for result in [*fits, *subject.results.values()]}
    if not statuses:
        return "plain", "Not fitted"
    if statuses == {"failed"}:
        return "bad", "No result"
    flagged = any(curve.flags for curve in subject.curves.values())
    if statuses != {"ok"} or flagged or subject.problems:
        return "warn", "Fitted, with doubts"
    return "good", "Fitted"


def _extent(subject: Subject) -> str:
    run, curves = subject.run, subject.curves.values()
    if not curves:
        return "No sweep has been taken." if run and _is_live(run) else "No sweep was taken."
    text = count(len(curves), subject.noun)
    if run and run.setup.planned_sweeps > len(curves):
        text = f"{len(curves):,} of {count(run.setup.planned_sweeps, 'sweep')}"
    if known := [celsius(c.temperature) for c in curves if TEMPERATURE_ASSUMED not in c.flags]:
        low, high = f"{min(known):.1f}", f"{max(known):.1f}"
        text += f" at {low} °C" if low == high else f" from {low} to {high} °C"
        if len(known) < len(curves):
            text += f" ({len(curves) - len(known):,} of unknown temperature)"
    if run and 0 < run.duration_s < math.inf:
        text += f", in {format_duration(run.duration_s)}"
    return f"{text}."


def _is_live(run: Run) -> bool:
    return run.state in ("running", "paused")


def _fits(subject: Subject) -> str:
    fits = [entry.fit for family in subject.families for entry in family.entries]
    statuses = Counter("not made" if fit is None else fit.status for fit in fits)
    if set(statuses) == {"failed"} and fits[0] is not None:
        return " ".join(["No curve could be fitted.", *fits[0].messages[:1]])
    if len(fits) == 1 and fits[0] is not None:
        return " ".join(
            [f"The fit is {fits[0].status}.", *fits[0].messages[: "ok" not in statuses]]
        )
    listed = ", ".join(f"{number:,} {status}" for status, number in statuses.most_common())
    return f"Fits: {listed}." if listed else ""
