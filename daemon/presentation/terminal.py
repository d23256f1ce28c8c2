"""Tables for the terminal. Users' text is printed as it is, and never read as markup."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from thermiv.constants import celsius
from thermiv.curve import Curve
from thermiv.daemon.presentation.numbers import count, format_duration, format_value
from thermiv.result import Result, Value

if TYPE_CHECKING:
    from thermiv.runfile import Run

_COLOURS = {"ok": "green", "doubtful": "yellow", "failed": "red"}
_COLOURS |= {"pass": "green", "marginal": "yellow", "fail": "red"}
_MAX_ROWS = 40
_MAX_REMARKS = 12
# The values that methods share, in the order of a comparison's columns.
_COMPARED = ("Iph", "Is", "n", "Rs", "G", "Rp", "rmse")


def make_console(*, stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        # A file has no edge to fold at.
        console.width = 250
    return console


def plain(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def print_table(console: Console, headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        table.add_column(Text(plain(header)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(cell), _COLOURS.get(cell, "")) for cell in row))
    console.print(table)
    console.print()


def print_run(console: Console, run: "Run") -> None:
    setup = run.setup
    title = f"{setup.name} on {setup.device}" if setup.device else setup.name
    console.print(
        plain(
            f"{title}: {run.state}, {len(run.sweeps):,} of {count(setup.planned_sweeps, 'sweep')} "
            f"in {format_duration(run.duration_s)}"
        ),
        style="bold",
    )
    console.print()
    names = [str(number) for number in sorted(run.sweeps)]
    print_results(console, "sweep", names, run.curves, run.results)
    if run.checks:
        from thermiv.daemon.qualification.tables import print_checks

        print_checks(console, run)


def print_results(
    console: Console,
    noun: str,
    names: Sequence[str],
    curves: Sequence[Curve],
    results: Mapping[str, Result],
) -> None:
    """A table for each sweep method with a row for each curve, then one for each run method."""
    named = list(zip(names, curves, strict=True))
    for method in dict.fromkeys(method for curve in curves for method in curve.results):
        fits = [(name, c, c.results[method]) for name, c in named if method in c.results]
        keys = list(dict.fromkeys(key for *_, fit in fits for key in fit))
        rows = [
            [
                name,
                f"{celsius(curve.temperature):.2f}",
                *(_cell(fit, key) for key in keys),
                fit.status,
            ]
            for name, curve, fit in fits
        ]
        if len(rows) > _MAX_ROWS:
            rows[_MAX_ROWS // 2 : -_MAX_ROWS // 2] = [["..."]]
        print_table(console, [noun, "°C", *keys, method], rows)
        _print_remarks(console, ((name, fit.messages) for name, _, fit in fits), noun)
    _print_remarks(console, ((name, [f"flagged {f}." for f in c.flags]) for name, c in named), noun)
    _print_run_results(console, results)


def print_comparison(
    console: Console,
    noun: str,
    names: Sequence[str],
    curves: Sequence[Curve],
    results: Mapping[str, Result],
) -> None:
    """A table for each curve, with a row for each method that took it."""
    for name, curve in zip(names, curves, strict=True):
        console.print(plain(f"{noun} {name}, at {celsius(curve.temperature):.2f} °C"), style="bold")
        fits = {method: fit for method, fit in curve.results.items() if fit.status != "failed"}
        keys = [key for key in _COMPARED if any(key in fit for fit in fits.values())]
        rows = [
            [method, *(_cell(fit, key) for key in keys), fit.status, _exponentials(fit)]
            for method, fit in fits.items()
        ]
        headers = ["method", *keys, "status", "further" if any(row[-1] for row in rows) else ""]
        print_table(console, headers, rows)
        doubtful = [
            (method, fit.messages[:1]) for method, fit in fits.items() if fit.status != "ok"
        ]
        _print_remarks(console, doubtful)
        if refused := [method for method in curve.results if method not in fits]:
            console.print(plain(f"Not for this curve (--json says why): {', '.join(refused)}."))
            console.print()
    _print_run_results(console, results)


def summarise_run(run: Mapping[str, Any]) -> str:
    """One line on a run in its JSON shape: how its fits went, and each run plugin's first value."""
    statuses = Counter(f["status"] for curve in run["curves"] for f in curve["results"].values())
    fits = ", ".join(f"{number} {status}" for status, number in statuses.items())
    parts = [f"{count(len(run['curves']), 'sweep')}, fits {fits or 'none'}"]
    for method, result in run["results"].items():
        parts.append(f"{method} {result['status']}")
        for name, item in list(result["values"].items())[:1]:
            number = math.nan if item["value"] is None else item["value"]
            parts[-1] += f", {name} {format_value(Value(number, item['sigma'], item['unit']))}"
    if run["verdict"]:
        parts.append(f"verdict {run['verdict']}")
    return plain(f"{run['run']}: {'; '.join(parts)}")


def _exponentials(fit: Result) -> str:
    """The values of a method that has no single Is and n to put in the columns."""
    own = [] if "n" in fit else [key for key in fit if key not in _COMPARED]
    return ", ".join(f"{key} {_cell(fit, key)}" for key in own[:4])


def _cell(fit: Result, key: str) -> str:
    return format_value(fit[key], compact=True) if key in fit else "-"


def _print_run_results(console: Console, results: Mapping[str, Result]) -> None:
    for method, result in results.items():
        rows = [[key, format_value(result[key])] for key in result]
        print_table(console, [method, result.status], rows)
        _print_remarks(console, [(method, result.messages)])


def _print_remarks(
    console: Console, remarks: Iterable[tuple[str, Sequence[str]]], noun: str = ""
) -> None:
    """Each message once, after the names of those that it concerns."""
    concerning: dict[str, list[str]] = {}
    for name, messages in remarks:
        for message in messages:
            concerning.setdefault(message, []).append(name)
    for message, names in list(concerning.items())[:_MAX_REMARKS]:
        who = ", ".join(names) if len(names) <= 4 else f"{names[0]} and {len(names) - 1} more"
        if noun and names[0].isdigit():
            who = f"{noun}{'s' * (len(names) > 1)} {who}"
        console.print(plain(f"{who}: {message}"))
    if len(concerning) > _MAX_REMARKS:
        console.print(f"{len(concerning) - _MAX_REMARKS} more remarks are in --json.")
    if concerning:
        console.print()
