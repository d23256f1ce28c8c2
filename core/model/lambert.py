"""The one transcendental equation behind every Lambert-W solution of the diode.

Its speed is set by the number of passes over the arrays, so the arithmetic is done in place.
"""

import numpy as np

from thermiv.curve import Floats

# One step leaves ln(omega) within 2e-8. Raised by this, it bounds the root.
_MARGIN = 1e-7
# From here on, ln(1 + exp(x)) is x.
_LINEAR = 40.0
# Keeps the logarithm finite where exp(x) underflows.
_TINY = 1e-250


@np.errstate(all="ignore")
def solve_junction(b: Floats, c: Floats) -> Floats:
    """The root u of u + c (exp(u) - 1) = b, for c >= 0, to full precision.

    In closed form u = ln(W(c exp(b + c)) / c). Taken literally that overflows from about 18 V and
    cancels near 0 V. So W(exp(x)), which is Wright's omega of x, is found to eight digits only,
    and a Halley step on u itself supplies the rest.
    """
    log_c = np.log(c)
    x = b + (c + log_c)
    omega = _rough_omega(x)
    u = _halley_step(np.log(omega), omega - x, omega)
    u -= log_c - _MARGIN
    # Another upper bound, which is the closer one near 0 V.
    u = np.minimum(u, b * (1 / (1 + c)))

    curvature, excess = np.exp(u), np.expm1(u)
    curvature *= c
    excess *= c
    excess -= b
    u = _halley_step(u, excess, curvature)
    return u if isinstance(c, float) and c > 0 else np.where(c > 0, u, b)


def _rough_omega(x: Floats) -> Floats:
    """s (1 - 4.52 / (s + 10.6 + 9.015 / s)), with s = ln(1 + exp(x)): a minimax fit, to 0.53 %."""
    s = np.maximum(np.log1p(np.exp(np.minimum(x, _LINEAR))), x)
    s += _TINY
    divisor = 9.015 / s
    divisor += s
    divisor += 10.6
    omega: Floats = -4.52 / divisor
    omega += 1
    omega *= s
    return omega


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
