"""Isc, Voc and the maximum power: from the fitted model, or read off the points nearby."""

import math

import numpy as np

from thermiv import model
from thermiv.curve import Floats
from thermiv.plugins.fitting.robust import Mask
from thermiv.plugins.fitting.rounding import Rounding
from thermiv.plugins.solar.circuit import arguments, respond
from thermiv.plugins.solar.fit import Fit
from thermiv.plugins.solar.scatter import run_length
from thermiv.plugins.solar.solver import influence
from thermiv.result import Value

_PLAIN_MISFIT = 0.002
# A few points can lie on a local curve by chance, which is then still no truer than this.
_INTERPOLATION = 2e-4


def figures(fit: Fit) -> tuple[dict[str, Value], Floats, list[str]]:
    """`Isc`, `Voc`, `Pmp` and `FF`; (Vmp, Imp); and which of them were read off the points.

    The model's figures average most noise away, so they stand unless it misfits and the
    points contradict them or know better.
    """
    points = model.key_points(**arguments(fit.parameters))
    Isc, Voc, Pmp, Vmp = (float(x) for x in (points.Isc, points.Voc, points.Pmp, points.Vmp))
    response = respond(fit.parameters, np.array([0, Voc, Vmp]))
    gradients = -response.jacobian * np.array([[1], [1 / response.slope[1]], [Vmp]])
    of_log_FF = np.array([-1 / Isc, -1 / Voc, 1 / Pmp]) @ gradients
    sigmas = [abs(g @ fit.covariance @ g) ** 0.5 for g in (*gradients, of_log_FF)]
    values = {
        "Isc": Value(Isc, sigmas[0], "A"),
        "Voc": Value(Voc, sigmas[1], "V"),
        "Pmp": Value(Pmp, sigmas[2], "W"),
    }
    read = []
    if fit.misfit > 0:
        v, i = fit.readings.voltage[fit.used], fit.readings.current[fit.used]
        short_circuit = read_Isc(v, i)[0]
        power, at_V = read_Pmp(v, i)
        local = {"Isc": short_circuit, "Voc": read_Voc(v, i, Isc), "Pmp": power}
        # Neighbours on a plateau share their rounding error, which their scatter does not show.
        rounding = Rounding.of(v, i).floor
        for name, shared in (("Isc", rounding), ("Voc", 0), ("Pmp", rounding * Vmp)):
            x = local[name]
            sigma = math.hypot(x.sigma, shared, _INTERPOLATION * x.value)
            x = local[name] = Value(x.value, sigma, x.unit)
            vague = values[name].sigma if fit.misfit > _PLAIN_MISFIT else 0
            if max(abs(x.value - values[name].value), vague) > 3 * x.sigma:
                read.append(name)
        values |= {name: local[name] for name in read}
        Vmp = at_V if "Pmp" in read else Vmp
    if read:
        sigmas[3] = math.hypot(*(x.sigma / x.value for x in values.values()))
    FF = values["Pmp"].value / (values["Isc"].value * values["Voc"].value)
    values["FF"] = Value(FF, FF * sigmas[3])
    return values, np.array([Vmp, values["Pmp"].value / Vmp]), read


def read_Isc(v: Floats, i: Floats) -> tuple[Value, float, Mask]:
    """Isc, dI/dV and the points of a line through those near 0 V. NaN if there are none."""
    top = v[i < 0].max(initial=0)
    if not v.min() <= 0.25 * top > 0:
        return Value(math.nan), math.nan, np.zeros(len(v), bool)
    # On a soft curve the knee reaches far down, and the line must be shorter.
    for reach in (0.25, 0.1, 0.03):
        near = _nearest(np.abs(v), max(v.min(), 0) + reach * top, 4)
        (current, slope), covariance = regress([np.ones(near.sum()), v[near]], i[near])
        if run_length(i[near] - current - slope * v[near]) == 1:
            break
    return Value(-current, covariance[0, 0] ** 0.5, "A"), float(slope), near


def read_Voc(v: Floats, i: Floats, Isc: float) -> Value:
    """Voc from the points near zero current, or NaN if the sweep stops well short of it."""
    rising = i > -0.95 * Isc
    if rising.sum() < 3 or i.max() < -0.2 * Isc:
        return Value(math.nan)
    v, x = v[rising], i[rising] / Isc
    near = _nearest(np.abs(x), 0.3, 4)
    # The first three terms are exact for a cell without a shunt.
    basis = [np.ones(near.sum()), np.log1p(x[near]), x[near], x[near] ** 2]
    coefficients, covariance = regress(basis[: 3 if near.sum() < 8 else 4], v[near])
    return Value(coefficients[0], covariance[0, 0] ** 0.5, "V")


def read_Pmp(v: Floats, i: Floats) -> tuple[Value, float]:
    """The top of a quartic through the power near its maximum, and its voltage; or NaN."""
    power = -v * i
    peak = v[np.argmax(power)]
    if not v.min() < peak < v.max():
        return Value(math.nan), math.nan
    near = _nearest(np.abs(v - peak), 0.1 * peak, 7)
    x = v[near] / peak - 1
    coefficients, covariance = regress([x**k for k in range(5)], power[near])
    grid = np.linspace(x.min(), x.max(), 401)[:, None] ** np.arange(5)
    top = grid[np.argmax(grid @ coefficients)]
    sigma = abs(top @ covariance @ top) ** 0.5
    return Value(top @ coefficients, sigma, "W"), float(peak * (1 + top[1]))


def _nearest(distance: Floats, reach: float, fewest: int) -> Mask:
    near: Mask = distance <= max(reach, np.sort(distance)[:fewest][-1])
    return near


def regress(basis: list[Floats], y: Floats) -> tuple[Floats, Floats]:
    """Linear least squares: the coefficients, and their covariance from the residuals."""
    design = np.array(basis).T
    moves, spare = influence(design), len(y) - len(basis)
    coefficients = moves @ y
    variance = np.sum((y - design @ coefficients) ** 2) / spare if spare > 0 else math.nan
    return coefficients, moves @ moves.T * variance
