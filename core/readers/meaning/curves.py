"""Turns a file's tables into curves, noting all that was assumed on the way."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from thermiv.curve import TEMPERATURE_DRIFT, Curve
from thermiv.readers.meaning import sweeps
from thermiv.readers.meaning.columns import Candidate, NoCurve, candidates_of
from thermiv.readers.meaning.conditions import Stated
from thermiv.readers.meaning.flags import at_limit, marked
from thermiv.readers.meaning.headings import with_temperatures
from thermiv.readers.meaning.mislabelled import refuse_if_swapped
from thermiv.readers.meaning.names import lists_results
from thermiv.readers.meaning.orientation import oriented
from thermiv.readers.meaning.pairing import Pair, find_pairs
from thermiv.readers.meaning.scaling import Scaled, scale
from thermiv.readers.meaning.shape import is_lit
from thermiv.readers.meaning.stated import irradiance_in
from thermiv.readers.meaning.temperatures import (
    Thermometer,
    disagreement,
    in_kelvin,
    stated_for,
    thermometer_of,
)
from thermiv.readers.options import Options
from thermiv.readers.protocol import Table

_DRIFT_K = 0.5
_NOT_ONE_TEMPERATURE_K = 10


class _Draft(NamedTuple):
    """A curve that awaits its temperature, which depends on the others in the file."""

    curve: Curve
    stated: Stated | None


def make_curves(tables: Sequence[Table], path: Path, options: Options) -> list[Curve]:
    drafts: list[_Draft] = []
    refusals: list[tuple[Table, NoCurve]] = []
    with np.errstate(all="ignore"):
        for table in tables:
            try:
                drafts += list(_drafts(table, options))
            except NoCurve as refusal:
                refusals.append((table, refusal))
    if not drafts:
        raise max(refusals, key=lambda each: np.size(each[0].columns[0].values))[1]
    refusals = [(t, why) for t, why in refusals if not lists_results(c.name for c in t.columns)]
    left_out = [f"left out a table ({t.label}), as {why}".rstrip(".") for t, why in refusals[:3]]

    # In "diode_25.5C" the point begins no suffix.
    name = path.name if path.suffix[1:2].isdigit() else path.stem
    if options.temperature is None:
        found = in_kelvin([draft.stated for draft in drafts], name, options.temperature_unit)
    else:
        found = [(options.temperature, [])] * len(drafts)
    labels = _labels(path.name, [draft.curve.label for draft in drafts])
    return [
        curve.replace(
            temperature=temperature,
            cells=options.cells or 1,
            label=label,
            notes=[*curve.notes, *notes, *left_out],
        )
        for (curve, _), (temperature, notes), label in zip(drafts, found, labels, strict=True)
    ]


def _labels(file_name: str, parts: list[str]) -> list[str]:
    if len(parts) == 1:
        return [file_name]
    totals, seen, labels = Counter(parts), Counter[str](), []
    for part in parts:
        seen[part] += 1
        number = f"sweep {seen[part]}" if totals[part] > 1 else ""
        labels.append(f"{file_name} [{', '.join(filter(None, (part, number)))}]")
    return labels


def _drafts(table: Table, options: Options) -> Iterator[_Draft]:
    columns = with_temperatures(candidates_of(table), options)
    pairs = find_pairs(table, columns, options)
    marks = marked(table, columns)
    names = Counter(column.name for pair in pairs for column in set(pair))
    for pair in pairs:
        if not (options.voltage and options.current):
            refuse_if_swapped(*pair)
        flags = marks | at_limit(table, pair[0]) | at_limit(table, pair[1])
        scaled = scale(*pair, table.remarks, options)
        notes = [*table.notes, *_column_notes(pair, columns, options), *scaled.notes]
        if halves := np.count_nonzero(np.isnan(scaled.voltage) != np.isnan(scaled.current)):
            notes.append(f"rows left out for lack of a voltage or a current: {halves}")
        own = pair[0] if sum(pair[1] in other for other in pairs) > 1 else pair[1]
        title = own.name if own.name and names[own.name] == 1 else f"column {own.number}"
        title = table.columns[own.number - 1].title or title
        label = [table.label, title if len(pairs) > 1 else ""]
        thermometer = thermometer_of(pair, pairs, columns)
        if thermometer and options.temperature is None:
            notes += disagreement(thermometer)
        groups = _sweeps(scaled, thermometer, pair)
        if strays := sum(len(rows) for rows in groups if len(rows) < 3):
            groups = [rows for rows in groups if len(rows) >= 3]
            notes.append(f"rows left out as their temperature is that of no sweep: {strays}")
        for rows in groups:
            curve = oriented(scaled, rows, flags[rows], notes, options)
            if is_lit(curve):
                curve = _with_irradiance(curve, table, columns, rows)
            stated, at = None, ""
            if thermometer:
                stated, drifted = _from_column(thermometer, rows, options)
                curve = curve.replace(flags=[TEMPERATURE_DRIFT] * drifted)
                at = f"{stated.value:.4g} {stated.unit.symbol if stated.unit else ''}".strip()
            elif options.temperature is None:
                stated = stated_for(pair, table, sum(pair[0] in other for other in pairs) > 1)
            parts = [*label, at if len(groups) > 1 else ""]
            yield _Draft(curve.replace(label=", ".join(filter(None, parts))), stated)


def _with_irradiance(
    curve: Curve, table: Table, columns: list[Candidate], rows: sweeps.Indices
) -> Curve:
    """From a column of irradiances, or else from the text around the table."""
    logged = [
        f"{column.name}: {np.median(column.values[rows]):g}"
        for column in columns
        if irradiance_in([f"{column.name}: 1"])
    ]
    irradiance = irradiance_in(logged or table.remarks)
    if irradiance is None:
        return curve
    return curve.replace(
        metadata={**curve.metadata, "irradiance_W_per_m2": irradiance},
        notes=[*curve.notes, f"irradiance {irradiance:g} W/m²"],
    )


def _column_notes(pair: Pair, columns: list[Candidate], options: Options) -> list[str]:
    obvious = (
        all(c.meaning.electric for c in pair) and sum(c.meaning.electric for c in columns) == 2
    )
    if (
        obvious
        or (options.voltage and options.current)
        or pair[1].meaning.quantity is pair[0].meaning.quantity is not None
    ):
        return []
    return [f"voltage from column {pair[0]}, current from column {pair[1]}"]


def _sweeps(scaled: Scaled, thermometer: Thermometer | None, pair: Pair) -> list[sweeps.Indices]:
    v, i = scaled.voltage, scaled.current
    rows = np.flatnonzero(~np.isnan(v) & ~np.isnan(i))
    if len(rows) < 3:
        raise NoCurve(
            f"columns {pair[0]} and {pair[1]} share fewer than three rows of numbers; choose "
            "others with --voltage and --current."
        )
    if thermometer:
        t = thermometer.readings
        groups = [rows[part] for part in sweeps.by_temperature(t[rows], v[rows], i[rows])]
        groups = [g[part] for g in groups for part in sweeps.by_restart(v[g], i[g], t[g])]
    else:
        groups = [rows[part] for part in sweeps.by_restart(v[rows], i[rows], None)]
    groups.sort(key=lambda g: g[0])
    return [g[part] for g in groups for part in sweeps.by_turn(v[g], i[g])]


def _from_column(
    thermometer: Thermometer, rows: sweeps.Indices, options: Options
) -> tuple[Stated, bool]:
    column, readings = thermometer.column, thermometer.readings[rows]
    if np.ptp(readings) > _NOT_ONE_TEMPERATURE_K and options.temperature is None:
        raise NoCurve(
            f"the temperature in column {column} runs from {readings.min():g} to "
            f"{readings.max():g} within one sweep; give the one to use with --temperature."
        )
    mean = float(readings[0] + np.mean(readings - readings[0]))
    return Stated(mean, column.meaning.unit, f"column {column}"), bool(np.ptp(readings) > _DRIFT_K)
