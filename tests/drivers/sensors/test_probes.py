import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from thermiv.constants import celsius, kelvin
from thermiv.drivers.sensors.probes import Probe
from thermiv.errors import SensorFault
from thermiv.settings import BadKey, validate

IEC_60751 = {-200: 18.52, -100: 60.26, -50: 80.31, 0: 100, 100: 138.51, 400: 247.09, 800: 375.70}
TABLE_10K3A = {0: 32_650, 10: 19_903, 25: 10_000, 50: 3602, 70: 1752, 100: 678.3}
PROBES = [{}, {"beta_K": 3435.0, "R25_ohm": 2252.0}, {"probe": "pt100"}, {"probe": "pt1000"}]


@pytest.mark.parametrize(("probe", "scale"), [("pt100", 1), ("pt1000", 10)])
def test_platinum_follows_the_standards_table(probe, scale):
    for true_C, ohm in IEC_60751.items():
        assert Probe(probe=probe).resistance_ohm(kelvin(true_C)) / scale == pytest.approx(
            ohm, abs=0.006
        )
        read_K = Probe(probe=probe).temperature_K(scale * (ohm + 0.001))
        assert celsius(read_K) == pytest.approx(true_C, abs=0.03)


def test_the_default_thermistor_follows_its_table():
    for true_C, ohm in TABLE_10K3A.items():
        assert celsius(Probe().temperature_K(ohm)) == pytest.approx(true_C, abs=0.02)


def test_beta_holds_at_the_two_temperatures_that_define_it():
    # Semitec's 103AT has B25/85 = 3435 K, and 1.451 kΩ at 85 °C.
    probe = Probe(beta_K=3435.0)
    assert celsius(probe.temperature_K(10_000)) == pytest.approx(25)
    assert celsius(probe.temperature_K(1451)) == pytest.approx(85, abs=0.03)


@given(st.sampled_from(PROBES), st.floats(kelvin(-69), kelvin(249)))
def test_the_two_directions_agree(keys, temperature_K):
    probe = validate(Probe, keys)
    assert probe.temperature_K(probe.resistance_ohm(temperature_K)) == pytest.approx(
        temperature_K, abs=1e-6
    )


@pytest.mark.parametrize("keys", PROBES)
def test_no_temperature_comes_from_a_broken_probe(keys):
    for ohm in (math.nan, math.inf, 9.9e37, 1e8, 0.1, 0, -5):
        with pytest.raises(SensorFault, match="shorted" if ohm < 1 else "open"):
            validate(Probe, keys).temperature_K(ohm)


@pytest.mark.parametrize(
    "keys",
    [
        {"steinhart_hart": [1.129, 2.341, 0.878]},
        {"steinhart_hart": [1.129, 2.341e-4, 8.78e-8]},
        {"steinhart_hart": [1.129e-3, 2.341e-4, -8.78e-6]},
        {"steinhart_hart": [1.129e-3, 2.341e-4, 8.78e-8], "beta_K": 3950.0},
        {"probe": "pt100", "beta_K": 3950.0},
        {"R25_ohm": 5000.0},
    ],
)
def test_a_law_that_cannot_be_meant_is_refused(keys):
    with pytest.raises(BadKey):
        validate(Probe, keys)
