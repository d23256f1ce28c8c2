import math

import pytest

from thermiv.constants import kelvin
from thermiv.drivers.roles import Context, Stage, build
from thermiv.errors import InputError


def no_stage(**keys):
    return build("stage", Stage, {"driver": "none", **keys}, Context())


def test_the_temperature_is_measured_or_stated_or_unknown(threaded_bench):
    measured = threaded_bench(stage="none", ambient_C=19.0).connect().stage
    assert measured.read().temperature_K == pytest.approx(kelvin(19), abs=0.01)
    assert no_stage(temperature_C=21.5).read().temperature_K == kelvin(21.5)
    assert math.isnan(no_stage().read().temperature_K)


def test_only_the_rooms_or_the_stated_temperature_can_be_asked_for():
    no_stage().check(kelvin(25))
    no_stage(temperature_C=-196.0).check(77.0)
    for target_K in (77.0, kelvin(60), math.nan):
        with pytest.raises(InputError, match="no stage cannot reach"):
            no_stage(temperature_C=21.0).check(target_K)
