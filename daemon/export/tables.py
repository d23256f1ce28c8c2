"""A run as CSV. Numbers keep every digit, and users' text is never taken for a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from thermiv.curve import TEMPERATURE_ASSUMED, Curve, PointFlag
from thermiv.result import Result

if TYPE_CHECKING:
    from thermiv.runfile import Run

_Cell = str | int | float


def readings_csv(run: "Run") -> str:
    """A row for each point of each sweep. `thermiv fit` reads it back."""
    extra = list(dict.fromkeys(name for curve in run.curves for name in curve.columns))
    header = ["device", "sweep", "temperature_K", "voltage_V", "current_A", "flags", *extra]

    def rows() -> Iterator[Sequence[_Cell]]:
        for number, curve in sorted(run.sweeps.items()):
            flags = [(PointFlag(flag).name or "").lower() for flag in curve.point_flags.tolist()]
            absent = [math.nan] * len(curve)
            more = [curve.columns[k].tolist() if k in curve.columns else absent for k in extra]
            first = run.setup.device, number, _temperature(curve)
            for point in zip(
                curve.voltage.tolist(), curve.current.tolist(), flags, *more, strict=True
            ):
                yield *first, *point

    return _to_csv(header, rows())


def results_csv(run: "Run") -> str:
    """A row for each value that a method found. Those of run plugins have no sweep."""
    header = ["device", "sweep", "temperature_K", "method", "status", "name", "value", "sigma"]

    def rows(sweep: _Cell, kelvin: float, results: Mapping[str, Result]) -> Iterator[list[_Cell]]:
        for method, result in results.items():
            values = [(k, v.value, v.sigma, v.unit) for k, v in result.values.items()]
            first: list[_Cell] = [run.setup.device, sweep, kelvin, method, result.status]
            for value in values or [("", math.nan, math.nan, "")]:
                yield [*first, *value, " ".join(result.messages)]

    found = [rows(k, _temperature(c), c.results) for k, c in sorted(run.sweeps.items())]
    found.append(rows("", math.nan, run.results))
    return _to_csv([*header, "unit", "messages"], (row for part in found for row in part))


def _temperature(curve: Curve) -> float:
    """An assumed one must not come back as a measured one."""
    return math.nan if TEMPERATURE_ASSUMED in curve.flags else curve.temperature


def _to_csv(header: Sequence[str], rows: Iterable[Sequence[_Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(cell: _Cell) -> _Cell:
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else ""
    if not cell:
        return cell
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
    return re.sub(r'(^|;)([\s"]*[=+\-@])', r"\1'\2", re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", cell))
