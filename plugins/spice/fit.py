"""Least squares for SPICE's diode over the readings of all temperatures."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from thermiv import model
from thermiv.constants import BOLTZMANN_eV_PER_K
from thermiv.curve import Floats
from thermiv.plugins.fitting.junction import LEAST_LOG_IS
from thermiv.plugins.spice.points import Points

# The order of the parameters, which are those of one cell.
LOG_IS, N, RS, EG, XTI, SHUNT = range(6)
_LOWEST = np.array([LEAST_LOG_IS, 0.01, 0, -np.inf, -np.inf, 0])
# A curve tells about this many independent numbers, however many readings it has.
_FACTS_PER_CURVE = 3


@dataclass(frozen=True)
class Card:
    """`misfit` is the fraction by which the card departs from each curve's own fit."""

    parameters: Floats
    sigmas: Floats
    held: frozenset[int]
    nominal_K: float
    misfit: Floats
    converged: bool


def fit_card(points: Points, nominal_K: float, held: Mapping[int, float]) -> Card:
    """`held` gives the parameters that are not fitted, by their place."""
    from scipy.optimize import least_squares

    start = _start(points, nominal_K, held)
    free = [k for k in range(len(start)) if k not in held]
    # In these units a step of one is modest, which the solver's differences and bounds rely on.
    per_volt = np.abs(points.scale / np.maximum(np.abs(points.voltage), 0.01))
    unit = np.array([1, 0.1, 0.01 / per_volt.max(), 0.1, 1, 0.01 * per_volt.min()])

    def parameters(x: Floats) -> Floats:
        p = start.copy()
        p[free] = x * unit[free]
        return p

    def residual(x: Floats) -> Floats:
        current = _current(points, parameters(x), nominal_K)
        # Logarithmic far from the data, so that a poor start is not thrown far.
        gap: Floats = np.arcsinh((current - points.current) / points.scale)
        return gap * points.scale / points.sigma

    first = np.maximum(start / unit, _LOWEST / unit + 1e-3)[free]
    bounds = (_LOWEST / unit)[free], np.inf
    found = least_squares(residual, first, bounds=bounds, x_scale="jac", max_nfev=100)
    p = parameters(found.x)
    smooth = _current(points, p, nominal_K) - points.own
    # The card's misfit is no noise, and does not shrink with the number of readings.
    freedom = max(_FACTS_PER_CURVE * points.start.shape[1] - len(free), 1)
    widening = max(1.0, float(((smooth / points.sigma) ** 2).sum()) / freedom)
    jacobian = np.asarray(found.jac)
    size = np.linalg.norm(jacobian, axis=0) + 1e-30
    normal = (jacobian / size).T @ (jacobian / size) + 1e-13 * np.eye(len(free))
    sigmas = np.full(len(p), np.nan)
    sigmas[free] = np.sqrt(widening * np.abs(np.diag(np.linalg.inv(normal)))) / size * unit[free]
    return Card(p, sigmas, frozenset(held), nominal_K, smooth / points.scale, bool(found.success))


def _growth(temperature: Floats, n: float, nominal_K: float) -> Floats:
    """The derivatives of ln Is by EG and by XTI."""
    per_eV = (1 / nominal_K - 1 / temperature) / BOLTZMANN_eV_PER_K
    return np.array([per_eV / n, np.log(temperature / nominal_K) / n])


def _current(points: Points, p: Floats, nominal_K: float) -> Floats:
    log_Is = p[LOG_IS] + p[[EG, XTI]] @ _growth(points.temperature, p[N], nominal_K)
    with np.errstate(all="ignore"):
        current = model.current(
            points.voltage,
            Is=np.exp(np.clip(log_Is, LEAST_LOG_IS, 20)),
            n=p[N],
            Rs=p[RS],
            Gp1=p[SHUNT] * points.lit,
            Gp2=p[SHUNT] * (not points.lit),
            Iph=points.photocurrent,
            temperature=points.temperature,
            cells=points.cells,
        )
    return np.clip(current, -1e12, 1e12)


def _start(points: Points, nominal_K: float, held: Mapping[int, float]) -> Floats:
    """The medians of the curves' own fits, and a line through their ln Is."""
    log_Is, n, Rs, shunt, temperature = points.start
    typical, xti = float(np.median(n)), held.get(XTI, 3.0)
    per_eV, per_xti = _growth(temperature, typical, nominal_K)
    rest = log_Is - xti * per_xti
    Eg = held[EG] if EG in held else float(np.polyfit(per_eV, rest, 1)[0])
    return np.array([np.mean(rest - Eg * per_eV), typical, np.median(Rs), Eg, xti, shunt.min()])
