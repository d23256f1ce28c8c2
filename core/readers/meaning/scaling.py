"""Brings a pair of columns to volts and amperes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermiv.curve import Floats
from thermiv.errors import InputError
from thermiv.readers.meaning import shape
from thermiv.readers.meaning.columns import OVERFLOW, Candidate, together
from thermiv.readers.meaning.resistor import through_resistor
from thermiv.readers.meaning.stated import areas_in, unit_in, unit_of_short_circuit
from thermiv.readers.options import Options
from thermiv.readers.units import Quantity, Unit

_ONE_CM2 = 1e-4
# Twice what any cell gives under one sun.
_MOST_A_PER_M2 = 1e3


class Scaled(NamedTuple):
    """An overflow is infinite here. `unitless` names the quantities whose unit is assumed."""

    voltage: Floats
    current: Floats
    area_m2: float | None
    unitless: list[Quantity]
    notes: list[str]


def scale(volts: Candidate, amps: Candidate, remarks: Sequence[str], options: Options) -> Scaled:
    notes: list[str] = []
    v_unit = options.voltage_unit or _unit(volts, Quantity.VOLTAGE, remarks, notes)
    v = _in_si(volts, v_unit)
    areas = [options.area_m2] if options.area_m2 else areas_in(remarks)
    area = areas[0] if len(areas) == 1 else None
    unitless = [] if v_unit else [Quantity.VOLTAGE]
    if not options.current_unit and (
        amps.holds(Quantity.VOLTAGE) or (options.resistor_ohm and amps.holds(None))
    ):
        drop = _in_si(amps, options.voltage_unit or amps.meaning.unit or v_unit)
        v, i, note = through_resistor(volts, amps, v, drop, options.resistor_ohm)
        return Scaled(v, i, area, unitless, [*notes, note])

    quantity = Quantity.DENSITY if amps.holds(Quantity.DENSITY) else Quantity.CURRENT
    i_unit = (
        options.current_unit
        or _unit_by_result(volts, amps, remarks, notes)
        or _unit(amps, quantity, remarks, notes)
    )
    i = _in_si(amps, i_unit)
    if i_unit is None:
        unitless.append(Quantity.CURRENT)
    listed = " and ".join(f"{each / _ONE_CM2:.6g}" for each in areas[:4])
    if i_unit and i_unit.quantity is Quantity.DENSITY:
        if len(areas) > 1:
            raise InputError(f"it gives the areas {listed} cm²; choose one with --area.")
        i = i * (area or _ONE_CM2)
        notes.append(
            f"current density in {i_unit.symbol} times an area of {area / _ONE_CM2:.6g} cm²"
            if area
            else f"current density in {i_unit.symbol} and no area, so results are per cm² (--area)"
        )
    elif len(areas) > 1:
        notes.append(f"it gives the areas {listed} cm², so none was used (--area)")
    elif areas and not options.area_m2:
        notes.append(f"area {listed} cm²")
    for unit in (v_unit, i_unit):
        if unit and unit.factor != 1 and unit.quantity is not Quantity.DENSITY:
            notes.append(f"{unit.quantity.value} in {unit.symbol}")
    if options.resistor_ohm:
        notes.append("the file gives the current, so --resistor was not used")
    return Scaled(v, i, area, unitless, notes)


def check_assumed_units(v: Floats, i: Floats, lit: bool, scaled: Scaled, cells: int) -> None:
    """Refuse a forward-positive curve that is too large to be in volts and amperes."""
    if not len(v) or not (lit or shape.turns_on(v, i)):
        return
    if Quantity.VOLTAGE in scaled.unitless and v.max() > max(150 if lit else 50, 4 * cells):
        raise InputError(
            f"the voltage has no unit and reaches {v.max():.4g}, which could be mV or V; say which "
            "with --voltage-unit."
        )
    largest = np.abs(i).max() if lit else i.max()
    too_dense = lit and -i.min() > _MOST_A_PER_M2 * (scaled.area_m2 or np.inf)
    if Quantity.CURRENT in scaled.unitless and (largest > (20 if lit else 3) or too_dense):
        raise InputError(
            f"the current has no unit and reaches {largest:.4g}, which could be "
            f"{'mA/cm2' if lit else 'µA'}, mA or A; say which with --current-unit."
        )


def _unit_by_result(
    volts: Candidate, amps: Candidate, remarks: Sequence[str], notes: list[str]
) -> Unit | None:
    """A bare "Current" is often a density, which the Jsc that the tester printed gives away."""
    if amps.meaning.unit or amps.meaning.odd_unit:
        return None
    v, i = together(volts, amps)
    unit = unit_of_short_circuit(remarks, float(i[np.argmin(np.abs(v))])) if len(v) else None
    if unit:
        notes.append(f"the unit {unit.symbol} is that of the stated short-circuit current")
    return unit


def _unit(
    column: Candidate, quantity: Quantity, remarks: Sequence[str], notes: list[str]
) -> Unit | None:
    option = "--voltage-unit" if quantity is Quantity.VOLTAGE else "--current-unit"
    unit = column.meaning.unit
    if unit and unit.quantity is quantity:
        return unit
    if odd := (unit.symbol if unit else column.meaning.odd_unit):
        raise InputError(
            f"'{odd}' in column {column} is no known unit of {quantity.value}; choose another "
            f"column, or give its unit with {option}."
        )
    if unit := unit_in(remarks, quantity):
        notes.append(f"the unit {unit.symbol} is from the text around the table")
    elif quantity is Quantity.DENSITY:
        raise InputError(
            f"the current density in column {column} has no unit; give it with {option}, "
            "such as mA/cm2."
        )
    return unit


def _in_si(column: Candidate, unit: Unit | None) -> Floats:
    values = column.values * (unit.factor if unit else 1)
    return np.where(np.abs(column.values) >= OVERFLOW, np.inf, values)
