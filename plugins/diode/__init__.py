"""`diode`: the best fit of a dark I-V curve, over the range in which the model holds."""

import math
from numbers import Real

import numpy as np

from thermiv.curve import Curve
from thermiv.errors import InputError
from thermiv.plugins.diode.fit import fit_diode
from thermiv.plugins.diode.verdict import judge, lost_in_noise
from thermiv.plugins.fitting.junction import diode_values
from thermiv.plugins.fitting.readings import Unfit, usable_readings
from thermiv.plugins.fitting.screening import require_dark_diode
from thermiv.result import Result, Value

# The standard gain error of a good voltmeter, which goes straight into n.
_VOLTMETER_GAIN = 4e-5


def diode(curve: Curve, *, tolerance: float = 0.005) -> Result:
    """Is, n, Rs and G of a dark diode, over the range in which the model holds.

    The model is eq. 3 of Cataldo et al. 2017 (J. Phys. Commun. 1, 055008), with B = q/nkT:

        I = G V + Ij,    Ij = Is (exp(B (V - Rs Ij)) - 1)

    The noise and the ammeter's zero offset are estimated from the curve. What is not a diode gives
    a failed result that says what it looks like.

    Args:
        tolerance: the fraction by which the current may depart from the model, beyond its noise,
            before that part of the curve is left out.
    """
    if not (isinstance(tolerance, Real) and 0 < tolerance < np.inf):
        raise InputError(f"The tolerance is {tolerance!r}; give a fraction above 0, such as 0.01.")
    try:
        readings = usable_readings(curve)
        require_dark_diode(readings)
        fit = fit_diode(readings, tolerance)
    except Unfit as reason:
        return Result.failure(str(reason))

    values = diode_values(curve, fit.point.parameters, fit.covariance)
    n = values["n"]
    values["n"] = Value(n.value, math.hypot(n.sigma, _VOLTMETER_GAIN * n.value))
    doubts, remarks = judge(readings, fit, values)
    fitted, floor = fit.inside & ~fit.outliers, lost_in_noise(fit)
    arrays = {
        "used": readings.mask(fitted & ~floor),
        "noise_floor": readings.mask(fitted & floor),
        "covariance": fit.covariance[:4, :4],
        "systematic": fit.systematic[:, :4],
        "start": fit.start[:4],
        "offset": fit.point.parameters[4:],
    }
    return Result(values, "doubtful" if doubts else "ok", doubts + remarks, arrays)


diode.value_names = ("Is", "n", "Rs", "G")  # type: ignore[attr-defined]
