"""Makes one sweep's readings a curve: forward bias positive, and bad points flagged."""

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Curve, Floats, PointFlag
from thermiv.readers.meaning import shape, sweeps
from thermiv.readers.meaning.scaling import Scaled, check_assumed_units
from thermiv.readers.options import Options
from thermiv.readers.units import Quantity

# Most small devices are swept to less, so a larger bare number may well be in mA.
_LARGE_A = 0.11
_FLIPPED = {
    (-1, 1): "flipped the sign of the voltage",
    (1, -1): "flipped the sign of the current",
    (-1, -1): "flipped the signs of voltage and current",
}


def oriented(
    scaled: Scaled,
    rows: sweeps.Indices,
    flags: NDArray[np.uint8],
    notes: list[str],
    options: Options,
) -> Curve:
    """The curve with forward bias positive, and its overflows and compliance flagged."""
    v, i, notes = scaled.voltage[rows], scaled.current[rows], list(notes)
    finite = np.isfinite(v) & np.isfinite(i)
    flags[~finite] |= np.uint8(PointFlag.OVERFLOW)
    good = flags == 0
    if not options.signs and (voc := shape.folded_at(v[good], i[good])):
        i = np.where(v < voc, -i, i)
        notes.append(f"the currents have no sign, so those below {voc:.3g} V were made negative")
    signs = options.signs or shape.polarity(v[good], i[good])
    v, i = _signed(v, signs[0]), _signed(i, signs[1])
    if signs in _FLIPPED:
        notes.append(_FLIPPED[signs])
    if not options.signs and shape.is_magnitude(v[good], i[good]):
        i = np.where(v < 0, -i, i)
        notes.append("the currents have no sign, so those in reverse bias were made negative")

    # The plateau is sought among flagged points too, since a flag may come a reading late.
    flags[np.flatnonzero(finite)[shape.clamped(v[finite], i[finite])]] |= np.uint8(
        PointFlag.COMPLIANCE
    )
    for flag, state in (
        (PointFlag.COMPLIANCE, "in compliance"),
        (PointFlag.OVERFLOW, "over range"),
    ):
        if count := int(np.count_nonzero(flags & np.uint8(flag))):
            notes.append(f"{count} point{'s' * (count > 1)} {state}")
    if scaled.unitless:
        units = " and ".join(
            f"{q.value} in {'V' if q.value == 'voltage' else 'A'}" for q in scaled.unitless
        )
        notes.append(f"no unit given, so assumed {units}")
        largest, is_module = np.abs(i[good]).max(initial=0), v[good].max(initial=0) > 5
        if Quantity.CURRENT in scaled.unitless and largest > _LARGE_A and not is_module:
            notes.append(f"if the largest current is {largest:.3g} mA, give --current-unit mA")
    metadata = {"area_m2": scaled.area_m2} if scaled.area_m2 else {}
    # The temperature is a stand-in until the file's are settled together.
    curve = Curve(v, i, 1.0, point_flags=flags, notes=notes, metadata=metadata)
    if scaled.unitless:
        check_assumed_units(v[good], i[good], shape.is_lit(curve), scaled, options.cells or 1)
    return curve


def _signed(values: Floats, sign: int) -> Floats:
    # Adding zero turns -0.0 into 0.0.
    return np.where(np.isfinite(values), sign * values + 0.0, np.nan)
