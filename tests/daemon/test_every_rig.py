"""Each source and each stage at least once. benchmarks/every_rig.py has all the pairs."""

from itertools import cycle

import pytest
from every_rig import SOURCES, STAGES, allowed_meV, error_meV

# The demo's tests cover the first source on the first stage.
PAIRS = list(zip(SOURCES, cycle(STAGES)))[1:]


def test_no_stage_is_left_out():
    assert {stage for _, stage in PAIRS} == set(STAGES)


@pytest.mark.parametrize(("source", "stage"), PAIRS)
def test_one_campaign_gives_the_band_gap(source, stage, tmp_path):
    error, status = error_meV(source, stage, tmp_path)
    assert abs(error) <= allowed_meV(source)
    assert status == "ok"
