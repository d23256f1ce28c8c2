"""The five-parameter cell, as the vector (Iph, ln Is, B, Rs, G) with B = 1/(cells n kT/q)."""

import math
from typing import Any, NamedTuple

import numpy as np

from thermiv import model
from thermiv.constants import BOLTZMANN_eV_PER_K
from thermiv.curve import Floats
from thermiv.plugins.fitting.readings import Unfit

IPH, LOG_IS, B, RS, G = range(5)

# Rs and G stop at this fraction of the curve's own V/I and I/V, so that Rp stays finite.
_NEGLIGIBLE = 1e-10
_START_POINTS = 60


class Response(NamedTuple):
    """The current at each voltage, dI/dV, and a column of dI/dp for each parameter."""

    current: Floats
    slope: Floats
    jacobian: Floats


def arguments(p: Floats) -> dict[str, Any]:
    """The keywords that give this cell to the functions of `thermiv.model`."""
    diode = {"Is": math.exp(p[LOG_IS]), "n": 1 / (p[B] * BOLTZMANN_eV_PER_K), "temperature": 1.0}
    return {"Iph": p[IPH], "Rs": p[RS], "Gp1": p[G], **diode}


@np.errstate(all="ignore")
def respond(p: Floats, v: Floats) -> Response:
    i = model.current(v, **arguments(p))
    vj = v - p[RS] * i
    Is, diode = math.exp(p[LOG_IS]), np.exp(p[LOG_IS] + p[B] * vj)
    inner = p[B] * diode + p[G]
    share = 1 / (1 + p[RS] * inner)
    columns = np.array([-np.ones(len(v)), diode - Is, diode * vj, -inner * i, vj])
    return Response(i, inner * share, (columns * share).T)


def bounds(v: Floats, i: Floats) -> tuple[Floats, Floats]:
    volts, amps = float(v.max()), float(np.abs(i).max())
    ohms = volts / amps
    lower = [1e-6 * amps, -300, 0.5 / volts, _NEGLIGIBLE * ohms, _NEGLIGIBLE / ohms]
    upper = [1e3 * amps, math.log(1e3 * amps), 280 / volts, 1e3 * ohms, 1e3 / ohms]
    return np.array(lower), np.array(upper)


@np.errstate(all="ignore")
def estimate_start(v: Floats, i: Floats) -> Floats:
    """The best of a grid of B and Rs, at which the implicit equation is linear in the rest.

    The points come in order of voltage. Raises `Unfit` if no exponential bends as they do.
    """
    lower, upper = bounds(v, i)
    # Spaced along the curve's length, so that a steep end with few points has its say.
    length = np.maximum.accumulate(v / np.ptp(v) + i / np.ptp(i))
    chosen = np.searchsorted(length, np.linspace(length[0], length[-1], _START_POINTS))
    chosen = np.unique(np.minimum(chosen, len(v) - 1))
    if len(v) > _START_POINTS and len(chosen) >= 8:
        v, i = v[chosen], i[chosen]
    below = i <= i.max() - 0.2 * np.ptp(i)
    steepest = (v[-1] - v[below][-1]) / (i.max() - i[below][-1])
    grid = np.meshgrid(np.geomspace(2, 200, 28) / v[-1], np.linspace(0, 0.98, 12) * steepest)
    b, rs = (axis.reshape(-1, 1) for axis in grid)
    vj = v - rs * i
    top = vj.max(axis=1, keepdims=True)
    basis = np.stack([-np.ones_like(vj), np.exp(b * (vj - top)), vj / top], axis=2)
    normal = basis.transpose(0, 2, 1) @ basis + 1e-12 * np.eye(3)
    linear = np.linalg.solve(normal, (i @ basis)[..., None])
    share = 1 / (1 + rs * b * np.abs(linear[:, 1]) * basis[..., 1])
    cost = np.sum((((basis @ linear)[..., 0] - i) * share) ** 2, axis=1)
    cost[~((linear[:, 1, 0] > 0) & np.isfinite(cost))] = np.inf
    k = int(np.argmin(cost))
    if cost[k] == np.inf:
        raise Unfit("The curve does not bend as a lit cell's does; check the device and columns.")
    Iph, diode, shunt = linear[k, :, 0]
    start = [Iph, math.log(diode) - b[k, 0] * top[k, 0], b[k, 0], rs[k, 0], shunt / top[k, 0]]
    clipped: Floats = np.clip(start, lower, upper)
    return clipped
