"""Decides each curve's temperature: from its column, its heading, the header or the file's name."""

import re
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
from thermiv.readers.meaning.headings import CHOSEN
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
                raise InputError(
                    f"{both}; choose with --temperature-column, or give the device's with "
                    "--temperature."
                )
            return [f"{both} (--temperature-column)"]
    return []


def _is_thermometer(column: Candidate) -> bool:
    if not column.holds(Quantity.TEMPERATURE) or not len(column.usable):
        return False
    # A bare "T" that never stops rising is the time.
    rising = len(column.usable) == len(column.values) and np.all(np.diff(column.usable) > 0)
    is_time = rising and not column.meaning.unit and len(column.name) <= 1
    return column.meaning.rank == CHOSEN or not is_time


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
    in_name = temperature_in_name(file_name, "the file's name")
    bare = [s.value for each in stated if (s := each or in_name) and not s.unit]
    assumed = given_unit or (scale_of(bare, in_name) if bare else KELVIN)
    found: list[tuple[float | None, list[str]]] = []
    for each in stated:
        each = each or in_name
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
        if each is in_name:
            notes[0] += f": {in_name.value:g} {unit.symbol}"
            if unit is not KELVIN and _after_hyphen(in_name.value, file_name):
                notes.append(
                    "the hyphen before it was not taken for a minus sign; if it is one, give "
                    f"--temperature=-{in_name.value:g}C"
                )
        elif in_name and in_name.unit and len(stated) == 1:
            other = in_name.value + in_name.unit.offset
            if abs(other - kelvin) > _DISAGREEMENT_K:
                notes.append(
                    f"the file's name says {celsius(other):g} °C, "
                    f"but its content {celsius(kelvin):g} °C"
                )
        found.append((kelvin, notes))
    return found


def _after_hyphen(value_C: float, file_name: str) -> bool:
    """As in "d-40C". Below -65 °C people write kelvin, so a larger number is left in peace."""
    digits = re.escape(f"{value_C:g}").replace(r"\.", "[.,p]")
    return 0 < value_C <= 65 and bool(re.search(rf"-0*{digits}(?:[.,p]0+)?[ _]?[°doCc]", file_name))
