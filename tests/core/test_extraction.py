import numpy as np
import pytest

import thermiv
from thermiv import Curve, InputError, Result
from thermiv.curve import count_temperatures


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, 2], [1]), "2 voltages, 1 currents"),
        ((["a"], [1]), "not numeric"),
        (([[1]], [[1]]), "flat"),
        (([1], [1], -20), "kelvin"),
        (([1], [1], float("nan")), "kelvin"),
        (([1], [1], 300, 1.5), "whole number"),
    ],
)
def test_a_curve_refuses_nonsense(arguments, words):
    with pytest.raises(InputError, match=words):
        Curve(*arguments)


def test_a_curve_keeps_its_own_readings():
    voltage = np.array([1.0])
    curve = Curve(voltage, [2.0])
    voltage[0] = 5
    assert curve.voltage[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        curve.current[0] = 0


def test_repeats_and_assumed_temperatures_do_not_count():
    curves = [Curve([1], [1], t) for t in (300, 300.1, 320, None, 299.95)]
    assert count_temperatures(curves) == 2


def test_a_wrong_method_option_or_argument_is_named():
    curve = Curve([1], [1])
    with pytest.raises(InputError, match="did you mean 'diode'"):
        thermiv.extract("diod", curve)
    with pytest.raises(InputError, match="no option 'colour'"):
        thermiv.extract("diode", curve, colour=1)
    with pytest.raises(InputError, match="one curve"):
        thermiv.extract("diode", [curve, curve])


def test_json_has_null_for_what_is_not_known():
    values = Result({"x": float("inf"), "y": 2}).to_json()["values"]
    assert values["x"] == {"value": None, "sigma": None, "unit": ""}
    assert values["y"]["value"] == 2
