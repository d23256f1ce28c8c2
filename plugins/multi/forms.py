"""Least squares for any of the multi-exponential models, by the names of its parameters."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermiv.curve import Curve, Floats
from thermiv.plugins.fitting.readings import Unfit
from thermiv.plugins.solar.scatter import sandwich
from thermiv.plugins.solar.solver import Problem, by_differences, minimise
from thermiv.result import Value

# Numbers, or columns of trial numbers, by names such as "Is1", "n1", "Rs" and "G".
Parameters = Mapping[str, Any]

_UNITS = {"Is": "A", "n": "", "Rs": "ohm", "G": "S", "Iph": "A", "offset": "A"}
_SCOUTING_STEPS = 25
# A steeper exponential is no junction's, and would serve only to fit the last point.
_LEAST_N = 0.5


def kind(name: str) -> str:
    return name.rstrip("0123456789")


def each(p: Parameters, name: str) -> list[Any]:
    """A parameter of every exponential: for "n", the list of n1, n2, ..."""
    return [p[key] for key in sorted(p) if kind(key) == name != key]


def conditions(curve: Curve) -> dict[str, Any]:
    return {"temperature": curve.temperature, "cells": curve.cells}


def by_rising_n(p: Parameters) -> dict[str, float]:
    """The same device with its exponentials numbered anew."""
    order = np.argsort(each(p, "n"), kind="stable")
    return {
        name: p[name if kind(name) == name else f"{kind(name)}{order[int(name[-1]) - 1] + 1}"]
        for name in p
    }


@dataclass(frozen=True)
class Fitted:
    parameters: dict[str, float]
    cost: float


@dataclass(frozen=True)
class Form:
    """A model's residuals, and the sweep whose size sets the parameters' scales and bounds.

    Each Is is fitted as its logarithm and each n as its reciprocal, in which ln I is linear.
    """

    residuals: Callable[[Parameters], Floats]
    curve: Curve
    v: Floats
    i: Floats

    def __post_init__(self) -> None:
        if len(self.v) < 3:
            raise Unfit("Hardly a point stands above the noise; sweep to higher currents.")

    def fit(self, starts: Iterable[Parameters], steps: int = 400) -> Fitted:
        """Follow each start a little way, and the best of them to the end."""
        starts = list(starts)
        if len(self.v) < len(starts[0]) + 2:
            raise Unfit(
                f"Only {len(self.v)} points suit this method, too few for {len(starts[0])} "
                "parameters; sweep more finely, or with less noise."
            )
        if len(starts) > 1:
            tried = [self._follow(start, _SCOUTING_STEPS) for start in starts]
            starts = [min(tried, key=lambda fitted: fitted.cost).parameters]
        best = self._follow(starts[0], steps)
        if not math.isfinite(best.cost):
            raise Unfit("The model cannot follow this curve; check the units and the cells.")
        return best

    @np.errstate(all="ignore")
    def values(self, p: Parameters, shapes: Floats, order: NDArray[np.intp]) -> dict[str, Value]:
        """The fitted parameters with their sigmas. `shapes` and `order` are `sandwich`'s."""
        residual, jacobian = self._problem(list(p))(_packed(p))
        sigmas = np.sqrt(np.diag(sandwich(residual, jacobian, shapes, order)[0]))
        thermometer = np.nan_to_num(self.curve.temperature_sigma) / self.curve.temperature
        values = {}
        for (name, x), sigma in zip(p.items(), sigmas, strict=True):
            spread = {"Is": x * sigma, "n": x * math.hypot(x * sigma, thermometer)}
            values[name] = Value(x, spread.get(kind(name), sigma), _UNITS[kind(name)])
        return values

    def _follow(self, start: Parameters, steps: int) -> Fitted:
        names = list(start)
        lower, upper, _ = self._limits(names)
        problem = self._problem(names)
        solution = minimise(problem, _packed(start), lower, upper, steps=steps, tolerance=1e-6)
        found = _unpacked(names, solution.parameters)
        return Fitted({name: float(x) for name, x in found.items()}, solution.cost)

    def _problem(self, names: list[str]) -> Problem:
        scales = self._limits(names)[2]
        return by_differences(lambda x: self.residuals(_unpacked(names, x)), scales)

    def _limits(self, names: list[str]) -> Floats:
        """Rows of each packed parameter's lower bound, upper bound and usual size."""
        size = np.abs(self.i[self.i != 0])
        volts, most, least = np.abs(self.v).max(), size.max(), np.quantile(size, 0.1)
        reach = self.curve.thermal_voltage / volts
        limits = {
            "Is": (-300, math.log(most), 1),
            "n": (0.5 * reach, min(250 * reach, 1 / _LEAST_N), reach),
            "Rs": (0, 1e3 * volts / least, volts / most),
            "G": (0, 1e3 * most / volts, least / volts),
            "Iph": (0, 10 * most, least),
            "offset": (-most, most, least),
        }
        return np.array([limits[kind(name)] for name in names], float).T


def _packed(p: Parameters) -> Floats:
    return np.array(
        [
            math.log(max(x, 1e-300)) if kind(name) == "Is" else 1 / x if kind(name) == "n" else x
            for name, x in p.items()
        ]
    )


def _unpacked(names: list[str], packed: Floats) -> Parameters:
    return {
        name: np.exp(x) if kind(name) == "Is" else 1 / x if kind(name) == "n" else x
        for name, x in zip(names, packed, strict=True)
    }
