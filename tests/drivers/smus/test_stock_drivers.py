"""PyMeasure's and QCoDeS's own drivers, unchanged, against a bench in real time."""

import logging

import numpy as np
import pytest
from pymeasure.instruments import keithley
from pymeasure.instruments.common_base import CommonBase

# PyMeasure warns of its own older methods, which labs still use.
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture
def stock(serve, caplog):
    """Opens a driver on a 1 kΩ resistor. PyMeasure and QCoDeS only log the errors they meet."""
    closers = []

    def open_(model, make):
        server = serve(source=model, leads_ohm=0.0)
        resource = server.rig["source"]["resource"]
        if issubclass(make, CommonBase):
            smu = make(resource, visa_library="@py", read_termination="\n")
            closers.append(smu.adapter.close)
        else:
            smu = make(model, resource, visalib="@py")
            closers.append(smu.close)
        return smu, lambda: server.world.truth()["source_on"]

    yield open_
    for close in closers:
        close()
    assert [r.getMessage() for r in caplog.get_records("call") if r.levelno > logging.INFO] == []


def about(value):
    return pytest.approx(value, rel=5e-3, abs=1e-6)


def read_and_write_back_every_property(smu, skip=()):
    for name, member in vars(type(smu)).items():
        if isinstance(member, property) and name not in skip:
            value = getattr(smu, name)
            if "ontrol" in (member.__doc__ or "")[:20]:
                setattr(smu, name, value)
                assert getattr(smu, name) == value, name
            assert smu.check_errors() == [], name


def apply_and_measure(smu, enable):
    smu.apply_voltage(voltage_range=2, compliance_current=1.5e-3)
    smu.measure_current(nplc=0.1)
    enable()
    smu.ramp_to_voltage(1.0, steps=5, pause=0)
    assert smu.current == about(1e-3)
    smu.source_voltage = 2
    assert smu.current == about(1.5e-3)
    smu.apply_current(compliance_voltage=5)
    smu.measure_voltage(nplc=0.1, voltage=2, auto_range=False)
    smu.ramp_to_current(1e-3, steps=5, pause=0)
    assert smu.voltage == about(1.0)


def test_pymeasure_2400(stock):
    smu, is_on = stock("keithley2400", keithley.Keithley2400)
    smu.reset()
    apply_and_measure(smu, smu.enable_source)
    smu.measure_resistance(nplc=0.1)
    assert smu.resistance == about(1000)
    smu.current_nplc = 0.01
    assert smu.measure_all()["voltage"] == about(1.0)

    smu.config_buffer(points=8)
    smu.trigger_on_bus()
    smu.start_buffer()
    smu.trigger()
    smu.wait_for_buffer(timeout=5)
    assert smu.buffer_data.reshape(8, 5)[:, 0] == about(np.ones(8))
    assert smu.min_voltage < smu.mean_voltage < smu.max_voltage
    assert (smu.mean_current, smu.mean_resistance) == about((1e-3, 1000))
    assert 0 < smu.std_voltage < 1e-3
    smu.sample_continuously()
    smu.set_timed_arm(0.01)
    smu.output_trigger_on_external()
    smu.triad(440, 0.001)
    # The first is refused by PyMeasure itself, which reads it as 0 and takes only "OFF".
    measured = ("filter_state", "voltage", "current", "resistance")
    read_and_write_back_every_property(smu, skip=measured)
    smu.shutdown()
    assert smu.check_errors() == []
    assert not is_on()


def test_pymeasure_2450(stock, caplog):
    smu, is_on = stock("keithley2450", keithley.Keithley2450)
    smu.reset()
    smu.use_rear_terminals()
    apply_and_measure(smu, smu.enable_source)
    smu.buffer_points = 100
    readings = [smu.voltage for _ in range(4)]
    assert (smu.minimums, smu.maximums) == (min(readings), max(readings))
    assert smu.means == pytest.approx(np.mean(readings), rel=1e-6)
    smu.measure_resistance(nplc=0.1)
    assert smu.resistance == about(1000)
    assert smu.source_enabled
    # These index a single number, and so fail on the real instrument too.
    broken = [n for n in dir(type(smu)) if n.startswith(("mean_", "max_", "min_", "std_"))]
    read_and_write_back_every_property(smu, skip=[*broken, "current_filter_state"])
    smu.shutdown()
    assert smu.check_errors() == []
    assert not is_on()

    # As on the real instrument, since it sends a 2400's commands.
    smu.config_buffer(8)
    assert "-113" in caplog.text
    caplog.clear()


