import logging

import pytest
from pymeasure.instruments.lakeshore import LakeShore3xx, LakeShore331

from thermiv.constants import kelvin
from thermiv.drivers.sim.instruments.lakeshore33x import LakeShore33x
from thermiv.errors import InputError, InstrumentError


@pytest.fixture
def bench(threaded_bench):
    return threaded_bench(stage="lakeshore33x")


@pytest.fixture
def stock(bench):
    return bench.stock(LakeShore3xx, bench.tables["stage"])


@pytest.mark.parametrize("kind", [LakeShore3xx, LakeShore331])
def test_pymeasures_classes_regulate(bench, kind):
    stock = bench.stock(kind, bench.tables["stage"])
    stock.clear()
    assert stock.id.startswith("LSCI,MODEL336")
    assert stock.input_A.celsius == pytest.approx(23, abs=0.01)
    assert stock.input_B.sensor == pytest.approx(10_923, rel=1e-3)
    heater = stock.output_1
    heater.setpoint, heater.mout, heater.range = 320, 0, "high"
    assert (heater.setpoint, heater.mout, heater.range) == (320, 0, "high")
    bench.clock.sleep(400)
    stock.input_A.wait_for_temperature(320, accuracy=0.02, interval=0, timeout=5)
    assert 10 < heater.output < 100
    heater.range = "off"
    assert (stock.output_2.range, heater.output, stock.ask("*ESR?")) == ("off", 0, "000")
    assert not bench.is_on("stage")


@pytest.mark.parametrize(
    ("command", "event"),
    [
        ("RANGE 1,4", 16),
        ("RANGE 5,1", 16),
        ("SETP 1,nan", 32),
        ("SYST:ERR?", 32),
        ("PID 1,50", 32),
        ("HTRSET 1,2,0,1.5,2", 16),
        ("CRVDEL 6", 16),
        ("RANGE 1,1;" * 30, 32),
    ],
)
def test_the_simulator_rejects_what_the_manual_does(stock, command, event):
    stock.clear()
    stock.write(command)
    assert int(stock.ask("*ESR?")) == event
    assert stock.output_1.range == "off"


def test_a_target_below_the_room_is_refused_by_a_dry_run(lab):
    lab.campaign(temperature={"points_C": [10, 40]})
    lab.bench(stage="lakeshore33x")
    done = lab.thermiv("run", "campaign.toml", "--rig", "bench.toml", "--dry-run")
    assert done.returncode == 2
    assert "only heats, so it cannot reach 10 °C from the room's 23 °C" in done.stderr


def test_a_cold_head_or_a_cold_room_lowers_the_floor(bench):
    bench.tables["room"]["temperature_C"] = 8.0
    bench.rig().stage.check(kelvin(10))
    bench.tables["stage"] |= {"coldest_C": -196.0, "probe": "pt100"}
    bench.tables["limits"] = {"min_temperature_C": -250.0}
    bench.rig().stage.check(100)
    with pytest.raises(InputError, match="coldest_C of -196"):
        bench.rig().stage.check(70)


def test_a_335_works_and_has_its_own_limits(threaded_bench, monkeypatch):
    monkeypatch.setattr(LakeShore33x, "model", 335)
    bench = threaded_bench(stage="lakeshore33x")
    table = bench.tables["stage"]
    for change, error, said in (
        ({"input": "C"}, InputError, "no input C"),
        ({"max_current_A": 2.0}, InstrumentError, "refused 'HTRSET"),
    ):
        bench.tables["stage"] = table | change
        with pytest.raises(error, match=said):
            bench.rig().stage.connect()
    bench.tables["stage"] = table
    assert bench.settle(bench.control(), 40)


def test_the_curve_is_written_once_and_never_over_a_labs_own(bench, stock, caplog):
    bench.connect()
    with caplog.at_level(logging.DEBUG, "thermiv.wire"):
        bench.connect()
    assert "CRVHDR?" in caplog.text
    assert "CRVPT" not in caplog.text
    bench.tables["stage"]["user_curve"] = 21
    with pytest.raises(InputError, match="'10K3A', which would be lost"):
        bench.connect()
    assert stock.ask("CRVHDR? 21").startswith("10K3A")


def test_with_no_probe_named_the_input_keeps_its_curve(bench, stock):
    # In Celsius, a set-point of 313 would be far too hot.
    stock.ask("INTYPE A,3,1,0,1,2;*OPC?")
    del bench.tables["stage"]["probe"]
    bench.tables["limits"] = {"max_temperature_C": 200.0}
    stage = bench.connect().stage
    assert stock.ask("INCRV? A;INTYPE? A") == "21;3,1,0,1,1"
    # That curve ends at 425 K, to which the instrument cuts the set-point down.
    with pytest.raises(InstrumentError, match="425, where 450 was set"):
        stage.steer(450, stage.read())
    assert not bench.is_on("stage")
