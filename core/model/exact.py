"""The exact single-exponential diode of Ortiz-Conde, García Sánchez and Muci (2000).

A junction, its shunt `Gp1` and a photocurrent `Iph` sit behind a series resistance `Rs`, and a
second shunt `Gp2` joins the terminals. With Vj across the junction and a = cells n kT/q:

    Ij = Is (exp(Vj/a) - 1) + Gp1 Vj - Iph,    V = Vj + Rs Ij,    I = Ij + Gp2 V

That is the paper's eq. 1 with a photocurrent added (Solid-State Electronics 44, 1861). Units are
SI and kelvin, current is positive into the anode, and all arguments broadcast. A parameter outside
its physical range raises `InputError`.
"""

import numpy as np
from numpy.typing import ArrayLike

from thermiv.constants import ROOM_TEMPERATURE_K, BOLTZMANN_eV_PER_K
from thermiv.curve import Floats
from thermiv.errors import InputError
from thermiv.model.lambert import solve_junction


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
    return _Circuit(Is, n, Rs, Gp1, Gp2, Iph, temperature, cells).current(np.asarray(v, float))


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
    return _Circuit(Is, n, Rs, Gp1, Gp2, Iph, temperature, cells).voltage(np.asarray(i, float))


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
    return _Circuit(Is, n, Rs, Gp1, Gp2, Iph, temperature, cells).conductance(np.asarray(v, float))


class _Circuit:
    def __init__(self, *parameters: ArrayLike) -> None:
        Is, n, Rs, Gp1, Gp2, Iph, temperature, cells = parameters
        self.Is = _checked("Is", Is, positive=True)
        self.Rs = _checked("Rs", Rs)
        self.Gp1 = _checked("Gp1", Gp1)
        self.Gp2 = _checked("Gp2", Gp2)
        self.Iph = _checked("Iph", Iph)
        self.a = BOLTZMANN_eV_PER_K * (
            _checked("n", n, positive=True)
            * _checked("temperature", temperature, positive=True)
            * _checked("cells", cells, positive=True)
        )

    def junction_at(self, v: Floats) -> Floats:
        """Vj/a at a terminal voltage."""
        scale = self.a * (1 + self.Rs * self.Gp1)
        return solve_junction((v + self.Rs * self.Iph) / scale, self.Rs * self.Is / scale)

    @np.errstate(over="ignore")
    def current(self, v: Floats) -> Floats:
        u = self.junction_at(v)
        return self.Is * np.expm1(u) + self.Gp1 * self.a * u - self.Iph + self.Gp2 * v

    @np.errstate(over="ignore", divide="ignore")
    def conductance(self, v: Floats) -> Floats:
        junction = self.Is / self.a * np.exp(self.junction_at(v)) + self.Gp1
        return 1 / (self.Rs + 1 / junction) + self.Gp2

    @np.errstate(all="ignore")
    def voltage(self, i: Floats) -> Floats:
        # Seen from the junction, the outer shunt is one more shunt, and takes a share of the drive.
        share = 1 / (1 + self.Rs * self.Gp2)
        drive = i * share + self.Iph
        shunt = (self.Gp1 + self.Gp2 * share) * self.a
        u = np.where(
            shunt > 1e-200,
            solve_junction(drive / shunt, self.Is / shunt),
            np.log1p(drive / self.Is),
        )
        return (self.a * u + self.Rs * i) * share


def _checked(name: str, value: ArrayLike, *, positive: bool = False) -> Floats:
    array = np.asarray(value, float)
    allowed = np.isfinite(array) & (array > 0 if positive else array >= 0)
    if not allowed.all():
        bound = "above zero" if positive else "from zero up"
        raise InputError(f"{name} is {array[~allowed].flat[0]}; give a finite number {bound}.")
    return array
