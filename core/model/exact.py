"""The exact single-exponential diode of Ortiz-Conde, García Sánchez and Muci (2000).

A junction, its shunt `Gp1` and a photocurrent `Iph` sit behind a series resistance `Rs`, and a
second shunt `Gp2` joins the terminals. With Vj across the junction and a = cells n kT/q:

    Ij = Is (exp(Vj/a) - 1) + Gp1 Vj - Iph,    V = Vj + Rs Ij,    I = Ij + Gp2 V

That is the paper's eq. 1 with a photocurrent added (Solid-State Electronics 44, 1861). Units are
SI and kelvin, current is positive into the anode, and all arguments broadcast. A parameter outside
its physical range raises `InputError`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from thermiv.constants import ROOM_TEMPERATURE_K, BOLTZMANN_eV_PER_K
from thermiv.curve import Floats
from thermiv.errors import InputError
from thermiv.model.lambert import solve_junction

# So many points at a time keep all the intermediate arrays in the processor's cache.
_CHUNK = 24_000
_NO_SHUNT = 1e-200


def current(
    v: ArrayLike,
    *,
    Is: ArrayLike,
    n: ArrayLike,
    Rs: ArrayLike = 0.0,
    Gp1: ArrayLike = 0.0,
    Gp2: ArrayLike = 0.0,
    Iph: ArrayLike = 0.0,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """The current at the terminal voltage `v` (eq. 2).

    It is finite wherever the true value fits a float; with Rs = 0 that ends near v = 700 a, and
    beyond it the answer is infinity.
    """
    return _evaluate(_Circuit.current, v, Is, n, Rs, Gp1, Gp2, Iph, temperature, cells)


def voltage(
    i: ArrayLike,
    *,
    Is: ArrayLike,
    n: ArrayLike,
    Rs: ArrayLike = 0.0,
    Gp1: ArrayLike = 0.0,
    Gp2: ArrayLike = 0.0,
    Iph: ArrayLike = 0.0,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """The terminal voltage at the current `i` (eq. 3).

    With no shunt, no voltage drives a reverse current beyond Is + Iph, and the answer is NaN.
    """
    return _evaluate(_Circuit.voltage, i, Is, n, Rs, Gp1, Gp2, Iph, temperature, cells)


def conductance(
    v: ArrayLike,
    *,
    Is: ArrayLike,
    n: ArrayLike,
    Rs: ArrayLike = 0.0,
    Gp1: ArrayLike = 0.0,
    Gp2: ArrayLike = 0.0,
    Iph: ArrayLike = 0.0,
    temperature: ArrayLike = ROOM_TEMPERATURE_K,
    cells: ArrayLike = 1,
) -> Floats:
    """The slope dI/dV at the terminal voltage `v`."""
    return _evaluate(_Circuit.conductance, v, Is, n, Rs, Gp1, Gp2, Iph, temperature, cells)


class _Circuit(NamedTuple):
    Is: Floats
    a: Floats
    Rs: Floats
    Gp1: Floats
    Gp2: Floats
    Iph: Floats

    def junction_at(self, v: Floats) -> Floats:
        """Vj/a at a terminal voltage."""
        scale = self.a * (1 + self.Rs * self.Gp1)
        return solve_junction((v + self.Rs * self.Iph) / scale, self.Rs * self.Is / scale)

    def current(self, v: Floats) -> Floats:
        u = self.junction_at(v)
        branch: Floats = np.expm1(u)
        branch *= self.Is
        u *= self.Gp1 * self.a
        branch += u
        branch -= self.Iph
        return branch + self.Gp2 * v

    def conductance(self, v: Floats) -> Floats:
        junction = self.Is / self.a * np.exp(self.junction_at(v)) + self.Gp1
        return 1 / (self.Rs + 1 / junction) + self.Gp2

    def voltage(self, i: Floats) -> Floats:
        # Seen from the junction, the outer shunt is one more shunt, and takes a share of the drive.
        share = 1 / (1 + self.Rs * self.Gp2)
        drive = i + self.Iph / share
        shunt = (self.Gp1 + self.Gp2 * share) * self.a
        if shunt.ndim:
            u = solve_junction(drive * (share / shunt), self.Is / shunt)
            u = np.where(shunt > _NO_SHUNT, u, np.log1p(drive / self.Is))
        elif shunt > _NO_SHUNT:
            drive *= share / shunt
            u = solve_junction(drive, self.Is / shunt)
        else:
            u = np.log1p(drive / self.Is)
        u *= self.a * share
        u += self.Rs * share * i
        return u


@np.errstate(all="ignore")
def _evaluate(
    equation: Callable[[_Circuit, Floats], Floats], at: ArrayLike, *parameters: ArrayLike
) -> Floats:
    Is, n, Rs, Gp1, Gp2, Iph, temperature, cells = parameters
    circuit = _Circuit(
        _checked("Is", Is, positive=True),
        BOLTZMANN_eV_PER_K
        * _checked("n", n, positive=True)
        * _checked("temperature", temperature, positive=True)
        * _checked("cells", cells, positive=True),
        _checked("Rs", Rs),
        _checked("Gp1", Gp1),
        _checked("Gp2", Gp2),
        _checked("Iph", Iph),
    )
    points = np.asarray(at, float)
    arrays = {name: x for name, x in zip(circuit._fields, circuit, strict=True) if x.ndim}
    if (np.broadcast(points, *arrays.values()) if arrays else points).size <= _CHUNK:
        return equation(circuit, points)
    answer = np.empty(np.broadcast(points, *arrays.values()).shape)
    with np.nditer(
        [answer, points, *arrays.values()],
        flags=["external_loop", "buffered"],
        op_flags=[["writeonly"], *[["readonly"]] * (1 + len(arrays))],  # type: ignore[list-item]
        buffersize=_CHUNK,
    ) as chunks:
        for part, some_points, *values in chunks:
            some = circuit._replace(**dict(zip(arrays, values, strict=True)))
            part[...] = equation(some, some_points)
    return answer


def _checked(name: str, value: ArrayLike, *, positive: bool = False) -> Floats:
    # A fit calls this thousands of times with plain numbers, which need no array.
    if isinstance(value, float | int) and (0 < value < math.inf or (value == 0 and not positive)):
        return cast(Floats, np.float64(value))
    array = np.asarray(value, float)
    allowed = np.isfinite(array) & (array > 0 if positive else array >= 0)
    if not allowed.all():
        bound = "above zero" if positive else "from zero up"
        raise InputError(f"{name} is {array[~allowed].flat[0]}; give a finite number {bound}.")
    return array
