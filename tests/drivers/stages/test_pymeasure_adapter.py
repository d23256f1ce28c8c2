"""The adapter, with PyMeasure's stock classes and the rig file that we ship."""

import logging
import math
import re
import tomllib
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from thermiv.constants import celsius
from thermiv.curve import PointFlag
from thermiv.drivers.adapter.steps import Step
from thermiv.drivers.roles import Context, Sensor, Source, Supply, SweepPlan, build
from thermiv.drivers.sim.workbench import overlaid
from thermiv.errors import InputError, InstrumentError, LinkError, SafetyTrip, SensorFault

EXAMPLE = tomllib.loads((files("thermiv.config") / "rigs/pymeasure.toml").read_text("utf-8"))
SOURCE, SUPPLY, SENSOR = EXAMPLE["source"], EXAMPLE["stage"]["supply"], EXAMPLE["stage"]["sensor"]
CHANNEL_A = {
    "driver": "pymeasure",
    "class": "Keithley2600",
    "resource": "GPIB0::26::INSTR",
    "voltage_setup": "ChA.source_mode = 'voltage'",
    "set_voltage": "ChA.source_voltage",
    "set_current_limit": "ChA.compliance_current",
    "read_voltage": "ChA.voltage",
    "read_current": "ChA.current",
    "on": "ChA.source_output = 'ON'",
    "off": "ChA.source_output = 'OFF'",
    "is_on": "ChA.source_output",
}
ONE_READING = {key: value for key, value in SOURCE.items() if "current" not in key} | {
    "class": "Keithley2450",
    "setup": ["reset()", "measure_current(1)"],
    "set_current_limit": "compliance_current",
    "read_current": "current",
    "on": "enable_source()",
    "off": "disable_source()",
}
PLAN = SweepPlan("voltage", np.linspace(0, 0.9, 10), 0.004)
OWN_CLASS = """
from pymeasure.instruments.kepco import KepcoBOP3612

class Supply(KepcoBOP3612):
    def __init__(self, adapter):
        super().__init__(adapter)
        self.first_mode = self.operating_mode

    def drive(self, amps):
        self.current_setpoint = amps
        self.check_errors()
"""


def made(role, table):
    return build(role.role, role, table, Context())


def connected(bench, role, table, at):
    driver = build(role.role, role, table | {"resource": at["resource"]}, Context(bench.clock))
    bench.close_later(driver)
    driver.connect()
    return driver


def test_a_campaign_on_three_stock_classes_gives_the_band_gap(lab):
    lab.campaign()
    lab.bench(speed=10_000.0)
    lab.serve()
    served = tomllib.loads((lab.folder / "rig.toml").read_text("utf-8"))
    stage = {part: {"resource": served["stage"][part]["resource"]} for part in ("supply", "sensor")}
    found = {"source": {"resource": served["source"]["resource"]}, "stage": stage}
    lab.write("stock.toml", overlaid(EXAMPLE, found | {"clock": served["clock"]}))
    done = lab.run("stock.toml")
    assert done.returncode == 0, done.stderr
    gap = done.json["results"]["bandgap"]["values"]["Eg_cataldo"]["value"]
    assert gap == pytest.approx(1.117, abs=0.005)
    assert not lab.is_on()


@pytest.mark.parametrize(
    ("role", "table", "said"),
    [
        (Source, SOURCE | {"class": "Keithly2400"}, "did you mean 'Keithley2400'"),
        (Source, SOURCE | {"class": "pathlib.Path"}, "no PyMeasure instrument"),
        (Source, SOURCE | {"class": "absent.Meter"}, "cannot be imported"),
        (Source, SOURCE | {"set_voltage": "source_volage"}, "did you mean 'source_voltage'"),
        (Source, SOURCE | {"set_voltage": "voltage"}, "cannot be set"),
        (Source, SOURCE | {"on": "source_enabled"}, "write source_enabled = value"),
        (Source, SOURCE | {"on": "enable_source = true"}, "is a method"),
        (Source, SOURCE | {"on": "enable_source(1)"}, "does not suit the method"),
        (Source, SOURCE | {"setup": "source_mode = 'volts'"}, "refuses"),
        (Source, SOURCE | {"setup": "source_voltage = nan"}, "finite"),
        (Source, SOURCE | {"setup": "write(str(1))"}, "TOML values"),
        (Source, SOURCE | {"read_current": "__class__"}, "write it as name"),
        (Source, SOURCE | {"off": "shutdown()"}, "asks a question first"),
        (Source, SOURCE | {"set_current_limit": None}, "set_voltage needs it"),
        (Source, CHANNEL_A | {"read_current": "ChanA.current"}, "did you mean 'ChA'"),
        (Source, CHANNEL_A | {"setup": "ChA.current_range = 1e-7"}, r"as '\S+=0\.000000'"),
        (Supply, SUPPLY | {"off": "shutdown()"}, "sends nothing"),
        (Supply, SUPPLY | {"max_voltage_V": 50.0}, "would send 50 as 'VOLTage 36'"),
        (Sensor, SENSOR | {"unit": "K"}, "only for unit = 'ohm'"),
        (Source, ONE_READING, "very same reading"),
    ],
)
def test_mistakes_are_found_with_no_instrument(role, table, said):
    with pytest.raises(InputError, match=said):
        made(role, {key: value for key, value in table.items() if value is not None})


