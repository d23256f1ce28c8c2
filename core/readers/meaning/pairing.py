"""Pairs a table's voltages with its currents, or says why that takes an option."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from thermiv.curve import Floats
from thermiv.errors import InputError
from thermiv.readers.meaning import mislabelled, resistor, shape
from thermiv.readers.meaning.columns import (
    Candidate,
    NoCurve,
    best_ranked,
    is_keithley2400,
    listed,
    named,
    together,
)
from thermiv.readers.meaning.conditions import temperature_in_column_name
from thermiv.readers.meaning.names import Meaning
from thermiv.readers.meaning.stated import unit_in
from thermiv.readers.options import Options
from thermiv.readers.protocol import Table
from thermiv.readers.units import Quantity

Pair = tuple[Candidate, Candidate]


def find_pairs(table: Table, columns: list[Candidate], options: Options) -> list[Pair]:
    """The voltage and the current of each curve. With a resistor, the second is a voltage too."""
    voltage, current = options.voltage or table.voltage, options.current or table.current
    volts = named(columns, voltage, "--voltage") if voltage else []
    amps = named(columns, current, "--current") if current else []
    if set(volts) & set(amps):
        raise InputError("one column cannot be both; give --voltage and --current different ones.")
    if crossed := mislabelled.exchanged(volts, amps):
        return [crossed]
    free = [c for c in columns if c.varies and c not in volts + amps]
    if sum(not c.counts_rows for c in free) + len(volts + amps) >= 2:
        free = [c for c in free if not c.counts_rows]
    all_volts = [c for c in free if c.holds(Quantity.VOLTAGE)]
    amps = amps or _currents(free, columns, table.remarks)
    if not amps and len(volts + all_volts) >= 2:
        return [resistor.device_and_other(volts, all_volts)]
    volts = volts or _measured(all_volts, amps)
    if not volts or not amps:
        return _with_unnamed(volts, amps, [c for c in free if c.holds(None)], columns)
    if current and len(volts) == 1:
        return [(volts[0], each) for each in amps]
    if voltage and len(amps) == 1:
        return [(each, amps[0]) for each in volts]
    return _match(volts, amps)


def _currents(
    free: list[Candidate], columns: list[Candidate], remarks: Sequence[str]
) -> list[Candidate]:
    amps = best_ranked([c for c in free if c.holds(Quantity.CURRENT)])
    densities = best_ranked([c for c in free if c.holds(Quantity.DENSITY)])
    # A current needs no area, unless it lacks a unit and is only the density over again.
    if amps and densities and not amps[0].meaning.unit and _proportional(amps[0], densities[0]):
        stated = densities[0].meaning.unit or unit_in(remarks, Quantity.DENSITY)
        return amps if np.abs(amps[0].usable).max() < 1 and not stated else densities
    # An open contact may read one value throughout.
    constant = [c for c in columns if c.holds(Quantity.CURRENT) and len(c.usable)]
    only_choice = sum(c.holds(None, Quantity.VOLTAGE) for c in free) == 1
    return amps or densities or (constant[:1] if only_choice else [])


def _measured(volts: list[Candidate], amps: list[Candidate]) -> list[Candidate]:
    """Measured voltages rather than set ones, and none that is only the drop on a resistor."""
    if len(volts) > 1 and len(amps) == 1:
        volts = [c for c in volts if not _proportional(c, amps[0])] or volts
    return volts if len(volts) == len(amps) else best_ranked(volts)


def _match(volts: list[Candidate], amps: list[Candidate]) -> list[Pair]:
    if len(volts) == len(amps):
        pairs = list(zip(volts, amps, strict=True))
        # A terminal that is grounded, or held at a bias, reads back noise; it is no second curve.
        spans = [np.nanmax(v.scaled) - np.nanmin(v.scaled) for v in volts]
        return [pair for pair, span in zip(pairs, spans, strict=True) if span >= max(spans) / 200]
    if len(volts) == 1:
        return [(volts[0], each) for each in _of_several_currents(volts[0], amps)]
    if len(amps) == 1:
        return [(each, amps[0]) for each in _of_several_voltages(volts, amps[0])]
    raise InputError(
        f"it is not clear which of the voltages {listed(volts)} goes with which of the currents "
        f"{listed(amps)}; choose with --voltage and --current."
    )


def _of_several_currents(voltage: Candidate, amps: list[Candidate]) -> list[Candidate]:
    if all(temperature_in_column_name(c.name) for c in amps):
        return amps
    own = [c for c in amps if _terminal(c) and _terminal(c) == _terminal(voltage)]
    if len(own) == 1:
        return own
    # The same current in another unit, or as it leaves by the other terminal.
    if all(_same_reading(amps[0], other) for other in amps[1:]):
        return amps[:1]
    if all(shape.is_junction(*together(voltage, c)) for c in amps):
        return amps
    raise InputError(f"columns {listed(amps)} are all currents; choose with --current.")


def _of_several_voltages(volts: list[Candidate], current: Candidate) -> list[Candidate]:
    if all(temperature_in_column_name(c.name) for c in volts):
        return volts
    own = [c for c in volts if _terminal(c) and _terminal(c) == _terminal(current)]
    if len(own) == 1:
        return own
    if all(_same_reading(volts[0], other) for other in volts[1:]):
        # Of a set value and its readback, the set one has the even steps.
        return [max(volts, key=lambda c: float(np.std(np.diff(c.usable)) / np.ptp(c.usable)))]
    for inner in volts:
        if all(_is_behind_resistance(inner, c, current) for c in volts if c is not inner):
            return [inner]
    raise InputError(f"columns {listed(volts)} are all voltages; choose with --voltage.")


def _is_behind_resistance(inner: Candidate, outer: Candidate, current: Candidate) -> bool:
    """Whether `outer` is `inner` and the drop on leads or a resistor, up to any compliance."""
    drop, amps = np.abs(outer.scaled) - np.abs(inner.scaled), np.abs(current.scaled)
    use = ~np.isnan(drop) & (amps < 0.99 * np.nanmax(amps))
    drop, amps = drop[use], amps[use]
    return len(drop) > 2 and bool(drop @ amps > 0.999 * np.linalg.norm(drop) * np.linalg.norm(amps))


def _with_unnamed(
    volts: list[Candidate],
    amps: list[Candidate],
    unnamed: list[Candidate],
    columns: list[Candidate],
) -> list[Pair]:
    known = volts or amps
    at_temperatures = unnamed and all(temperature_in_column_name(c.name) for c in unnamed)
    if len(known) == 1 and (len(unnamed) == 1 or at_temperatures):
        return [(known[0], c) if volts else (c, known[0]) for c in unnamed]
    if not known and is_keithley2400(columns):
        return [(columns[0], columns[1])]
    if not known and (pairs := _unnamed_pairs(unnamed)):
        return pairs
    numeric = [c for c in columns if len(c.usable)]
    numeric = varying if len(varying := [c for c in numeric if c.varies]) > 1 else numeric
    missing = "current" if volts else "voltage" if amps else "voltage and which the current"
    remedy = "--current" if volts else "--voltage" if amps else "--voltage and --current"
    raise NoCurve(
        f"it is not clear which of columns {listed(numeric)} is the {missing}; use {remedy}."
    )


def _unnamed_pairs(unnamed: list[Candidate]) -> list[Pair]:
    if len(unnamed) == 2:
        for device, other in permutations(unnamed):
            if resistor.follows(*together(device, other)):
                return [(device, replace(other, meaning=Meaning(Quantity.VOLTAGE)))]
        return [pair] if (pair := _by_shape(*unnamed)) else []
    if len(unnamed) % 2:
        return []
    # Curves side by side each have their voltage, over much the same range.
    pairs = list(zip(unnamed[::2], unnamed[1::2], strict=True))
    spans = [np.ptp(v.usable) for v, _ in pairs]
    alike = all(
        _by_shape(*pair) == pair
        and shape.is_junction(*together(*pair))
        and not resistor.follows(*together(*pair))
        for pair in pairs
    )
    return pairs if pairs and alike and max(spans) < 2 * min(spans) else []


def _by_shape(first: Candidate, second: Candidate) -> Pair | None:
    a, b = together(first, second)
    if len(a) < 3:
        return None
    as_given, swapped = shape.is_junction(a, b), shape.is_junction(b, a)
    if as_given and swapped:
        # A lit curve looks much the same either way, but its currents crowd and its voltages don't.
        ratio = (_evenness(a) + 1e-9) / (_evenness(b) + 1e-9)
        return (first, second) if ratio > 1 else (second, first) if ratio < 0.05 else None
    if swapped:
        return second, first
    return (first, second) if as_given or (not first.name and _evenness(a) > 0.9) else None


def _evenness(values: Floats) -> float:
    steps = np.diff(np.unique(values))
    return float(np.median(steps) / np.mean(steps)) if len(steps) else 0.0


def _terminal(column: Candidate) -> str:
    """What is left of "Va", "AnodeI" or "SMU1 Voltage (V)" without the quantity and the unit."""
    name = re.sub(r"(?i)[(\[].*|voltage|current", "", column.name).strip()
    return re.sub(r"^[VUIvui]|[VI]$|[\W_]", "", name).lower()


def _proportional(a: Candidate, b: Candidate) -> bool:
    x, y = together(a, b)
    return len(x) > 2 and bool(abs(x @ y) > 0.99999 * np.linalg.norm(x) * np.linalg.norm(y))


def _same_reading(a: Candidate, b: Candidate) -> bool:
    x, y = map(np.abs, together(a, b))
    return len(x) > 0 and bool(np.abs(x - y).max() <= 0.003 * x.max())
