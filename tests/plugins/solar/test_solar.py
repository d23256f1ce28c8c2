import numpy as np
import pytest
import solar_accuracy
import solar_devices as devices
from scipy.optimize import least_squares

import thermiv
from thermiv import Curve, model, registry

CELL = {"Iph": 3.0, "Is": 2e-8, "n": 1.3, "Rs": 0.015, "Rp": 12.0, "cells": 1}
VALUES = ["Iph", "Is", "n", "Rs", "Rp", "Isc", "Voc", "Pmp", "FF", "rmse"]


def solar(curve, **options):
    return thermiv.extract("solar", curve, **options)


def said(result):
    return " ".join(result.messages)


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize("span", [(0, 1), (-0.5, 1.1), (0.4, 0.9)])
def test_any_signs_any_order_and_repeats(rng, signs, span):
    curve = devices.sweep_cell(rng, CELL, 0, 40, span)
    order = rng.permutation(np.tile(np.arange(40), 2))
    v, i = signs[0] * curve.voltage[order], signs[1] * curve.current[order]
    fit, truth = (
        solar(curve.replace(voltage=v, current=i, point_flags=None)),
        devices.with_figures(CELL),
    )
    assert (fit.status, list(fit)) == ("ok", VALUES)
    for name in VALUES[:-1]:
        assert fit[name].value == pytest.approx(truth[name], rel=1e-6)
    assert fit.arrays["fitted"] == pytest.approx(i, abs=1e-8)
    assert ("Extrapolated" in said(fit)) == (span[0] > 0)


@pytest.mark.parametrize("points", [15, 30, 200])
def test_a_clean_curve_gets_plain_least_squares(rng, points):
    for _ in range(5):
        cell = devices.random_cell(rng)
        curve = devices.sweep_cell(rng, cell, points=points, jitter=3e-4)

        def residual(x, cell=cell, curve=curve):
            trial = cell | dict(zip(devices.FIVE, np.exp(x), strict=True))
            found = model.current(curve.voltage, **devices.circuit(trial))
            return (found - curve.current) / cell["Iph"]

        best = least_squares(residual, np.log([cell[name] for name in devices.FIVE]), x_scale=0.1)
        fit = solar(curve)
        assert fit.arrays["used"].all()
        assert fit["rmse"].value <= 1.000001 * cell["Iph"] * np.mean(best.fun**2) ** 0.5


def test_the_error_bars_cover_the_truth(rng):
    cells = [devices.with_figures(devices.random_cell(rng)) for _ in range(120)]
    fits = [solar(devices.sweep_cell(rng, cell, jitter=3e-4)) for cell in cells]
    assert {fit.status for fit in fits} == {"ok"}
    for name in ("Iph", "n", "Rs", "Isc", "Voc", "Pmp", "FF"):
        z = [(f[name].value - c[name]) / f[name].sigma for f, c in zip(fits, cells, strict=True)]
        assert 0.7 < np.std(z) < 1.2, name


def test_outliers_and_compliance_are_left_out(rng):
    curve = devices.sweep_cell(rng, CELL, span=(0, 1.2))
    i = np.minimum(curve.current, 2.0)
    i[[0, 20, 21, 70]] += [0.5, -30, 0.2, 300]
    fit = solar(curve.replace(current=i))
    assert fit.status == "ok"
    assert fit["n"].value == pytest.approx(1.3, abs=0.02)
    assert (fit.arrays["used"] == (i == curve.current)).all()


def test_a_flat_rounded_plateau_does_not_pass_for_exact(rng):
    cell = CELL | {"Rp": 1e4, "Iph": 3.004}
    curve = devices.sweep_cell(rng, cell, 0)
    fit = solar(curve.replace(current=np.round(curve.current, 2)))
    assert abs(fit["Isc"].value - 3.004) < 3 * fit["Isc"].sigma


def test_undetermined_resistances_are_named(rng):
    fit = solar(devices.sweep_cell(rng, CELL | {"Rs": 0, "Rp": 1e9}))
    assert fit.status == "ok"
    assert "Rs is undetermined" in said(fit)
    assert "Rp is undetermined" in said(fit)
    assert all(0 < fit[name].value < np.inf for name in VALUES)
    assert np.isnan(fit["Rp"].sigma)