def test_a_plan_that_the_class_would_alter_is_refused():
    source = made(Source, CHANNEL_A)
    source.check(PLAN)
    for plan, said in (
        (SweepPlan("voltage", [0.5], 1e-7), r"limiti=0\.000000"),
        (SweepPlan("voltage", [0, 2e-7], 1e-3), r"levelv=0\.000000"),
        (SweepPlan("current", [1e-3], 1), "add set_current"),
        (SweepPlan("voltage", [0.5], 1e-3, nplc=2), "nplc"),
    ):
        with pytest.raises(InputError, match=said):
            source.check(plan)


@pytest.mark.parametrize(
    ("role", "table", "key", "most"),
    [
        (Supply, SUPPLY, "set_current", 12),
        (Source, SOURCE, "set_current", 1.05),
        (Source, CHANNEL_A, "set_voltage", 200),
        (Source, CHANNEL_A, "set_current_limit", 1.5),
    ],
)
def test_no_altered_number_reaches_the_link(role, table, key, most):
    driver, sent = made(role, table), []
    driver.link.write = sent.append
    driver.put(key, 0.5)

    @given(st.floats() | st.floats(-1.1 * most, 1.1 * most) | st.floats(-1e-5, 1e-5))
    def check(value):
        sent.clear()
        try:
            driver.put(key, value)
        except (InputError, InstrumentError):
            assert not sent
            assert not 1e-4 < abs(value) <= most
        else:
            assert abs(value) <= most * 1.00002
            assert float(re.split("[ =]", sent[0])[1]) == pytest.approx(value, rel=0.01, abs=0)

    check()


@given(st.text() | st.from_regex(r"[a-z.]{1,5}(=|\()[0-9a-z'\[\], ]{0,8}\)?", fullmatch=True))
def test_any_text_is_a_step_or_is_refused(text):
    try:
        step = Step.parse(text)
    except InputError:
        return
    assert not any(name.startswith("_") for name in step.path.split("."))


def test_sweeps_agree_with_our_own_driver_and_flag_compliance(threaded_bench):
    bench = threaded_bench()
    ours = bench.connect().source
    source = connected(bench, Source, SOURCE, bench.tables["source"])
    for plan in (PLAN, SweepPlan("current", np.geomspace(1e-6, 1e-2, 5), 0.6)):
        curve, expected = source.sweep(plan), ours.sweep(plan)
        assert curve.voltage == pytest.approx(expected.voltage, abs=2e-3)
        assert curve.current == pytest.approx(expected.current, rel=0.01, abs=1e-8)
        assert curve.point_flags.tolist() == expected.point_flags.tolist()
        assert curve.point_flags[-1] == PointFlag.COMPLIANCE
        assert source.is_off()


@pytest.mark.parametrize(
    ("model", "table"),
    [
        ("keithley2450", {key: step for key, step in ONE_READING.items() if key != "read_voltage"}),
        ("keithley2600", CHANNEL_A | {"next_error": "next_error"}),
    ],
)
def test_other_stock_classes_sweep(threaded_bench, model, table):
    bench = threaded_bench(source=model)
    expected = bench.connect().source.sweep(PLAN)
    source = connected(bench, Source, table, bench.tables["source"])
    curve = source.sweep(PLAN)
    assert curve.current == pytest.approx(expected.current, rel=0.01, abs=1e-8)
    assert curve.point_flags.tolist() == expected.point_flags.tolist()
    assert source.is_off()


