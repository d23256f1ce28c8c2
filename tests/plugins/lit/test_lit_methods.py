import numpy as np
import pytest
import solar_devices as devices

import thermiv
from thermiv import Curve, model

CELL = {"Iph": 3.0, "Is": 2e-8, "n": 1.3, "Rs": 0.015, "Rp": 5.0, "cells": 1}
EXACT = ("co-content", "content", "haouari-merbah")
SHUNT_FREE = ("araujo-sanchez", "chegaar", "bouzidi")


def assert_finds(result, cell, names, rel):
    assert result.status == "ok", result.messages
    for name in names:
        assert result[name].value == pytest.approx(cell[name], rel=rel), name


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("span", [(0, 1), (-0.3, 1.1), (0.01, 1.02)])
def test_the_exact_methods_recover_a_leaky_cell(rng, method, span):
    curve = devices.sweep_cell(rng, CELL, 0, span=span)
    result = thermiv.extract(method, curve.replace(current=-curve.current))
    assert_finds(result, CELL, ("Iph", "n", "Rs", "Rp"), 1e-3)
    assert_finds(result, CELL, ["Is"], 0.01)


@pytest.mark.parametrize("method", SHUNT_FREE)
def test_methods_that_neglect_the_shunt_hold_without_one_and_doubt_a_large_one(rng, method):
    sound = thermiv.extract(method, devices.sweep_cell(rng, CELL | {"Rp": 1e6}, 0))
    assert_finds(sound, CELL, ("Iph", "Is", "n", "Rs"), 1e-3)
    leaky = thermiv.extract(method, devices.sweep_cell(rng, CELL | {"Rp": 0.6}, 1e-4))
    assert leaky.status == "doubtful"
    assert "shunt" in leaky.messages[0]
    assert abs(leaky["n"].value - 1.3) < 2 * leaky["n"].sigma


def test_araujo_and_sanchez_take_n_as_given(rng):
    curve = devices.sweep_cell(rng, CELL | {"Rp": 1e6}, 0)
    result = thermiv.extract("araujo-sanchez", curve, n=1)
    assert result.status == "doubtful"
    assert result["Rs"].value == pytest.approx(0.015 + 2 * 0.3 * 0.025693 / 3, rel=1e-3)


@pytest.mark.parametrize("method", EXACT + SHUNT_FREE)
def test_pooled_noisy_sweeps_with_an_outlier(rng, method):
    cell = CELL | {"Rp": 100}
    sweeps = [devices.sweep_cell(rng, cell, points=60) for _ in range(4)]
    v = np.concatenate([curve.voltage for curve in sweeps]) + 2e-5 * rng.normal(size=240)
    i = np.concatenate([curve.current for curve in sweeps])
    i[30] = 0
    result = thermiv.extract(method, Curve(v, i, 298.15))
    assert_finds(result, cell, ("Iph", "n"), 0.03)
    assert abs(result["n"].value - 1.3) < 3 * result["n"].sigma
    arrays = dict(result.arrays)
    used = arrays.pop("used")
    assert used.shape == (240,)
    assert not used[30]
    assert arrays
    assert all("_vs_" in name and len(xy) == 2 and xy.ndim == 2 for name, xy in arrays.items())


@pytest.mark.parametrize("method", EXACT + SHUNT_FREE)
def test_dark_and_partial_sweeps_fail_in_words(rng, method):
    v = np.linspace(0, 0.7, 50)
    dark = thermiv.extract(method, Curve(v, model.current(v, Is=1e-12, n=1.2, Rs=3)))
    assert "dark diode" in dark.messages[0]
    span = (0.5, 0.78) if method != "co-content" else (0.5, 1)
    partial = thermiv.extract(method, devices.sweep_cell(rng, CELL, 0, span=span))
    assert partial.status == "failed"
    assert "sweep" in partial.messages[0]


def test_sandia_uses_the_lit_curves_at_one_temperature(rng):
    cell = CELL | {"Rp": 200}
    curves = [devices.sweep_cell(rng, cell | {"Iph": Iph}, 1e-5) for Iph in (1, 3, 2, 1.5)]
    curves[3] = curves[3].replace(temperature=330)
    result = thermiv.extract("sandia", curves)
    assert_finds(result, cell, ("Iph", "n", "Rs"), 0.005)
    assert_finds(result, cell, ("Is", "Rp"), 0.05)
    assert result.arrays["used"].tolist() == [True, True, True, False]
    assert result.arrays["Iph_A_vs_Isc_A"][1] == pytest.approx([1, 2, 3], rel=1e-4)


def test_sandia_needs_several_irradiances_or_n(rng):
    curves = [devices.sweep_cell(rng, CELL, 0)]
    assert "irradiances" in thermiv.extract("sandia", curves).messages[0]
    assert thermiv.extract("sandia", []).status == "failed"
    # Eq. 103 takes Isc for Iph, which here is 0.3 % too little.
    assert_finds(thermiv.extract("sandia", curves, n=1.3), CELL, devices.FIVE, 0.004)