def test_a_module_without_its_cells_says_what_to_pass(rng):
    curve = devices.sweep_cell(rng, CELL | {"cells": 36, "Rs": 0.5, "Rp": 400})
    fit = solar(curve.replace(cells=1))
    assert fit.status == "doubtful"
    assert "--cells N" in fit.messages[0]
    assert solar(curve.replace(cells=72)).status == "doubtful"


def test_a_shaded_module_is_doubtful_but_keeps_its_figures():
    i = np.linspace(-2.99, 0.5, 4000)
    half = devices.circuit(CELL | {"cells": 18, "Rs": 0.2, "Rp": 300})
    v = model.voltage(i, **half) + np.maximum(model.voltage(i, **half | {"Iph": 2.0}), -0.5)
    grid = np.linspace(0, v[-1], 200)
    fit = solar(Curve(grid, np.interp(grid, v, i), 298.15, 36))
    assert fit.status == "doubtful"
    assert "misses the curve" in said(fit)
    assert fit["Pmp"].value == pytest.approx(np.max(-v * i), rel=0.01)
    assert fit["Voc"].value == pytest.approx(np.interp(0, i, v), rel=0.001)


def test_a_sweep_that_stops_before_the_maximum_is_not_ok(rng):
    assert solar(devices.sweep_cell(rng, CELL, span=(0, 0.72))).status != "ok"


def test_area_and_irradiance(rng):
    curve = devices.sweep_cell(rng, CELL).replace(metadata={"area_m2": 0.01})
    assert list(solar(curve)) == [*VALUES, "Jsc"]
    fit = solar(curve, irradiance_W_per_m2=1000)
    assert set(fit) == set(registry.load(registry.SWEEP_PLUGINS, "solar").value_names)
    assert fit["Jsc"].value == pytest.approx(300, rel=0.002)
    assert fit["efficiency"].value == pytest.approx(fit["Pmp"].value / 10)
    assert solar(curve, irradiance_W_per_m2=100).status == "doubtful"
    assert "above 0" in said(solar(curve, area_m2=-1))


V = np.linspace(-0.2, 0.7, 60)
NOT_LIT = {
    "dark diode": (V, model.current(V, Is=1e-12, n=1.2, Rs=3) - 1e-8),
    "dark diode or": (-V, -model.current(V, Is=1e-12, n=1.2, Rs=3, Gp1=1e-4)),
    "resistor": (V, V / 470),
    "open circuit": (V, 1e-11 * np.random.default_rng(0).normal(size=60)),
    "no knee": (V, V / 10 - 0.05),
    "has no knee": (V, np.full(60, -0.1)),
    "short": (V * 1e-4, V),
    "readings": (V[:4], V[:4] - 1),
    "0 readings": ([], []),
}


@pytest.mark.parametrize("looks_like", NOT_LIT)
def test_what_is_not_a_lit_cell_is_refused(looks_like):
    fit = solar(Curve(*NOT_LIT[looks_like]))
    assert fit.status == "failed"
    assert looks_like in said(fit)


@pytest.mark.parametrize("name", solar_accuracy.MEASURED)
def test_the_least_rmse_of_published_curves(measured, name):
    celsius, cells, least = solar_accuracy.MEASURED[name]
    (curve,) = thermiv.read(measured / "solar" / name)
    fit = solar(curve.replace(temperature=celsius + 273.15, cells=cells))
    assert fit.status == "ok"
    assert fit["rmse"].value == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize(
    ("case", "bar"), [("1", 1e-8), ("2", 1e-8), ("3a", 4.2617), ("3b", 0.0599)]
)
def test_ivcurves(measured, case, bar):
    pairs = list(devices.ivcurves(measured / "ivcurves", case))
    fits = [(solar(curve), truth) for curve, truth in pairs]
    assert {fit.status for fit, _ in fits} == {"ok"}
    assert max(devices.score(*pair) for pair in fits) < bar


def test_the_empa_cells(measured):
    fit = solar(thermiv.read(measured / "empa" / "I-V_SAMPLE_A_a2_01.txt"))
    found = [fit[name].value for name in ("Voc", "Jsc", "FF")]
    assert found == pytest.approx([0.6213, 331, 0.692], rel=0.003)
    curves = [thermiv.read(path)[0] for path in sorted((measured / "empa" / "light").iterdir())]
    assert solar(curves[0]).status == "doubtful"
    warm = [(c.temperature, solar(c)["Voc"].value) for c in curves if c.temperature > 200]
    assert np.polyfit(*np.transpose(warm), 1)[1] == pytest.approx(1.17, abs=0.01)
