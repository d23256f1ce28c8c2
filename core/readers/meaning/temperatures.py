"""Decides each curve's temperature: from its column, its heading, the header or the file's name."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermiv.constants import celsius
from thermiv.curve import Floats
from thermiv.errors import InputError
from thermiv.readers.meaning.columns import OVERFLOW, Candidate, best_ranked
from thermiv.readers.meaning.conditions import (
    Stated,
    scale_of,
    temperature_in_column_name,
    temperature_in_name,
    temperature_in_remarks,
)
from thermiv.readers.meaning.pairing import Pair
from thermiv.readers.protocol import Table
from thermiv.readers.units import KELVIN, Quantity, Unit

_HOTTEST_K = 1500
_DISAGREEMENT_K = 2.0


class Thermometer(NamedTuple):
    column: Candidate
    readings: Floats
    rivals: list[Candidate]


def thermometer_of(pair: Pair, pairs: list[Pair], columns: list[Candidate]) -> Thermometer | None:
    found = best_ranked([c for c in columns if _is_thermometer(c)])
    if not found:
        return None
    column = found[pairs.index(pair)] if len(found) == len(pairs) else found[0]
    # A temperature may be written only where it changes.
    known = np.abs(column.values) < OVERFLOW
    latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), np.argmax(known)))
    rivals = [] if len(found) == len(pairs) else found[1:]
    return Thermometer(column, column.values[latest], rivals)


def disagreement(thermometer: Thermometer) -> list[str]:
    """Another column may be the device's: a refusal if an option settles that, else a note."""
    column = thermometer.column
    for rival in thermometer.rivals:
        gap = abs(np.mean(column.usable) - np.mean(rival.usable))
        if rival.meaning.unit == column.meaning.unit and gap > _DISAGREEMENT_K:
            both = f"the temperatures in columns {column} and {rival} differ by {gap:.3g} degrees"
            if np.ptp(column.usable) <= _DISAGREEMENT_K:
                raise InputError(f"{both}; give the device's with --temperature.")
            return [both]
    return []


def _is_thermometer(column: Candidate) -> bool:
    if not column.holds(Quantity.TEMPERATURE) or not len(column.usable):
        return False
    # A bare "T" that never stops rising is the time.
    rising = len(column.usable) == len(column.values) and np.all(np.diff(column.usable) > 0)
    return bool(column.meaning.unit or len(column.name) > 1 or not rising)


def stated_for(pair: Pair, table: Table, shared_voltage: bool) -> Stated | None:
    """The temperature that the text gives for this pair of columns."""
    for column in pair[::-1][: 1 if shared_voltage else 2]:
        if stated := temperature_in_column_name(column.name):
            return stated
    if table.temperature is not None:
        return Stated(table.temperature, KELVIN, "the header")
    return temperature_in_remarks(table.remarks, "the header") or temperature_in_name(
        table.label, "the sheet's name"
    )


def in_kelvin(
    stated: Sequence[Stated | None], file_name: str, given_unit: Unit | None
) -> list[tuple[float | None, list[str]]]:
    """Each curve's temperature and notes on it. Those with no unit are judged together."""
    named = temperature_in_name(file_name, "the file's name")
    bare = [s.value for each in stated if (s := each or named) and not s.unit]
    assumed = given_unit or (scale_of(bare, named) if bare else KELVIN)
    found: list[tuple[float | None, list[str]]] = []
    for each in stated:
        each = each or named
        if each is None:
            found.append((None, []))
            continue
        unit = each.unit or assumed
        kelvin = each.value * unit.factor + unit.offset
        if not 0 < kelvin < _HOTTEST_K:
            raise InputError(
                f"{each.source} gives the temperature as {each.value:g} {unit.symbol}, which "
                "cannot be right; give it with --temperature."
            )
        notes = [f"temperature from {each.source}"]
        if not each.unit and not given_unit:
            notes[0] += f", taken to be in {unit.symbol} (--temperature-unit)"
        if each is named:
            notes[0] += f": {named.value:g} {unit.symbol}"
        elif named and named.unit and len(stated) == 1:
            other = named.value + named.unit.offset
            if abs(other - kelvin) > _DISAGREEMENT_K:
                notes.append(
                    f"the file's name says {celsius(other):g} °C, "
                    f"but its content {celsius(kelvin):g} °C"
                )
        found.append((kelvin, notes))
    return found
