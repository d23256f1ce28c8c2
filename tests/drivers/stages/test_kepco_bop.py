import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymeasure.instruments.kepco import KepcoBOP3612

from thermiv.errors import InputError, InstrumentError


@pytest.fixture
def bench(threaded_bench):
    return threaded_bench()


def test_pymeasures_class_drives_in_both_modes(bench):
    stock = bench.stock(KepcoBOP3612, bench.tables["stage"]["supply"])
    stock.reset()
    assert (stock.confidence_test, stock.bop_test, stock.operating_mode) == (0, 0, "VOLT")
    stock.voltage_setpoint, stock.current_setpoint, stock.output_enabled = -3.6, 2, True
    assert stock.voltage == pytest.approx(-3.6, abs=0.01)
    stock.operating_mode = "CURR"
    stock.voltage_setpoint, stock.current_setpoint = 20, 1
    stock.wait_to_continue()
    assert (stock.current, stock.current_setpoint) == pytest.approx((1, 1), abs=0.002)
    stock.voltage_setpoint = 2
    assert stock.voltage == pytest.approx(2, abs=0.01)
    stock.beep()
    stock.output_enabled = False
    assert (stock.output_enabled, stock.check_errors()) == (False, [])
    assert not bench.is_on("stage")


@pytest.mark.parametrize("identity", [None, "KEPCO,BOP BIT 4886,E1234,1.0"])
def test_a_current_arrives_as_it_is_or_is_refused(bench, identity):
    instrument = bench.instrument("supply")
    instrument.identity = identity or instrument.identity
    supply = bench.connect().stage.supply
    supply.on()

    @settings(max_examples=60)
    @given(st.floats() | st.floats(-13, 13))
    def check(current_A):
        if abs(current_A) <= 12:
            supply.set_current(current_A)
            assert instrument.state["CURR"] == pytest.approx(current_A, rel=1e-8, abs=0)
        else:
            with pytest.raises(InputError):
                supply.set_current(current_A)

    check()


def test_a_restart_is_noticed_and_a_voltage_past_the_rating_refused(bench):
    supply = bench.connect().stage.supply
    supply.on()
    bench.instrument("supply").reboot()
    with pytest.raises(InstrumentError, match="switched its output off"):
        supply.set_current(1)
    bench.tables["stage"]["supply"]["max_voltage_V"] = 50.0
    with pytest.raises(InputError, match="at most 36 V"):
        bench.connect()
