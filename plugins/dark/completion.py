"""Eq. 5 of the review, V = Rs I + a ln(1 + I/Is) with a = n kT/q, solved for a missing value."""

import numpy as np

from thermiv.curve import Floats


def log_saturation(v: Floats, i: Floats, a: Floats | float, Rs: Floats) -> Floats:
    """ln Is at each point."""
    u = (v - Rs * i) / a
    log_Is: Floats = np.log(i) - u - np.log(-np.expm1(-u))
    return log_Is


def resistance(v: Floats, i: Floats, a: Floats, log_Is: Floats) -> Floats:
    """Rs at each point (eq. 12 of the 2018 paper)."""
    Rs: Floats = (v - a * np.log1p(i / np.exp(log_Is))) / i
    return Rs


def named(vth: float, log_Is: Floats, a: Floats, **others: Floats) -> dict[str, Floats]:
    """The values of an `Estimate`, from columns."""
    values = {"log_Is": log_Is, "n": a / vth, **others}
    return {name: column.ravel() for name, column in values.items()}
