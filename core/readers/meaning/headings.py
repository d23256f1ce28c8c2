"""Temperatures that a column's name does not declare: a chosen column, and bare headings."""

import re
from dataclasses import replace

import numpy as np

from thermiv.errors import InputError
from thermiv.readers.meaning.columns import Candidate, named, together
from thermiv.readers.meaning.names import Meaning
from thermiv.readers.meaning.shape import polarity, turns_on
from thermiv.readers.options import Options
from thermiv.readers.units import Quantity

# The rank of a column that the user chose, above any that a name gives.
CHOSEN = 9
# Headings closer together than this more likely number the devices.
_LEAST_SPAN_K = 15


def with_temperatures(columns: list[Candidate], options: Options) -> list[Candidate]:
    """The columns, once the chosen one and any bare headings are known to be temperatures."""
    if options.temperature_column:
        return _with_chosen(columns, options.temperature_column)
    bare = [c for c in columns if re.fullmatch(r"[-+]?\d{1,3}(?:[.,]\d+)?", c.name)]
    known = [c for c in columns if c.meaning.electric]
    if len(bare) < 2 or len(known) != 1 or options.current or options.voltage:
        return columns
    if not options.temperature_unit and not _warms_with_heading(known[0], bare):
        return columns
    return [replace(c, name=f"T={c.name}") if c in bare else c for c in columns]


def _with_chosen(columns: list[Candidate], wanted: str) -> list[Candidate]:
    chosen = named(columns, wanted, "--temperature-column")
    settled = []
    for column in columns:
        meaning, is_temperature = column.meaning, column.holds(Quantity.TEMPERATURE)
        if column in chosen:
            if meaning.unit and not is_temperature:
                raise InputError(
                    f"column {column} is in {meaning.unit.symbol}, which is no temperature; give "
                    "--temperature-column another."
                )
            meaning = Meaning(Quantity.TEMPERATURE, meaning.unit, CHOSEN)
        settled.append(replace(column, meaning=meaning))
    return settled


def _warms_with_heading(known: Candidate, bare: list[Candidate]) -> bool:
    """Whether these are dark curves, each conducting more than that with the next lower heading."""
    headings = np.array([float(c.name.replace(",", ".")) for c in bare])
    values = np.abs([c.scaled for c in bare])[np.argsort(headings)]
    values = values[:, ~np.isnan(values).any(axis=0)]
    if np.ptp(headings) < _LEAST_SPAN_K or headings.max() > 600 or values.shape[1] < 3:
        return False
    # Under a column of currents stand voltages, and those fall.
    sign = 1 if known.holds(Quantity.VOLTAGE) else -1
    v, i = together(known, bare[0])[::sign]
    v_sign, i_sign = polarity(v, i)
    v, i = v_sign * v, i_sign * i
    dark = turns_on(v, i) and i[v >= 0].min() > -0.01 * i.max()
    return dark and bool(np.all(np.median(sign * np.diff(values, axis=0), axis=1) > 0))
