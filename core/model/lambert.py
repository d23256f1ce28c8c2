"""The one transcendental equation behind every Lambert-W solution of the diode.

Its speed is set by the number of passes over the arrays, so the arithmetic is done in place.
"""

import numpy as np

from thermiv.curve import Floats

# The estimate of omega is at most 2 % low. Raised by this, its logarithm bounds the root.
_MARGIN = 0.021
# Keeps the estimate above zero where exp(x) is lost beside 1.
_JUST_OVER_ONE = 1 + 1e-9


@np.errstate(all="ignore")
def solve_junction(b: Floats, c: Floats) -> Floats:
    """The root u of u + c (exp(u) - 1) = b, for c >= 0, to full precision.

    In closed form u = b + c - W(c exp(b + c)). Taken literally that overflows from about 18 V and
    cancels near 0 V. So W(exp(x)), which is Wright's omega of x, is only estimated, and two Halley
    steps on u itself supply the remaining digits.
    """
    total, log_c = b + c, np.log(c)
    u = np.log(_rough_omega(total + log_c))
    u -= log_c - _MARGIN
    # Two more upper bounds, which are the closer ones in reverse and near 0 V.
    u = np.minimum(np.minimum(u, total), b * (1 / (1 + c)))

    curvature = np.exp(u)
    curvature *= c
    u = _halley_step(u, curvature - total, curvature)

    # Only the last step needs the digits that expm1 keeps near 0 V.
    curvature, excess = np.exp(u), np.expm1(u)
    curvature *= c
    excess *= c
    excess -= b
    u = _halley_step(u, excess, curvature)
    return u if isinstance(c, float) and c > 0 else np.where(c > 0, u, b)


def _rough_omega(x: Floats) -> Floats:
    """s (1 - ln(1 + s) / (2 + s)), with s = ln(1 + exp(x))."""
    s, ceiling = np.exp(x), abs(x)
    s += _JUST_OVER_ONE
    ceiling += 1
    # The ceiling counts only where exp(x) has overflowed.
    s = np.minimum(np.log(s), ceiling)
    divisor = s + 1
    omega: Floats = np.log(divisor)
    divisor += 1
    omega /= divisor
    omega *= s
    s -= omega
    return s


def _halley_step(u: Floats, excess: Floats, curvature: Floats) -> Floats:
    """The equation's residual is u + `excess`. All three arguments are overwritten."""
    excess += u
    slope = curvature + 1
    curvature /= slope
    curvature *= excess
    curvature *= 0.5
    slope -= curvature
    excess /= slope
    u -= excess
    return u
