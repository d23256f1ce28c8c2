"""Columns of voltage and current that stand under each other's names."""

from dataclasses import replace

import numpy as np

from thermiv.curve import Floats
from thermiv.readers.meaning import shape
from thermiv.readers.meaning.columns import Candidate, NoCurve
from thermiv.readers.units import Quantity

_FORWARD_V = (0.1, 5)
_NO_JUNCTION_V = 0.01


def refuse_if_swapped(volts: Candidate, amps: Candidate) -> None:
    """Raise if the pair is no junction as named, and is one with the names exchanged."""
    if not (volts.holds(Quantity.VOLTAGE) and amps.holds(Quantity.CURRENT)):
        return
    both = ~np.isnan(volts.scaled + amps.scaled)
    v, i = volts.values[both], amps.values[both]
    factor = volts.meaning.unit.factor if volts.meaning.unit else 1
    if len(v) < 6 or _forward_top(v, i) * factor > _NO_JUNCTION_V:
        return
    if _FORWARD_V[0] < _forward_top(i, v) * factor < _FORWARD_V[1]:
        raise NoCurve(
            f"columns {volts} and {amps} make a diode only with their names swapped; give "
            f"--voltage {amps.number} --current {volts.number} if they are, or "
            f"--voltage {volts.number} --current {amps.number} if not."
        )


def exchanged(volts: list[Candidate], amps: list[Candidate]) -> tuple[Candidate, Candidate] | None:
    """The pair with each other's units, if the user chose each against its name."""
    if len(volts) != 1 or len(amps) != 1:
        return None
    (v,), (i,) = volts, amps
    if not (v.holds(Quantity.CURRENT) and i.holds(Quantity.VOLTAGE)):
        return None
    return replace(v, meaning=i.meaning), replace(i, meaning=v.meaning)


def _forward_top(v: Floats, i: Floats) -> float:
    """The highest forward voltage, or 0 if this is no junction."""
    return float((shape.polarity(v, i)[0] * v).max()) if shape.is_junction(v, i) else 0.0
