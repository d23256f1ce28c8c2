"""What holds for both of the stages that regulate by themselves."""

import logging
import math
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from thermiv.constants import celsius, kelvin
from thermiv.errors import InputError, InstrumentError, SafetyTrip, SensorFault

both = pytest.mark.parametrize("stage", ["keithley2510", "lakeshore33x"])


def switch_on(stage, target_C):
    stage.steer(kelvin(target_C), stage.read())


@both
@pytest.mark.parametrize("capacity", [29.0, 116.0])
def test_healthy_blocks_settle_up_to_the_limits_without_a_trip(threaded_bench, stage, capacity):
    bench = threaded_bench(stage=stage, block={"heat_capacity_J_per_K": capacity})
    loop = bench.control()
    for target_C in (5, 105, 104, 5) if stage == "keithley2510" else (105, 104, 70):
        assert bench.settle(loop, target_C), loop.failure
        assert celsius(bench.world.block.block_K) == pytest.approx(target_C, abs=0.1)
    assert not bench.events


@pytest.mark.parametrize(
    ("stage", "fault", "from_C", "to_C", "cause"),
    [
        *(
            (stage, *case)
            for stage in ("keithley2510", "lakeshore33x")
            for case in (
                ("sensor-open", 30, 30, "open circuit"),
                ("sensor-short", 30, 30, "shorted"),
                ("sensor-stuck", 103, 105, "stuck"),
                ("sensor-stuck", 100, 105, "stuck"),
                ("sensor-detached", 105, 105, "off the block"),
            )
        ),
        ("keithley2510", "sensor-stuck", 8, 5, "stuck"),
        ("keithley2510", "sensor-detached", 5, 5, "off the block"),
        ("keithley2510", "peltier-reversed", 100, 60, "polarity"),
        ("keithley2510", "peltier-reversed", 10, 30, "polarity"),
        ("keithley2510", "fan-dead", 5, 5, "fan"),
    ],
)
def test_faults_are_caught_in_time(threaded_bench, stage, fault, from_C, to_C, cause):
    block = {"heat_capacity_J_per_K": 29.0, "sink_capacity_J_per_K": 20.0}
    bench = threaded_bench(stage=stage, block=block)
    loop = bench.control()
    assert bench.settle(loop, from_C)
    bench.strike(fault)
    loop.set_target(kelvin(to_C))
    for _ in range(1000):
        if not loop.is_running:
            break
        bench.clock.sleep(2)
    assert isinstance(loop.failure, SafetyTrip)
    assert cause in str(loop.failure)
    assert not bench.is_on("stage")
    assert kelvin(5 - 15) < min(bench.block_K) < max(bench.block_K) < kelvin(105 + 15)


@both
@pytest.mark.parametrize("probe", ["thermistor", "pt100", "pt1000"])
def test_each_probe_reads_true_with_the_output_off(threaded_bench, stage, probe):
    bench = threaded_bench(stage=stage, probe=probe, ambient_C=41.3, sink_sensor=True)
    reading = bench.connect().stage.read()
    assert celsius(reading.temperature_K) == pytest.approx(41.3, abs=0.01)
    assert celsius(reading.sink_K) == pytest.approx(41.3, abs=0.05)
    assert not bench.is_on("stage")


@both
def test_a_beta_law_reaches_the_instrument(threaded_bench, stage):
    bench = threaded_bench(stage=stage, ambient_C=100.0)
    bench.tables["stage"] |= {"beta_K": 3435.0, "R25_ohm": 10_000.0}
    # The bench's thermistor has 678.4 Ω at 100 °C.
    by_beta_K = 1 / (1 / 298.15 + math.log(678.4 / 10_000) / 3435)
    assert bench.connect().stage.read().temperature_K == pytest.approx(by_beta_K, abs=0.03)


@both
@pytest.mark.parametrize(("fault", "said"), [("sensor-open", "open"), ("sensor-short", "short")])
def test_a_broken_platinum_probe_is_named(threaded_bench, stage, fault, said):
    bench = threaded_bench(stage=stage, probe="pt100")
    driver = bench.connect().stage
    bench.strike(fault)
    with pytest.raises(SensorFault, match=said):
        driver.read()


