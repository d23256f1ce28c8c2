import numpy as np
import pytest
from scipy.optimize import minimize

from thermiv.plugins.fitting.york import york


def test_pearsons_points_with_yorks_weights():
    x = np.array([0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4])
    y = np.array([5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5])
    weight_x = np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1])
    weight_y = np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500])
    line = york(x, y, var_x=1 / weight_x, var_y=1 / weight_y, cov_xy=np.zeros(10))
    assert (line.intercept, line.slope) == pytest.approx((5.4799, -0.48053), rel=1e-4)
    assert np.sqrt(np.diag(line.covariance)) == pytest.approx([0.2950, 0.05799], rel=1e-3)


def test_correlated_errors_give_the_least_chi_squared(rng):
    x = np.linspace(0, 5, 12) + 0.2 * rng.normal(size=12)
    y = 3 - 1.2 * np.linspace(0, 5, 12) + 0.2 * rng.normal(size=12)
    var_x, var_y = rng.uniform(0.01, 0.1, (2, 12))
    cov = rng.uniform(-0.99, 0.5, 12) * np.sqrt(var_x * var_y)

    def chi_squared(p):
        return ((y - p[0] - p[1] * x) ** 2 / (var_y - 2 * p[1] * cov + p[1] ** 2 * var_x)).sum()

    line = york(x, y, var_x=var_x, var_y=var_y, cov_xy=cov)
    assert [line.intercept, line.slope] == pytest.approx(minimize(chi_squared, [3, -1]).x, rel=1e-5)
