import pytest
from pymeasure.instruments.keithley import Keithley2510

from thermiv.constants import kelvin
from thermiv.errors import InputError, SafetyTrip


@pytest.fixture
def bench(threaded_bench):
    return threaded_bench(stage="keithley2510")


@pytest.fixture
def stock(bench):
    return bench.stock(Keithley2510, bench.tables["stage"], read_termination="\n")


def test_pymeasures_class_regulates(bench, stock):
    stock.reset()
    stock.clear()
    assert "MODEL 2510" in stock.id
    assert stock.temperature_protection_range == (0, 50)
    stock.temperature_protection_range = (5, 80)
    stock.disable_temperature_protection()
    assert not stock.temperature_protection_enabled
    stock.enable_temperature_protection()
    stock.temperature_pid = (20, 0.6, 10)
    assert stock.temperature_pid == (20, 0.6, 10)
    stock.temperature_setpoint = 60
    stock.enable_source()
    assert stock.source_enabled
    bench.clock.sleep(200)
    assert stock.wait_for_temperature_stable(tolerance=0.05, period=0.02)
    assert stock.voltage * stock.current > 1
    stock.disable_source()
    assert (stock.complete, stock.options, stock.check_errors()) == ("1", "0", [])
    assert not bench.is_on("stage")


@pytest.mark.parametrize(
    ("commands", "code"),
    [
        (":SOUR:TEMP 60", -222),
        (":SOUR:TEMP:PROT:STAT OFF;:SOUR:TEMP 226", -222),
        (":SOUR:TEMP:PROT:HIGH -1", -221),
        (":SOUR:TEMP:PROT:LOW 51", -221),
        (":SOUR:TEMP:PROT:HIGH 20;:OUTP ON", -221),
        (":SENS:CURR:PROT 0.9", -222),
        (":SOUR:VOLT:PROT 11", -222),
        (":SOUR:TEMP nan", -104),
    ],
)
def test_the_simulator_rejects_what_the_manual_does(stock, commands, code):
    stock.write(commands)
    assert stock.next_error[0] == code
    assert (stock.temperature_setpoint, stock.source_enabled) == (25, False)


def test_the_rigs_limits_become_its_own_and_its_tuning_is_kept(bench, stock):
    stock.temperature_pid = (33, 1, 2)
    stock.temperature_protection_range = (0, 10)
    assert stock.complete
    del bench.tables["stage"]["pid"]
    bench.tables["stage"] |= {"max_current_A": 1.5, "max_voltage_V": 6.0}
    bench.tables["limits"] = {"min_temperature_C": 15.0, "max_temperature_C": 70.0}
    bench.connect()
    assert stock.temperature_protection_range == (13, 72)
    assert stock.values(":SENS:CURR:PROT?;:SOUR:VOLT:PROT?", separator=";") == [1.5, 6]
    assert stock.temperature_pid == (33, 1, 2)


def test_a_target_past_the_sensors_range_is_refused(bench):
    bench.tables["limits"] = {"min_temperature_C": -60.0}
    stage = bench.rig().stage
    with pytest.raises(InputError, match="from 50 to 80000 Ω"):
        stage.check(kelvin(-25))
    with pytest.raises(InputError, match="-50 to 225"):
        stage.check(kelvin(-55))


def test_the_guards_work_with_the_currents_sign_wrong(bench):
    bench.tables["stage"]["positive_current_heats"] = True
    loop = bench.control()
    assert bench.settle(loop, 30)
    bench.strike("sensor-stuck")
    assert not bench.settle(loop, 60, timeout_s=12)
    assert isinstance(loop.failure, SafetyTrip)