@both
def test_its_own_protection_acts_with_no_host_and_is_noticed(threaded_bench, stage):
    bench = threaded_bench(stage=stage)
    bench.tables["limits"] = {"max_temperature_C": 40.0}
    # So badly tuned that it overshoots.
    bench.tables["stage"]["pid"] = {"gain": 3.0, "integral": 1000.0}
    driver = bench.connect().stage
    switch_on(driver, 40)
    for _ in range(200):
        if not bench.is_on("stage"):
            break
        bench.clock.sleep(0.2)
    assert celsius(bench.world.block.sensor_K) == pytest.approx(42, abs=0.3)
    with pytest.raises(SafetyTrip, match="protection limit of 42 °C"):
        driver.read()


@both
def test_a_block_that_starts_past_a_limit_is_brought_in(threaded_bench, stage):
    bench = threaded_bench(stage=stage)
    bench.tables["limits"] = {"min_temperature_C": 30.0, "max_temperature_C": 60.0}
    assert bench.settle(bench.control(), 35)
    if stage == "keithley2510":
        assert [bench.instrument("stage").state[end] for end in ("low", "high")] == [28, 62]


@both
def test_a_guard_may_nudge_the_target_past_a_limit_but_no_further(threaded_bench, stage):
    bench = threaded_bench(stage=stage)
    bench.tables["limits"] = {"max_temperature_C": 23.1}
    driver = bench.connect().stage
    switch_on(driver, 23.1)
    switch_on(driver, 23.3)
    assert driver.target_K == kelvin(23.3)
    with pytest.raises(InputError, match="max_temperature_C"):
        switch_on(driver, 26)


@both
def test_a_restart_that_spares_the_link_is_noticed_and_mended(threaded_bench, stage):
    bench = threaded_bench(stage=stage)
    loop = bench.control()
    assert bench.settle(loop, 30)
    bench.world.timeline.at(bench.world.now + 0.1, bench.instrument("stage").power_on)
    assert bench.settle(loop, 60)
    assert "restarted" in bench.events[0]


@both
def test_off_from_a_fresh_driver_asks_nothing_and_is_final(threaded_bench, stage, caplog):
    bench = threaded_bench(stage=stage)
    first = bench.connect().stage
    switch_on(first, 40)
    assert bench.is_on("stage")
    with caplog.at_level(logging.DEBUG, "thermiv.wire"):
        bench.rig().stage.off()
    assert "?" not in caplog.text
    assert not bench.is_on("stage")
    with pytest.raises(SafetyTrip, match="switched its output off"):
        first.read()


@both
def test_a_wrong_model_is_refused_by_name(threaded_bench, stage):
    bench = threaded_bench(stage=stage)
    bench.tables["stage"]["resource"] = bench.tables["source"]["resource"]
    with pytest.raises(InstrumentError, match=r"MODEL 2400.*not a (Keithley 2510|Lake Shore)"):
        bench.rig().stage.connect()


@both
def test_a_target_is_sent_as_it_is_or_refused(threaded_bench, stage, caplog):
    driver = threaded_bench(stage=stage).connect().stage
    reading = driver.read()

    @settings(max_examples=60, suppress_health_check=list(HealthCheck))
    @given(st.floats() | st.floats(250, 400))
    def check(target_K):
        driver.off()
        caplog.clear()
        try:
            with caplog.at_level(logging.DEBUG, "thermiv.wire"):
                driver.steer(target_K, reading)
        except InputError:
            assert not kelvin(24) <= target_K <= kelvin(105)
            assert ">" not in caplog.text
        else:
            sent = float(re.findall(r"(?:SOUR:TEMP |SETP 1,)([^;\s]+)", caplog.text)[-1])
            assert sent + 273.15 * (stage == "keithley2510") == pytest.approx(target_K, abs=1e-5)

    check()
