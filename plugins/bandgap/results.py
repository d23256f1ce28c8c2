"""Applies the laws to a selection of curves, and makes a result of them."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal

import numpy as np

from thermiv.curve import Floats
from thermiv.plugins.bandgap import laws, verdict
from thermiv.plugins.bandgap.joint import joint_fit
from thermiv.plugins.bandgap.open_circuit import open_circuit_law
from thermiv.plugins.bandgap.passes import compare_passes
from thermiv.plugins.bandgap.selection import Selection
from thermiv.plugins.bandgap.series import MIN_TEMPERATURES, Series, gather
from thermiv.plugins.fitting.readings import Unfit
from thermiv.plugins.fitting.robust import median
from thermiv.result import Result, Value

_POWER = 1.5
_SPICE_XTI = 3.0
# A near-ideal diode whose gap is this far below silicon's may well be a Schottky diode.
_BELOW_SILICON_eV = 1.0


@dataclass(frozen=True)
class Wishes:
    """The options of `bandgap` that concern the laws for Is."""

    current_A: float | None
    delta: float | Literal["free"] | None
    joint: bool
    schottky: bool | None


def of_open_circuit(selection: Selection, method: str, count: int) -> Result:
    law, points = open_circuit_law(selection, method)
    doubts, remarks = compare_passes(law)
    doubts += verdict.about_span(law.points[0])
    if law.line.slope < 0:
        doubts += verdict.about_precision(law.Eg)
    else:
        doubts.append("Voc does not fall as the cell warms; check the temperatures.")
    sigma = math.sqrt(law.line.covariance[1, 1] * max(1.0, law.scatter))
    values = {"Eg_voc": law.Eg, "dVoc_dT": Value(law.line.slope, sigma, "V/K")}
    return _result(selection, count, values, doubts, remarks, {"Voc_V_vs_T_K": points})


def of_saturation(selection: Selection, method: str, wishes: Wishes, count: int) -> Result:
    series = gather(selection, method)
    current = wishes.current_A or laws.common_current(series)
    exponents = {"Eg_cataldo": 0.0, "Eg_power": _POWER, "Eg_spice": _SPICE_XTI / median(series.n)}
    of_Is = {name: laws.saturation_law(series, exponent) for name, exponent in exponents.items()}
    plain, voltage = of_Is["Eg_cataldo"], laws.voltage_law(series, current)
    values = {"Eg_cataldo": plain.Eg, "IA": plain.prefactor("A")}
    values |= {name: law.Eg for name, law in of_Is.items()} | {"Eg_vt": voltage.Eg}
    arrays = {
        "B": series.B,
        "Is": np.exp(series.log_Is),
        "temperature": series.temperature,
        "current": np.array([current]),
        "V_V_vs_T_K": voltage.points,
    }
    doubts, remarks = compare_passes(voltage)
    doubts += verdict.about_span(series.temperature) + verdict.about_ideality(series)
    tried = list(of_Is.values())

    exponent = 0.0
    if wishes.delta is not None:
        values["Eg_delta"], values["delta"] = _with_exponent(series, selection, wishes.delta)
        exponent = values["delta"].value
        tried.append(laws.saturation_law(series, exponent))
        doubts += verdict.about_precision(values["Eg_delta"], "Eg_delta")
    if wishes.joint:
        Eg, values["n"] = joint_fit(series, exponent, plain.Eg.value)
        # A fitted exponent leaves Eg as uncertain here as it does there.
        least = values["Eg_delta"].sigma if wishes.delta == "free" else 0.0
        values["Eg_joint"] = replace(Eg, sigma=max(Eg.sigma, least))
    doubts += verdict.about_laws(tried, voltage)

    likely = median(series.n) <= verdict.THERMIONIC_N and 0 < plain.Eg.value < _BELOW_SILICON_eV
    if wishes.schottky or (wishes.schottky is None and likely):
        barrier = laws.richardson_law(series)
        values |= _richardson_values(barrier, selection)
        arrays["Is_per_T2_A_per_K2_vs_inverse_kT_per_eV"] = np.array(
            [barrier.points[0], np.exp(barrier.points[1])]
        )
        (doubts if wishes.schottky else remarks).extend(verdict.about_barrier(series, barrier))
        remarks.append(
            "If this is a Schottky diode, 'barrier' is its barrier height and no Eg is a band gap."
        )
    return _result(selection, count, values, doubts, remarks, arrays)


def _with_exponent(
    series: Series, selection: Selection, delta: float | Literal["free"]
) -> tuple[Value, Value]:
    if delta != "free":
        return laws.saturation_law(series, delta).Eg, Value(delta)
    if selection.temperatures <= MIN_TEMPERATURES:
        raise Unfit("A free exponent needs fits at 4 temperatures or more; fix delta, or add some.")
    return laws.free_exponent(series)


def _richardson_values(law: laws.Law, selection: Selection) -> dict[str, Value]:
    product = law.prefactor("A/K2")
    values = {"barrier": law.Eg, "AA": product}
    area, *others = {curve.metadata.get("area_m2") for curve in selection.curves.values()}
    if isinstance(area, Real) and float(area) > 0 and not others:
        values["richardson"] = Value(product.value / area, product.sigma / area, "A/(m2 K2)")
    return values


def _result(
    selection: Selection,
    count: int,
    values: dict[str, Value],
    doubts: list[str],
    remarks: list[str],
    arrays: dict[str, Floats],
) -> Result:
    used = np.zeros(count, bool)
    used[list(selection.curves)] = True
    doubts = selection.doubts + doubts
    messages = doubts + selection.remarks + remarks
    return Result(values, "doubtful" if doubts else "ok", messages, {**arrays, "used": used})
