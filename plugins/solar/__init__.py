"""`solar`: the best fit of a lit cell's or module's I-V curve."""

import math
from numbers import Real

import numpy as np

from thermiv.curve import Curve
from thermiv.plugins.fitting.readings import Unfit
from thermiv.plugins.solar import verdict
from thermiv.plugins.solar.cell import lit_readings, playback
from thermiv.plugins.solar.circuit import RS, G, respond
from thermiv.plugins.solar.figures import figures
from thermiv.plugins.solar.fit import TOLERANCE, fit_cell
from thermiv.plugins.solar.options import positive
from thermiv.result import Result, Value


def solar(
    curve: Curve,
    *,
    area_m2: float | None = None,
    irradiance_W_per_m2: float | None = None,
    tolerance: float = TOLERANCE,
) -> Result:
    """Iph, Is, n, Rs and Rp of a lit cell or module, with Isc, Voc, Pmp, FF and the fit's rmse.

    Least squares in the true current, eq. 78 of Ortiz-Conde et al. 2014 (Facta Univ. Electron.
    Energ. 27, 57), which solves

        I = Is (exp((V - Rs I)/a) - 1) + (V - Rs I)/Rp - Iph,    a = cells n kT/q

    Either sign of voltage and current will do, and every value is positive. What is not a lit cell
    gives a failed result that says what it looks like.

    Args:
        area_m2: the area of the whole device, which adds `Jsc`. It overrides the curve's metadata
            of that name.
        irradiance_W_per_m2: likewise; with the area it adds `efficiency`, as a fraction.
        tolerance: the rms misfit beyond the noise, as a fraction of Isc, that is still trusted.
    """
    positive("tolerance", tolerance)
    area = _condition(curve, "area_m2", area_m2)
    irradiance = _condition(curve, "irradiance_W_per_m2", irradiance_W_per_m2)
    try:
        readings = lit_readings(curve)
        fit = fit_cell(readings, tolerance)
    except Unfit as reason:
        return Result.failure(str(reason))

    p, sigmas = fit.parameters, np.sqrt(np.diag(fit.covariance))
    found, maximum, read = figures(fit)
    values = verdict.cell_values(curve, p, sigmas) | found | {"rmse": Value(fit.rmse, unit="A")}
    if area:
        values["Jsc"] = _scaled(found["Isc"], curve.cells / area, "A/m2")
    if area and irradiance:
        values["efficiency"] = _scaled(found["Pmp"], 1 / (area * irradiance), "")

    doubts, remarks = verdict.extrapolated(fit, found["Voc"].value, maximum[0])
    doubts += verdict.doubts_about_fit(fit, tolerance)
    doubts += verdict.doubts_about_ideality(curve, values["n"], found["Voc"].value)
    if "efficiency" in values and values["efficiency"].value > 0.7:
        doubts.append("No cell is so efficient; give the area in m² and the irradiance in W/m².")
    if read:
        remarks.append(f"Read off the points, which the model misses there: {', '.join(read)}.")
    if irradiance_W_per_m2 and not area:
        remarks.append("The efficiency needs the area too; pass area_m2.")
    remarks += verdict.left_out(fit) + verdict.undetermined(p[RS], sigmas[RS], p[G], sigmas[G])
    arrays = {
        "used": readings.mask(fit.used),
        "fitted": playback(curve, lambda v: respond(p, v).current),
        "covariance": fit.covariance,
        "start": fit.start,
        "maximum_power_point": maximum,
    }
    return Result(values, "doubtful" if doubts else "ok", doubts + remarks, arrays)


def _condition(curve: Curve, name: str, option: float | None) -> float | None:
    """An option, or else the curve's metadata of that name if it is a usable number."""
    if option is not None:
        return positive(name, option)
    noted = curve.metadata.get(name)
    return float(noted) if isinstance(noted, Real) and 0 < float(noted) < math.inf else None


def _scaled(value: Value, factor: float, unit: str) -> Value:
    return Value(value.value * factor, value.sigma * factor, unit)


solar.value_names = (  # type: ignore[attr-defined]
    *("Iph", "Is", "n", "Rs", "Rp", "rmse"),
    *("Isc", "Voc", "Pmp", "FF", "Jsc", "efficiency"),
)
