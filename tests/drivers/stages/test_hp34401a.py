import pytest
from pymeasure.instruments.hp import HP34401A

from thermiv.constants import celsius
from thermiv.errors import SensorFault


@pytest.mark.parametrize(
    ("probe", "wires", "range_ohm", "error_K"),
    [
        ("thermistor", 2, 1e5, 0),
        ("pt1000", 4, 1e4, 0),
        ("pt100", 4, 1e3, 0),
        ("pt100", 2, 1e3, 0.26),
    ],
)
def test_it_reads_on_one_fixed_range(threaded_bench, probe, wires, range_ohm, error_K):
    bench = threaded_bench(probe=probe)
    bench.tables["stage"]["sensor"]["wires"] = wires
    sensor = bench.connect().stage.sensor
    assert celsius(sensor.read()) == pytest.approx(23 + error_K, abs=0.06)
    function, state = "FRES" if wires == 4 else "RES", bench.instrument("sensor").state
    assert (state[f"{function} range"], state[f"{function} auto"]) == (range_ohm, False)


def test_a_restarted_meter_gives_no_temperature(threaded_bench):
    bench = threaded_bench()
    sensor = bench.connect().stage.sensor
    bench.instrument("sensor").reboot()
    with pytest.raises(SensorFault):
        sensor.read()
    sensor.connect()
    assert celsius(sensor.read()) == pytest.approx(23, abs=0.02)


@pytest.fixture
def stock(threaded_bench):
    bench = threaded_bench()
    return bench.stock(HP34401A, bench.tables["stage"]["sensor"], read_termination="\n")


def test_pymeasures_class_sets_what_it_offers(stock):
    for function in HP34401A.FUNCTIONS:
        stock.write(f'FUNC "{HP34401A.FUNCTIONS[function]}";*OPC')
        assert stock.function_ == function
        assert isinstance(stock.reading, float)
    for name, value in [
        *(("function_", "FREQ"), ("gate_time", 1), ("range_", 10), ("function_", "R4W")),
        *(("range_", 1e5), ("resolution", 1), ("nplc", 1), ("autorange", True)),
        *(("detector_bandwidth", 200), ("autozero_enabled", False), ("display_enabled", False)),
        *(("auto_input_impedance_enabled", True), ("trigger_delay", 0.1), ("sample_count", 2)),
        *(("trigger_auto_delay_enabled", True), ("trigger_count", 2), ("beeper_enabled", False)),
        ("displayed_text", "thermiv"),
    ]:
        setattr(stock, name, value)
        assert getattr(stock, name) == value
    stock.remote_control_enabled = stock.remote_lock_enabled = True
    stock.trigger_single_autozero()
    stock.beep()
    assert stock.reading == pytest.approx([10_923] * 4, rel=1e-3)
    assert (stock.terminals_used, stock.scpi_version, stock.self_test_result) == ("FRONT", 1991, 0)
    assert stock.check_errors() == []


def test_pymeasures_class_triggers_and_is_refused_as_by_the_meter(stock):
    with pytest.warns(FutureWarning):
        assert stock.resistance_4w == pytest.approx(10_923, rel=1e-3)
    stock.trigger_source = "BUS"
    stock.init_trigger()
    assert stock.stored_readings_count == 0
    stock.write("*TRG")
    assert stock.stored_reading == pytest.approx(10_923, rel=1e-3)
    for command in ("*TRG", "READ?", "FRES:RES 1", "FRES:NPLC 101", "SAMP:COUN 513;:INIT"):
        stock.write(command)
    assert [error[0] for error in stock.check_errors()] == [-211, -214, -221, -222, 531]
