"""The four SMU drivers as sources, against their simulators."""

import logging
import random
import re
from contextlib import closing

import numpy as np
import pytest

from thermiv.curve import PointFlag
from thermiv.drivers.roles import SweepPlan
from thermiv.drivers.sim.settings import Fault
from thermiv.errors import InputError, InstrumentError

MODELS = ["keithley2400", "keithley2450", "keithley2600", "keysight-b2900"]
each_model = pytest.mark.parametrize("model", MODELS)
RAMP = SweepPlan("voltage", np.linspace(0, 2, 81), compliance=0.01)


@each_model
def test_a_sweep_longer_than_one_list_comes_back_whole_and_in_order(smu_bench, model):
    levels = np.random.default_rng(1).uniform(1.1, 2, 2501)
    curve = smu_bench(model).source.sweep(SweepPlan("voltage", levels, 0.01, nplc=0.1, delay_s=0))
    assert curve.voltage == pytest.approx(levels, abs=1e-3)
    assert curve.current == pytest.approx(levels / 1000, rel=3e-3)


@each_model
@pytest.mark.parametrize("source", ["voltage", "current"])
def test_points_in_compliance_are_flagged_and_hold_what_was_measured(smu_bench, model, source):
    volts = np.array([-2, -1, 0.5, 1, 2])
    levels, compliance = (volts, 1.5e-3) if source == "voltage" else (volts / 1000, 1.5)
    curve = smu_bench(model).source.sweep(SweepPlan(source, levels, compliance))
    assert curve.voltage == pytest.approx([-1.5, -1, 0.5, 1, 1.5], abs=3e-3)
    assert curve.current == pytest.approx(curve.voltage / 1000, abs=5e-6)
    assert list(curve.point_flags) == [PointFlag.COMPLIANCE, 0, 0, 0, PointFlag.COMPLIANCE]


@each_model
@pytest.mark.parametrize(("wires", "ohms"), [(2, 1050), (4, 1000)])
def test_remote_sense_leaves_the_leads_out(smu_bench, model, wires, ohms):
    bench = smu_bench(model, {"source": {"wires": wires}}, leads_ohm=50.0)
    curve = bench.source.sweep(SweepPlan("current", [1e-3], 2.0))
    assert curve.voltage[0] / curve.current[0] == pytest.approx(ohms, rel=2e-3)


@each_model
@pytest.mark.parametrize(("mains_Hz", "nplc"), [(50, 1.0), (60, 1.0), (50, 0.1)])
def test_duration_is_foreseen_and_little_time_is_lost(smu_bench, model, mains_Hz, nplc):
    bench = smu_bench(model, mains_Hz=mains_Hz, device={})
    plan = SweepPlan("voltage", np.linspace(0, 0.8, 161), 0.004, nplc=nplc, delay_s=0)
    calls = [bench.clock.now()]
    bench.source.sweep(plan, lambda: calls.append(bench.clock.now()))
    taken_s = bench.clock.now() - calls[0]
    assert bench.source.duration_s(plan) == pytest.approx(taken_s, rel=0.1)
    assert np.diff(calls).max() <= 0.25 + 1e-6
    if nplc == 1:
        conversions = 2 if model in ("keithley2400", "keithley2450") else 1
        assert taken_s < 1.05 * 161 * conversions / mains_Hz


@each_model
def test_a_watched_sweep_repeats_with_fresh_readings_and_one_reset(smu_bench, model, caplog):
    bench = smu_bench(model)
    caplog.set_level(logging.DEBUG, "thermiv.wire")
    with closing(bench.source.watch(SweepPlan("voltage", [1.0], 0.01), lambda: None)) as curves:
        assert next(curves).current == pytest.approx([1e-3], rel=2e-3)
        bench.world.set_fault("device-open", True)
        assert abs(next(curves).current[0]) < 1e-8
    assert len(re.findall(r"\*RST|reset\(\)", caplog.text)) == 1
    assert bench.source.is_off()


@each_model
def test_off_from_a_fresh_rig_ends_the_sweep_which_then_gives_no_curve(smu_bench, model):
    bench = smu_bench(model)
    seen = []

    def switch_off_once():
        if bench.clock.now() > start_s + 0.5 and not seen:
            seen.append(bench.world.truth()["source_on"])
            bench.new_rig().source.off()
            bench.clock.sleep(0.05)
            seen.append(bench.world.truth()["source_on"])

    start_s = bench.clock.now()
    with pytest.raises(InstrumentError):
        bench.source.sweep(RAMP, switch_off_once)
    assert seen == [True, False]


@each_model
def test_a_restart_behind_a_live_link_never_gives_a_curve_or_a_default_limit(smu_bench, model):
    """As on GPIB, where no connection breaks. It strikes before each message in turn."""
    bench = smu_bench(model, {"source": {"timeout_s": 0.1}})
    instrument, receive = bench.instrument, bench.instrument.receive
    plan = SweepPlan("voltage", [0.5, 1.0, 1.5], compliance=2e-5)
    messages, currents, bias = [], [], bench.world.bias

    def counting(message, reply):
        if len(messages) == strike:
            instrument.reboot()
        messages.append(message)
        receive(message, reply)

    def watching(*arguments):
        point = bias(*arguments)
        currents.append(abs(point.current_A))
        return point

    def sweep():
        try:
            return bench.source.sweep(plan)
        finally:
            bench.source.is_off()

    instrument.receive, bench.world.bias, strike = counting, watching, None
    sweep()
    refused, total = 0, len(messages)
    for strike in range(total):  # noqa: B007
        messages.clear()
        try:
            curve = sweep()
        except InstrumentError:
            refused += 1
        else:
            assert curve.current == pytest.approx([2e-5] * 3, rel=0.01)
    assert refused >= total - 12
    assert max(currents) <= 2e-5 * 1.001


