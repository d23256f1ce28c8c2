"""The published methods for a dark, single-exponential diode, each as its paper defines it.

"The review" is Ortiz-Conde, García-Sánchez, Muci and Sucre-González 2014, "A review of diode and
solar cell equivalent circuit model lumped parameter extraction procedures". "The 2018 paper" is
Ortiz-Conde and García-Sánchez, "A new approach to the extraction of single exponential diode model
parameters".

The papers leave it to the eye to choose a range and to judge the outcome. Here `survey` does the
first and `appraisal` the second. Every value comes from the paper's own equations.

A method that takes `range_A`, the lowest and highest current to use, finds its own without it.
"""

from thermiv.plugins.dark.derivatives import cheung, differentiation
from thermiv.plugins.dark.integrals import delta_g, g_function, integration, kaminski
from thermiv.plugins.dark.least_squares import (
    cataldo_high,
    cataldo_low,
    lateral,
    shockley,
    vertical,
)
from thermiv.plugins.dark.minima import norde, norde_generalized
from thermiv.plugins.dark.shunted import d_function, g_iterative

__all__ = [
    "cataldo_high",
    "cataldo_low",
    "cheung",
    "d_function",
    "delta_g",
    "differentiation",
    "g_function",
    "g_iterative",
    "integration",
    "kaminski",
    "lateral",
    "norde",
    "norde_generalized",
    "shockley",
    "vertical",
]
