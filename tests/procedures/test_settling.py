from hypothesis import given
from hypothesis import strategies as st

from thermiv.procedures.settings import TemperatureSettings
from thermiv.procedures.settling import Settling


def settles_at(errors_K, **keys):
    settling = Settling(300, TemperatureSettings(points_C=[27], **keys))
    return next((s for s, error in enumerate(errors_K) if settling.update(s, 300 + error)), None)


def test_the_hold_starts_again_after_leaving_the_band():
    assert settles_at([0] * 30) == 10
    assert settles_at([0] * 8 + [0.06] + [0] * 30) == 19


def test_passing_through_the_band_is_not_settling():
    ramp = [0.009 * second - 0.048 for second in range(30)]
    assert settles_at(ramp) is None
    assert settles_at(ramp, slope_C_per_min=1) == 10


@given(st.lists(st.sampled_from([0, 0, 0, 0, 0.01, -0.04, 0.2, float("nan")]), max_size=60))
def test_settled_means_the_whole_hold_was_in_the_band(errors_K):
    if (second := settles_at(errors_K, hold_s=4)) is not None:
        assert second >= 4
        assert all(abs(error) <= 0.05 for error in errors_K[second - 4 : second + 1])
