import math
import tomllib
from importlib.resources import files

import nidaqmx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from thermiv.drivers.rig import Rig
from thermiv.drivers.sim.daqmx import hook
from thermiv.errors import InputError, InstrumentError, LinkError, SensorFault


@pytest.mark.parametrize("probe", ["thermistor", "pt100", "pt1000"])
def test_the_sensor_reads_true_and_names_its_faults(ni, probe):
    bench = ni(probe=probe, ambient_C=90)
    sensor = bench.rig.stage.sensor
    assert sensor.read() == pytest.approx(363.15, abs=0.15)
    for fault, complaint in (("sensor-open", "open circuit"), ("sensor-short", "shorted")):
        bench.world.set_fault(fault, True)
        with pytest.raises(SensorFault, match=complaint):
            sensor.read()
        bench.world.set_fault(fault, False)


@pytest.mark.parametrize("supply", ["ni6221", "ni6221-pwm"])
@given(amps=st.floats(-6, 6) | st.sampled_from([math.nan, math.inf, 1e-12]))
def test_a_current_arrives_or_is_refused(ni, supply, amps):
    bench = ni(supply=supply)
    drive = bench.rig.stage.supply
    drive.on()
    if abs(amps) <= (5 if supply == "ni6221" else 3.9975):
        drive.set_current(amps)
        assert bench.world.block.current_A == pytest.approx(amps, abs=4e-3)
        assert not drive.is_off() or abs(amps) < 4e-3
    else:
        before = len(bench.sent)
        with pytest.raises(InputError):
            drive.set_current(amps)
        assert len(bench.sent) == before
    drive.off()
    assert drive.is_off()
    assert not bench.world.truth()["stage_on"]


def test_a_second_input_task_is_refused_and_outputs_outlive_tasks(ni):
    bench = ni()
    with nidaqmx.Task() as task:
        task.ao_channels.add_ao_voltage_chan("Sim1/ao0")
        task.write(0.01)
    assert not bench.source.is_off()
    with nidaqmx.Task() as task:
        task.ai_channels.add_ai_voltage_chan("Sim1/ai0")
        task.start()
        with pytest.raises(InstrumentError, match="-50103"):
            bench.source.is_off()
        bench.source.off()
    assert bench.source.is_off()


def test_wrong_boards_and_channels_are_refused_by_name(ni):
    with pytest.raises(InstrumentError, match="is a USB-6009"):
        ni(ni6221={"product": "USB-6009"}).source.connect()
    with pytest.raises(LinkError, match="-200220"):
        ni({"source": {"device": "Dev9"}}).source.connect()
    with pytest.raises(InputError, match=r"stage\.supply\.output.*another job"):
        ni({"source": {"output": "ao1"}})


@pytest.mark.parametrize("name", ["ni6221", "ni6221-pwm"])
def test_without_the_driver_the_rigs_load_and_say_what_to_install(name, monkeypatch):
    def absent(*_):
        raise nidaqmx.errors.DaqNotFoundError("absent")

    hook.uninstall()
    monkeypatch.setattr(nidaqmx.utils, "_select_interpreter", absent)
    rig = Rig(tomllib.loads((files("thermiv.config") / f"rigs/{name}.toml").read_text("utf-8")))
    with pytest.raises(InputError, match="NI-DAQmx"):
        rig.source.connect()
