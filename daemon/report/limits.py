"""The grounds for a verdict."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import PureWindowsPath

from thermiv.constants import celsius
from thermiv.daemon.presentation.numbers import format_value
from thermiv.daemon.report.tables import MOST_ROWS, Table
from thermiv.result import Value
from thermiv.runfile import Run
from thermiv.runfile.checks import Check

_WORST_FIRST = ("fail", "marginal", "pass")
_MOST_REASONS, _MOST_CHECKS = 4, 20


def tally(checks: Sequence[Check]) -> str:
    counts = Counter(check.verdict for check in _by_gravity(checks))
    return f"Checks against limits: {', '.join(f'{n:,} {word}' for word, n in counts.items())}."


def reasons(checks: Sequence[Check]) -> list[str]:
    """Why it did not pass: the gravest case of each limit, with a count of the others."""
    missed: dict[int, list[Check]] = {}
    for check in _by_gravity(checks):
        if check.verdict != "pass":
            missed.setdefault(check.limit, []).append(check)
    lines = [
        first.message + (f" {len(rest):,} more of its checks did not pass." if rest else "")
        for first, *rest in missed.values()
    ]
    if len(lines) > _MOST_REASONS + 1:
        lines[_MOST_REASONS:] = [f"{len(lines) - _MOST_REASONS} more limits were not passed."]
    return lines


def of_checks(run: Run) -> Table | None:
    checks = _by_gravity([check for check in run.checks if check.limit])
    if not checks:
        return None
    # Each limit gets its share of the rows, so that one that fails often hides no other.
    share, seen = max(_MOST_CHECKS // len({check.limit for check in checks}), 1), Counter[int]()
    shown = []
    for check in checks:
        seen[check.limit] += 1
        if len(checks) <= MOST_ROWS or seen[check.limit] <= share:
            shown.append(check)
    columns = {header: [cell(check) for check in shown] for header, cell in _COLUMNS.items()}
    columns = {header: cells for header, cells in columns.items() if any(cells)}
    caption = "The worst come first."
    if len(shown) < len(checks):
        caption += f" These are {len(shown)} of {len(checks):,}; “thermiv show --json” gives all."
    if run.baseline:
        caption += f" The baseline is the run {PureWindowsPath(run.baseline).name}."
    rows = [[cell or "–" for cell in row] for row in zip(*columns.values(), strict=True)]
    return Table(caption, list(columns), rows, ["Why"])


def _by_gravity(checks: Sequence[Check]) -> list[Check]:
    return sorted(checks, key=lambda check: _WORST_FIRST.index(check.verdict))


def _shown(value: float, unit: str, sigma: float = math.nan) -> str:
    return "" if math.isnan(value) else format_value(Value(value, sigma, unit), compact=True)


def _band(low: float, high: float, unit: str) -> str:
    least, most = _shown(low, unit), _shown(high, unit)
    if least and most:
        return f"{least} to {most}"
    return f"≥ {least}" if least else f"≤ {most}" if most else ""


_COLUMNS: dict[str, Callable[[Check], str]] = {
    "Verdict": lambda c: c.verdict,
    "Limit": lambda c: c.name,
    "Sweep": lambda c: str(c.sweep or ""),
    "T (°C)": lambda c: "" if math.isnan(c.temperature_K) else f"{celsius(c.temperature_K):.1f}",
    "Value": lambda c: _shown(c.value, c.unit, c.sigma),
    "Allowed": lambda c: _band(c.min, c.max, c.unit),
    "Clear pass": lambda c: _band(c.marginal_min, c.marginal_max, c.unit),
    "Baseline": lambda c: _shown(c.baseline, c.unit, c.baseline_sigma),
    "Drift allowed": lambda c: _shown(c.max_drift, c.unit),
    "Why": lambda c: "" if c.verdict == "pass" else c.message,
}