def test_a_compliance_that_does_not_hold_ends_the_sweep(threaded_bench):
    bench = threaded_bench()
    wrong = {"setup": "compliance_current = 0.05", "set_current_limit": "compliance_voltage"}
    source = connected(bench, Source, SOURCE | wrong, bench.tables["source"])
    with pytest.raises(SafetyTrip, match="past the compliance"):
        source.sweep(PLAN)
    assert not bench.is_on("source")


def test_a_reading_does_not_switch_a_restarted_source_on_again(threaded_bench):
    bench = threaded_bench()
    source = connected(bench, Source, SOURCE, bench.tables["source"])

    def restart():
        if bench.is_on("source"):
            bench.instrument("source").reboot()

    with pytest.raises(InstrumentError, match="switched its output off"):
        source.sweep(PLAN, restart)


def test_a_late_reply_is_not_taken_for_the_next(threaded_bench):
    bench = threaded_bench()
    at = bench.tables["stage"]["supply"]
    supply = connected(bench, Supply, SUPPLY | {"timeout_s": 0.2}, at)
    supply.on()
    bench.strike("link-slow", on="supply", delay_s=0.4, for_s=0.1)
    with pytest.raises(LinkError):
        supply.set_current(0.5)
    bench.clock.sleep(1)
    supply.set_current(0.25)
    assert bench.world.block.current_A == 0.25


def test_off_from_a_fresh_driver_sends_only_off(threaded_bench, caplog):
    bench = threaded_bench()
    at = bench.tables["source"]
    connected(bench, Source, SOURCE, at).do("on")
    assert bench.is_on("source")
    fresh = bench.close_later(made(Source, SOURCE | {"resource": at["resource"]}))
    with caplog.at_level(logging.DEBUG, "thermiv.wire"):
        fresh.off()
    assert [record.args[2] for record in caplog.records] == ["OUTPUT 0"]
    assert not bench.is_on("source")


def test_a_wrong_model_is_only_asked_its_name(threaded_bench, caplog):
    bench = threaded_bench()
    with (
        caplog.at_level(logging.DEBUG, "thermiv.wire"),
        pytest.raises(InstrumentError, match=r"KEPCO.*not a Keithley2400"),
    ):
        connected(bench, Source, SOURCE, bench.tables["stage"]["supply"])
    assert [record.args[2] for record in caplog.records if record.args[1] == ">"] == ["*IDN?"]


def test_a_refused_setup_is_reported(threaded_bench):
    bench = threaded_bench()
    table = SENSOR | {"setup": "range_ = 1e12"}
    with pytest.raises(InstrumentError, match="-222"):
        connected(bench, Sensor, table, bench.tables["stage"]["sensor"])


@pytest.mark.parametrize(
    ("stage", "keys"),
    [
        ("lakeshore33x", {"class": "LakeShore3xx", "read": "input_A.kelvin", "unit": "K"}),
        ("lakeshore33x", {"class": "LakeShore331", "read": "input_A.celsius", "unit": "C"}),
        ("keithley2510", {"class": "Keithley2510", "read": "temperature", "unit": "C"}),
        ("none", SENSOR),
    ],
)
def test_zero_kelvin_and_overflow_are_no_temperatures(threaded_bench, stage, keys):
    bench = threaded_bench(stage=stage)
    at = bench.tables["stage"].get("sensor", bench.tables["stage"])
    sensor = connected(bench, Sensor, {"driver": "pymeasure", **keys}, at)
    assert math.isclose(celsius(sensor.read()), 23, abs_tol=0.02)
    bench.strike("sensor-open")
    with pytest.raises(SensorFault):
        sensor.read()


def test_a_labs_own_class_may_ask_questions_as_it_is_made(threaded_bench, tmp_path, monkeypatch):
    (tmp_path / "our_lab.py").write_text(OWN_CLASS, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    bench = threaded_bench()
    at, table = bench.tables["stage"]["supply"], SUPPLY | {"class": "our_lab.Supply"}
    with pytest.raises(InputError, match="did you mean 'drive'"):
        connected(bench, Supply, table | {"set_current": "driv"}, at)
    supply = connected(bench, Supply, table | {"set_current": "drive"}, at)
    supply.on()
    supply.set_current(0.5)
    with pytest.raises(InputError, match="would send 50 as 'CURRent 12'"):
        supply.set_current(50)
    assert bench.world.block.current_A == 0.5
    supply.off()
    assert supply.is_off()
