"""Two voltages and no current: a device in series with a sense resistor."""

from itertools import permutations

import numpy as np

from thermiv.curve import Floats
from thermiv.errors import InputError
from thermiv.readers.meaning.columns import Candidate, listed, together
from thermiv.readers.meaning.names import ACROSS_RESISTOR


def device_and_other(
    chosen: list[Candidate], others: list[Candidate]
) -> tuple[Candidate, Candidate]:
    """The device's voltage, and the voltage from which the current follows."""
    volts = chosen + others
    if len(volts) == 3:
        volts = [c for c in volts if c in chosen or not _is_sum(c, volts)]
    if len(volts) == 2:
        orders = list(permutations(volts, 2))
        for device, other in orders:
            by_name = other.meaning.rank == ACROSS_RESISTOR or device.meaning.rank > 0
            if chosen or (by_name and device.meaning.rank > other.meaning.rank):
                return device, other
        for test in (_is_drop, is_supply):
            for device, other in orders:
                if test(*together(device, other)):
                    return device, other
    raise InputError(
        f"columns {listed(volts)} are voltages and none is a current; name the device's with "
        "--voltage and the resistor's with --current, and give --resistor."
    )


def through_resistor(
    volts: Candidate, other: Candidate, v: Floats, u: Floats, ohms: float | None
) -> tuple[Floats, Floats, str]:
    """The device's voltage and current from the columns' values in volts, and how they follow."""
    if not ohms:
        raise InputError(
            f"columns {volts} and {other} are both voltages and none is a current; give the sense "
            "resistor with --resistor, such as --resistor 1k."
        )
    both = np.isfinite(v) & np.isfinite(u)
    if other.meaning.rank != ACROSS_RESISTOR and is_supply(v[both], u[both]):
        return v, (u - v) / ohms, f"current is column {other} less column {volts}, over {ohms:g} Ω"
    note = f"current is column {other} over {ohms:g} Ω"
    if volts.meaning.rank < 0 or (volts.meaning.rank == 0 and _includes(v[both], u[both])):
        return v - u, u / ohms, f"{note}, whose drop is taken off column {volts}"
    return v, u / ohms, note


def is_supply(device: Floats, other: Floats) -> bool:
    """Whether `other` is across the device and a resistor together, so never the smaller."""
    device, other = np.abs(device), np.abs(other)
    return len(device) > 0 and bool(np.all(other >= device - 0.03 * device.max()))


def follows(device: Floats, other: Floats) -> bool:
    """Whether `other` equals the device's voltage until it conducts, as no current would."""
    telling = np.abs(device) > 0.1 * np.abs(device).max(initial=0)
    same = np.abs(other - device) < 0.03 * np.abs(device)
    return is_supply(device, other) and len(np.unique(device[same & telling])) >= 3


def _is_drop(voltage: Floats, other: Floats) -> bool:
    """Whether `other` is across the resistor alone: its share starts small and grows."""
    telling = np.abs(voltage) > 0.02 * np.abs(voltage).max(initial=0)
    if not telling.any():
        return False
    size, share = np.abs(voltage[telling]), np.abs(other[telling] / voltage[telling])
    first, last = share[size.argmin()], share[np.abs(other[telling]).argmax()]
    return bool(first < 0.7 and last > 1.3 * first)


def _includes(voltage: Floats, drop: Floats) -> bool:
    """Whether a large drop is part of `voltage`, which leaves a rest that never falls."""
    if len(voltage) < 3 or np.abs(drop).max() < 0.3 * np.abs(voltage).max():
        return False
    rest = (voltage - drop)[np.argsort(voltage)]
    return bool(np.max(np.maximum.accumulate(rest) - rest) < 0.02 * np.abs(rest).max())


def _is_sum(total: Candidate, volts: list[Candidate]) -> bool:
    rest = total.scaled - sum(c.scaled for c in volts if c is not total)
    rest = rest[np.isfinite(rest)]
    return len(rest) > 0 and bool(np.abs(rest).max() < 0.02 * np.nanmax(np.abs(total.scaled)))
