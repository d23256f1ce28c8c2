"""One I-V curve, however it was measured."""

import math
from collections.abc import Iterable, Mapping, Sequence
from enum import IntFlag
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thermiv.constants import ROOM_TEMPERATURE_K, BOLTZMANN_eV_PER_K
from thermiv.errors import InputError
from thermiv.result import Result

Floats = NDArray[np.float64]

TEMPERATURE_ASSUMED = "temperature-assumed"
TEMPERATURE_DRIFT = "temperature-drift"
NOT_SETTLED = "not-settled"
SELF_HEATING = "self-heating"

# Readings closer than this count as visits to one temperature.
_SAME_TEMPERATURE_K = 0.5


class PointFlag(IntFlag):
    """Why a reading is not to be fitted."""

    COMPLIANCE = 1
    OVERFLOW = 2


class Curve:
    """Voltages (V) and currents (A, positive into the anode) at one temperature (K).

    Points may repeat and come in any order. The arrays are read-only copies, so that no method
    can alter what the next one sees.

    Args:
        temperature: without it, 27 °C is assumed and the curve is flagged so.
        cells: how many junctions are in series.
        temperature_sigma: the standard uncertainty of the temperature, NaN if not known.
        point_flags: a `PointFlag` for each point.
        flags: words that mark the whole curve, such as "temperature-drift".
        label: where the curve came from, for tables and plots.
        notes: what a reader assumed, in plain words.
        metadata: further numbers and text; a key carries its unit, as in `area_m2` or `time_s`.
        columns: further readings with one number for each point, such as "Time (s)".
        results: what each method has found, by the method's name.
    """

    def __init__(
        self,
        voltage: ArrayLike,
        current: ArrayLike,
        temperature: float | None = None,
        cells: int = 1,
        *,
        temperature_sigma: float = math.nan,
        point_flags: ArrayLike | None = None,
        flags: Sequence[str] = (),
        label: str = "",
        notes: Sequence[str] = (),
        metadata: Mapping[str, float | str] | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
        results: Mapping[str, Result] | None = None,
    ) -> None:
        self.voltage: Floats = _column("voltage", voltage, np.float64)
        self.current: Floats = _column("current", current, np.float64)
        if point_flags is None:
            point_flags = np.zeros(len(self.voltage))
        self.point_flags: NDArray[np.uint8] = _column("point_flags", point_flags, np.uint8)
        if not len(self.voltage) == len(self.current) == len(self.point_flags):
            raise InputError(
                f"The curve has {len(self.voltage)} voltages, {len(self.current)} currents and "
                f"{len(self.point_flags)} point flags; give one of each for every point."
            )
        if temperature is None:
            temperature, flags = ROOM_TEMPERATURE_K, (*flags, TEMPERATURE_ASSUMED)
        if not (isinstance(temperature, Real) and 0 < float(temperature) < math.inf):
            raise InputError(f"The temperature is {temperature!r}; give it in kelvin, above 0.")
        if not (isinstance(cells, Real) and cells >= 1 and float(cells).is_integer()):
            raise InputError(f"The number of cells is {cells!r}; give a whole number from 1 up.")
        self.temperature: float = float(temperature)
        self.temperature_sigma: float = float(temperature_sigma)
        self.cells: int = int(cells)
        self.flags: tuple[str, ...] = tuple(dict.fromkeys(flags))
        self.label: str = label
        self.notes: tuple[str, ...] = tuple(notes)
        self.metadata: dict[str, float | str] = dict(metadata or {})
        self.columns: dict[str, Floats] = {
            name: _column(name, data, np.float64) for name, data in (columns or {}).items()
        }
        self.results: dict[str, Result] = dict(results or {})

    def replace(self, **changes: Any) -> "Curve":
        """A copy with the given arguments changed."""
        return Curve(**{**vars(self), **changes})

    @property
    def valid(self) -> NDArray[np.bool_]:
        """Which points are finite and carry no flag."""
        mask: NDArray[np.bool_] = self.point_flags == 0
        return mask & np.isfinite(self.voltage) & np.isfinite(self.current)

    @property
    def thermal_voltage(self) -> float:
        """kT/q times the number of cells, so that n comes out per cell."""
        return self.cells * BOLTZMANN_eV_PER_K * self.temperature

    def __len__(self) -> int:
        return len(self.voltage)

    def __repr__(self) -> str:
        return f"<Curve {self.label!r}: {len(self)} points at {self.temperature:.2f} K>"


def count_temperatures(curves: Iterable[Curve]) -> int:
    """How many different, known temperatures the curves were taken at."""
    known = [curve.temperature for curve in curves if TEMPERATURE_ASSUMED not in curve.flags]
    count, last = 0, -math.inf
    for temperature in sorted(known):
        if temperature - last > _SAME_TEMPERATURE_K:
            count, last = count + 1, temperature
    return count


def _column(name: str, data: ArrayLike, dtype: type) -> NDArray[Any]:
    try:
        column: NDArray[Any] = np.array(data, dtype=dtype)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The curve's {name} is not numeric; give a list of numbers.") from None
    if column.ndim != 1:
        raise InputError(f"The curve's {name} has shape {column.shape}; give one flat list.")
    column.flags.writeable = False
    return column
