"""The one transcendental equation behind every Lambert-W solution of the diode."""

import numpy as np

from thermiv.curve import Floats

_NEARLY_LINEAR = 0.02


@np.errstate(all="ignore")
def solve_junction(b: Floats, c: Floats) -> Floats:
    """The root u of u + c (exp(u) - 1) = b, for c >= 0, to full precision.

    In closed form u = b + c - W(c exp(b + c)). Taken literally that overflows from about 18 V and
    cancels near 0 V. So W(exp(x)), which is Wright's omega of x, is estimated to 2 % without
    forming exp(x), and two Halley steps on u itself supply the remaining digits.
    """
    log_c = np.log(c)
    x = log_c + b + c
    softplus = np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))
    omega = softplus * (1 - np.log1p(softplus) / (2 + softplus))
    u = np.where(x > 0, np.log(omega) - log_c, b + c - omega)
    linear = b / (1 + c)
    u = np.where(np.abs(linear) < _NEARLY_LINEAR, linear, u)
    for _ in range(2):
        curvature = c * np.exp(u)
        slope = 1 + curvature
        newton = (u + c * np.expm1(u) - b) / slope
        u = u - newton / (1 - 0.5 * newton * (curvature / slope))
    return np.where(c > 0, u, b)
