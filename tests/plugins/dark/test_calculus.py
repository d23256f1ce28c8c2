"""Against the exact integral and derivatives of the implicit equation."""

import numpy as np
import pytest

from thermiv import model
from thermiv.constants import BOLTZMANN_eV_PER_K
from thermiv.plugins.dark.calculus import co_content, log_derivatives

IS, N, RS = 0.58e-9, 1.05, 33.4
A = N * BOLTZMANN_eV_PER_K * 300.15
EVEN = np.linspace(0, 0.8, 81)
JITTER = np.append(0, np.random.default_rng(0).uniform(-0.003, 0.003, 80))


def current(v):
    return model.current(v, Is=IS, n=N, Rs=RS)


def test_an_even_grid_gets_the_seven_point_formula():
    i = np.random.default_rng(0).uniform(size=13)
    panel = np.array([41, 216, 27, 272, 27, 216, 41]) * 0.01 / 140
    integral = co_content(EVEN[:13], i[None])[0]
    assert integral[[6, 12]] == pytest.approx([panel @ i[:7], panel @ i[:7] + panel @ i[6:]])
    assert co_content(EVEN, EVEN[None] ** 6)[0] == pytest.approx(EVEN**7 / 7, rel=1e-7, abs=1e-24)


@pytest.mark.parametrize(
    ("v", "error"),
    [
        (EVEN, 2e-6),
        (EVEN + JITTER, 2e-6),
        (np.delete(EVEN, [20, 41]), 2e-5),
        (model.voltage(np.geomspace(1e-10, 1e-2, 81), Is=IS, n=N, Rs=RS), 1e-4),
    ],
    ids=["even", "jittered", "gaps", "current source"],
)
def test_the_integral_is_eq_7_of_the_review(v, error):
    i = current(v)
    exact = RS / 2 * i**2 + A * i - IS * (v - RS * i)
    assert co_content(v, i[None])[0, v > 0.2] == pytest.approx(exact[v > 0.2], rel=error, abs=0)


@pytest.mark.parametrize("v", [EVEN[15:], (EVEN + JITTER)[15:]])
def test_the_derivatives_give_n_by_eq_17_with_a_plus_sign(v):
    i = current(v)
    [slope], [bend] = log_derivatives(v, i[None], 2 * A)
    assert i * slope == pytest.approx(1 / (RS + A / (i + IS)), rel=2e-3, abs=0)
    a = (i + IS) ** 2 * i * (bend + slope**2) / (i * slope) ** 3
    assert a[1:-1] == pytest.approx(A, rel=0.005)
