"""An SMU as the Peltier's supply, and whole campaigns on each SMU."""

import numpy as np
import pytest

from thermiv.drivers.rig import Rig
from thermiv.drivers.roles import SweepPlan
from thermiv.drivers.safety import make_safe
from thermiv.drivers.sim.server import describe_rig
from thermiv.errors import InputError, InstrumentError

MODELS = ["keithley2400", "keithley2450", "keithley2600", "keysight-b2900"]
each_model = pytest.mark.parametrize("model", MODELS)


@each_model
def test_it_drives_both_ways_up_to_the_stages_limits_and_notices_a_restart(smu_bench, model):
    bench = smu_bench("keithley2400", stage="peltier", supply=model)
    supply, most_A = bench.stage.supply, bench.stage.settings.max_heating_A
    assert most_A == {"keithley2600": 1.5, "keysight-b2900": 1.515}.get(model, 1.05)
    supply.on()
    assert bench.world.truth()["stage_on"]
    for current_A in (0.0, most_A, -most_A, 1e-7):
        supply.set_current(current_A)
        assert bench.world.block.current_A == current_A
    for current_A in (1.01 * most_A, float("nan")):
        with pytest.raises(InputError):
            supply.set_current(current_A)
    bench.restart(port=1)
    with pytest.raises(InstrumentError, match="switched its output off"):
        supply.set_current(0.05)


@each_model
def test_its_voltage_limit_holds_the_current_back(smu_bench, model):
    tables = {"stage": {"supply": {"max_voltage_V": 3.6}}}
    bench = smu_bench("keithley2400", tables, stage="peltier", supply=model)
    bench.stage.supply.on()
    bench.stage.supply.set_current(1.0)
    assert bench.world.block.voltage_V == pytest.approx(3.6)


def test_a_stage_that_asks_for_more_than_the_smu_has_is_refused_before_connecting():
    tables = {"bench": {"supply": "keithley2400"}, "stage": {"max_heating_A": 3.0}}
    with pytest.raises(InputError, match=r"20 V with 3 A; set max_heating_A.*21 V at 1.05 A"):
        Rig(describe_rig(tables)).stage.check(300.0)


@each_model
def test_one_output_cannot_be_both_source_and_supply(model):
    tables = describe_rig({"bench": {"source": model, "supply": model}})
    supply = tables["stage"]["supply"]
    supply["resource"] = tables["source"]["resource"].replace("TCPIP", "TCPIP0")
    supply.pop("channel", None)
    with pytest.raises(InputError, match=r"stage.supply.* the source already uses"):
        Rig(tables)


def test_the_two_channels_of_a_2600_share_a_connection_and_do_not_disturb_each_other(smu_bench):
    bench = smu_bench("keithley2600", stage="peltier", supply="keithley2600", one_connection=True)
    supply, driven = bench.stage.supply, []

    def steer():
        for step in range(30):
            if step == 10:
                supply.off()
                supply.connect()
            if step in (0, 10):
                supply.on()
            supply.set_current(0.01 * step)
            bench.clock.sleep(0.1)
            driven.append(bench.world.block.current_A)

    task = bench.clock.spawn(steer, "stage")
    bench.clock.sleep(0.35)
    levels = np.linspace(0.1, 2, 60)
    curve = bench.source.sweep(SweepPlan("voltage", levels, 0.01))
    assert task.join(5)
    assert curve.current == pytest.approx(levels / 1000, rel=5e-3)
    assert driven == pytest.approx(0.01 * np.arange(30))

    bench.source.close()
    assert make_safe(bench.new_rig().outputs, bench.clock, 0.1) == {}
    assert not bench.world.truth()["stage_on"]


def test_one_2600_is_both_source_and_supply_of_a_campaign(lab):
    lab.bench(source="keithley2600", supply="keithley2600", one_connection=True)
    lab.campaign()
    done = lab.run()
    assert done.returncode == 0, done.stderr
    gap_eV = done.json["results"]["bandgap"]["values"]["Eg_cataldo"]["value"]
    assert gap_eV == pytest.approx(1.117, abs=0.005)
    assert not lab.is_on()
