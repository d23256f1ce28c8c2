"""Smooth errors of a sweep, which the model partly imitates and no averaging removes."""

import math

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.diode.solver import LOG_IS, Point, invert
from thermiv.plugins.diode.window import Blocks
from thermiv.plugins.fitting.junction import USUAL_PREFACTOR_A

_SHAPES = 12
# The gain in log-likelihood at which a disturbance counts as seen; chance gives it 1 time in 100.
_SEEN = 3.0
# A fit hides the part of a disturbance that moves it most, so what is left understates it.
_HIDDEN = 2.0
# The rms sizes beyond which a misfit is no disturbance but the device's own.
_MOST_RIPPLE, _MOST_RIPPLE_V, _MOST_STEP_V = 0.004, 1.5e-4, 1.5e-4
_POWERS = np.geomspace(1, 1e7, 36)[:, None, None]
_ORDERS = np.arange(1, _SHAPES + 1)[:, None]
# The kinds: a slow, a middling and a fast ripple, each in current and in voltage, and then steps.
# Each takes the first few shapes of one of those three families.
_FAMILIES = np.array([0, 1, 0, 1, 0, 1, 2])
_TAKEN = np.array([3, 3, 6, 6, _SHAPES, _SHAPES, _SHAPES])[:, None] >= _ORDERS.T
# However many waves a ripple takes, together they have the same rms size.
_SHARES = _TAKEN * np.where(_FAMILIES < 2, 2 / _TAKEN.sum(axis=1), 1)[:, None] ** 0.5
_PAIR_SHARES = _SHARES[:, :, None] * _SHARES[:, None, :]

# Most source-measure units and boards change their voltage range here, and their offset with it.
_RANGE_CHANGE_V = 0.21
_OFFSET_STEP_V = 120e-6
# A small glass package in still air, unless the sweep would then warm it by more than a kelvin.
_THERMAL_K_PER_W, _MOST_HEATING_K = 250.0, 1.0
_MOST_USUAL = 3.0


def seen(point: Point, voltage: Floats, weight: Floats, prior: Floats, blocks: Blocks) -> Floats:
    """The covariance from a ripple or an offset step, if the residuals show one.

    Each kind of disturbance is a random sum of up to a dozen shapes. The share of it that the model
    cannot imitate stays in the residuals, and gives its size by maximum likelihood.
    """
    if len(blocks.first) < _SHAPES:
        return np.zeros((5, 5))
    raw = np.array([point.current, point.slope, voltage]) * weight**2
    current, slope, v = np.add.reduceat(raw, blocks.first, axis=1) * blocks.sigma**2
    counted = (weight > 0).cumsum()
    waves = np.cos(_ORDERS * (counted[blocks.first] * (np.pi / counted[-1])))
    edges = v[0] + (v[-1] - v[0]) / 14 * _ORDERS
    edges[0] = _RANGE_CHANGE_V
    largest = np.array([_MOST_RIPPLE * current, _MOST_RIPPLE_V * slope, _MOST_STEP_V * slope])
    shapes = np.array([waves, waves, v > edges]) * largest[:, None]

    hidden = _response(blocks.jacobian, blocks.sigma**-2, prior)
    z = (blocks.residual - hidden @ blocks.residual @ blocks.jacobian) / blocks.sigma
    novel = (shapes - shapes @ hidden.T @ blocks.jacobian) / blocks.sigma
    sizes, axes = np.linalg.eigh((novel @ novel.mT)[_FAMILIES] * _PAIR_SHARES)
    along = (((novel @ z)[_FAMILIES] * _SHARES)[:, None] @ axes)[:, 0]
    top = np.maximum(sizes[:, -1:], 1e-300)
    # An axis that the model imitates whole counts for nothing.
    sizes[sizes <= 1e-9 * top] = 0.0
    squares = along**2 / np.where(sizes, sizes, np.inf)
    variance = 1.0 + _POWERS * (sizes / top)
    gain = 0.5 * (squares - squares / variance - np.log(variance)).sum(axis=2)
    power, kind = divmod(int(gain.argmax()), len(_FAMILIES))
    if not gain[power, kind] > _SEEN:
        return np.zeros((5, 5))
    shifts = hidden @ shapes[_FAMILIES[kind]].T * _SHARES[kind]
    covariance: Floats = min(_HIDDEN * _POWERS.flat[power] / top[kind, 0], 1.0) * shifts @ shifts.T
    return covariance


def unseen(
    point: Point, voltage: Floats, weight: Floats, inverse: Floats, temperature: float
) -> Floats:
    """How far a usual offset step and usual self-heating would each move the parameters.

    All the curves of a run share them. Each is made smaller as far as the readings rule it out.
    """
    power = np.maximum(voltage * point.current, 0) * (weight > 0)
    heating_K = power * min(_THERMAL_K_PER_W, _MOST_HEATING_K / max(power.max(), 1e-30))
    total = np.maximum(point.junction, 0) + math.exp(point.parameters[LOG_IS])
    per_kelvin = point.jacobian[LOG_IS] * np.log(USUAL_PREFACTOR_A / total) / temperature
    step = _OFFSET_STEP_V * (voltage > _RANGE_CHANGE_V) * point.slope
    shapes = np.array([step, heating_K * per_kelvin])
    shifts = shapes @ (point.jacobian * weight**2).T @ inverse
    novel = (shapes - shifts @ point.jacobian) * weight
    variance = 1 / (1 + (novel**2).sum(axis=1))
    amount = variance * (novel @ (point.residual * weight))
    likely = np.minimum(np.sqrt(amount**2 + variance), _MOST_USUAL)
    scaled: Floats = shifts * likely[:, None]
    return scaled


def _response(jacobian: Floats, precision: Floats, prior: Floats) -> Floats:
    """How far the fit moves each parameter for an ampere more in each reading."""
    weighted = jacobian * precision
    return invert(weighted @ jacobian.T + np.diag(prior)) @ weighted
