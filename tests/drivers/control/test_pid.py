import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from thermiv.drivers.control.pid import Pid


def pid():
    return Pid(gain=0.3, integral_s=20, derivative_s=2, lowest=-1.5, highest=3)


@given(st.lists(st.tuples(st.floats(0, 5), st.floats(200, 500), st.floats(200, 500)), max_size=50))
@example([(0.0, 200.0, 200.0), (5e-324, 200.0, 201.0), (1.0, 200.0, 200.0)])
def test_the_output_keeps_within_its_separate_limits(ticks):
    controller, time_s = pid(), 0.0
    for step_s, target, reading in ticks:
        time_s += step_s
        assert -1.5 <= controller.step(time_s, target, reading) <= 3


@pytest.mark.parametrize(("far", "limit"), [(400, 3), (200, -1.5)])
def test_the_integral_does_not_wind_up_in_saturation(far, limit):
    controller = pid()
    assert {controller.step(second, far, 300) for second in range(600)} == {limit}
    assert controller.step(600, 300, 300) == 0


def test_a_steady_error_is_integrated_but_a_gap_is_not():
    controller = pid()
    outputs = [controller.step(second, 301, 300) for second in range(21)]
    assert (outputs[0], outputs[20]) == pytest.approx((0.3, 0.6))
    controller.interrupt()
    assert controller.step(1000, 301, 300) == pytest.approx(0.6)