@each_model
def test_a_link_lost_mid_sweep_raises_and_the_next_sweep_is_fresh(smu_bench, model):
    bench = smu_bench(model)
    bench.server.schedule(Fault(kind="link-drop", at_s=bench.clock.now() + 0.5, for_s=0.3))
    with pytest.raises(InstrumentError):
        bench.source.sweep(RAMP)
    bench.source.connect()
    curve = bench.source.sweep(SweepPlan("voltage", -RAMP.levels, 0.01))
    assert curve.voltage == pytest.approx(-RAMP.levels, abs=1e-3)


@each_model
def test_every_level_is_sent_as_asked_or_nothing_is_sent(smu_bench, model, caplog):
    source = smu_bench(model, {"limits": {"max_voltage_V": 1e3, "max_current_A": 1e3}}).source
    caplog.set_level(logging.DEBUG, "thermiv.wire")
    rng, outcomes = random.Random(5), set()
    for _ in range(60):
        caplog.clear()
        levels = [rng.choice([-1, 1]) * 10 ** rng.uniform(-15, 2.6) for _ in range(4)]
        compliance, nplc = 10 ** rng.uniform(-11, 2.5), 10 ** rng.uniform(-3, 1.3)
        try:
            source.sweep(SweepPlan(rng.choice(["voltage", "current"]), levels, compliance, nplc))
        except InputError:
            outcomes.add("refused")
            assert not caplog.records
            continue
        outcomes.add("sent")
        sent = " ".join(record.args[2] for record in caplog.records if record.args[1] == ">")
        assert not re.search(r"\b(nan|inf)\b", sent, re.IGNORECASE)
        numbers = np.array(re.findall(r"-?\d+\.?\d*(?:e[+-]\d+)?", sent), float)
        for value in (*levels, compliance, nplc):
            assert np.isclose(numbers, value, rtol=1e-8, atol=0).any()
    assert outcomes == {"sent", "refused"}


@each_model
def test_another_model_at_the_address_is_refused_by_name(smu_bench, model):
    there = MODELS[MODELS.index(model) - 1]
    bench = smu_bench(there, {"source": {"driver": model}}, connect=False)
    with pytest.raises(InstrumentError, match=re.escape(bench.instrument.identity[:40])):
        bench.source.connect()


@pytest.mark.parametrize(
    ("model", "command", "named"),
    [("keithley2450", "*LANG TSP", "TSP"), ("keysight-b2900", ':SYST:LANG "2400"', "2400")],
)
def test_another_command_set_is_refused_by_name(smu_bench, model, command, named):
    bench = smu_bench(model)
    bench.source.configure(command)
    bench.restart()
    with pytest.raises(InstrumentError, match=f"set to the {named} command set"):
        bench.source.connect()
    assert not bench.source.identity


@pytest.mark.parametrize(
    ("model", "limit_V", "protection_V"),
    [
        ("keithley2400", 10.0, 20),
        ("keithley2400", 50.0, 60),
        ("keithley2450", 10.0, 10),
        ("keithley2450", 3.0, 5),
        ("keithley2450", 200.0, np.inf),
    ],
)
def test_over_voltage_protection_follows_the_rigs_limit(smu_bench, model, limit_V, protection_V):
    bench = smu_bench(model, {"limits": {"max_voltage_V": limit_V}})
    bench.source.sweep(SweepPlan("voltage", [1.0], 0.01))
    assert bench.instrument.protection_V() == protection_V


def test_a_2600_sweeps_on_channel_b_and_leaves_channel_a_alone(smu_bench):
    source = smu_bench("keithley2600", {"source": {"channel": "b"}}).source
    source.configure("smua.source.levelv = 0.25 smua.source.output = 1")
    assert source.sweep(RAMP).current[-1] == pytest.approx(2e-3, rel=2e-3)
    assert source.link.ask("print(smua.source.levelv * smua.source.output)").startswith("2.5")


def test_a_2600_is_switched_off_behind_a_running_script_and_its_prompts_are_silenced(smu_bench):
    bench = smu_bench("keithley2600")
    bench.source.link.write("localnode.prompts = 1 smua.source.output = 1 delay(1000)")
    source = bench.new_rig().source
    bench.clock.sleep(0.1)
    assert bench.world.truth()["source_on"]
    source.off()
    bench.clock.sleep(0.1)
    assert not bench.world.truth()["source_on"]
    source.connect()
    assert len(source.sweep(RAMP)) == 81


def test_a_2600s_ratings_and_channels_are_those_of_the_model_that_answers(smu_bench):
    tables = {"source": {"channel": "b"}, "limits": {"max_current_A": 3.0}}
    bench = smu_bench("keithley2600", tables, connect=False)
    plan = SweepPlan("current", [2.0], compliance=5.0)
    bench.source.check(plan)
    bench.source.connect()
    with pytest.raises(InputError, match=r"20 V at 1.5 A"):
        bench.source.check(plan)
    bench.instrument.identity = bench.instrument.identity.replace("2612B", "2611B")
    with pytest.raises(InstrumentError, match=r"2611B .* no channel b"):
        bench.source.connect()