def test_pymeasure_2600(stock):
    smu, is_on = stock("keithley2600", keithley.Keithley2600)
    assert "2612B" in smu.id
    for channel in (smu.ChA, smu.ChB):
        channel.wires_mode = "4"
        apply_and_measure(channel, lambda c=channel: setattr(c, "source_output", "ON"))
        assert channel.resistance == about(1000)
        # PyMeasure's own measure_nplc raises before it sends anything.
        read_and_write_back_every_property(channel, skip=["measure_nplc"])
        assert is_on()
    smu.ChA.source_output = "OFF"
    smu.ChB.shutdown()
    assert smu.check_errors() == []
    assert not is_on()


def test_qcodes_2450(stock):
    from qcodes.instrument_drivers.Keithley import Keithley2450

    smu, is_on = stock("keithley2450", Keithley2450)
    smu.reset()
    smu.terminals("rear")
    smu.source.function("current")
    smu.source.range(1e-3)
    smu.source.limit(0.5)
    smu.sense.function("voltage")
    smu.sense.range(2)
    smu.sense.nplc(0.05)
    smu.sense.four_wire_measurement(True)
    smu.source.current(1e-3)
    with smu.output_enabled.set_to(True):
        assert smu.sense.voltage() == about(0.5)
        assert smu.source.limit_tripped()

    smu.source.limit(2)
    with smu.buffer("mine", 100) as buffer:
        buffer.elements(sorted(buffer.available_elements))
        smu.source.sweep_setup(1e-4, 1e-3, 10, buffer_name="mine")
        assert smu.sense.sweep() == about(np.linspace(0.1, 1, 10))
        assert len(smu.sense.sweep.get_selected()) == 10 * 14
        smu.sense.count(3)
        buffer.trigger_start()
        assert buffer.number_of_readings() == 3
        assert "Volt DC" in buffer.get_last_reading()

    # Without a number, QCoDeS asks for "USERNone", which no 2450 answers.
    for name, module in smu.submodules.items():
        if "buffer" not in name:
            module.user_number(1)
        if "source" in name:
            module.sweep_setup(0, 1e-3, 2)
    snapshot = smu.snapshot(update=True)
    assert snapshot["submodules"]["_source_current"]["parameters"]["limit"]["value"] == 2
    smu.sense.auto_zero_once()
    smu.abort()
    smu.clear_event_register()
    assert smu.ask(":SYST:ERR?").startswith("0,")
    assert not is_on()


def test_qcodes_2600(stock):
    from qcodes.dataset import LinSweep
    from qcodes.instrument_drivers.Keithley import Keithley2612B

    smu, is_on = stock("keithley2600", Keithley2612B)
    smu.reset()
    a, b = smu.smua, smu.smub
    a.mode("voltage")
    a.nplc(0.05)
    a.sourcerange_v(2)
    a.measurerange_i(0.01)
    a.limiti(1.5e-3)
    a.output("on")
    for volts, amps, status in ((2, 1.5e-3, "CURRENT_COMPLIANCE_ERROR"), (1, 1e-3, "NORMAL")):
        a.volt(volts)
        assert a.curr() == about(amps)
        assert a.curr.measurement_status.name == status
    assert a.res() == about(1000)

    a.timetrace_npts(20)
    a.timetrace_dt(0.002)
    assert a.timetrace() == about(np.full(20, 1e-3))
    a.setup_fastsweep(LinSweep(a.volt, 0.5, 1.4, 100))
    assert a.fastsweep() == about(np.linspace(0.5e-3, 1.4e-3, 100))
    a.setup_fastsweep(LinSweep(a.volt, 0.5, 1, 3, 0.001), LinSweep(b.volt, 0, 1, 2))
    assert a.fastsweep() == about(np.array([[0.5e-3, 0.75e-3, 1e-3]] * 2))

    assert smu.snapshot(update=True)["submodules"]["smua"]["parameters"]["nplc"]["value"] == 0.05
    smu.display_settext("hello")
    smu.display_clear()
    smu.display_normal()
    smu.exit_key()
    a.reset()
    b.output("off")
    assert float(smu.ask("errorqueue.count")) == 0
    assert not is_on()
