"""The plugin, from within users' own pytest sessions."""

import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

pytest_plugins = ["pytester"]

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")

SWITCH_ON = """
import pathlib, pytest, pyvisa

def switch_on(rig):
    rig.go_to(26, tolerance_C=1, hold_s=0)
    options = {"read_termination": "\\n", "write_termination": "\\n"}
    with pyvisa.ResourceManager("@py").open_resource(rig.resource(), **options) as smu:
        assert smu.query(":OUTP ON;:OUTP?") == "1"
"""


def test_a_project_that_does_not_use_it_loads_nothing(pytester):
    pytester.makepyfile("""
        import sys

        def test_light(pytestconfig):
            assert pytestconfig.pluginmanager.has_plugin("thermiv")
            assert not {"numpy", "pydantic", "pymeasure", "pyvisa"} & set(sys.modules)
            assert len([name for name in sys.modules if name.startswith("thermiv")]) == 4
    """)
    pytester.runpytest_subprocess("-p", "no:hypothesispytest").assert_outcomes(passed=1)


def test_thermiv_works_without_pytest(lab):
    lab.bench()
    script = "import sys; sys.modules['pytest'] = None; from thermiv.daemon.cli import main; main()"
    command = [sys.executable, "-c", script, "check", "bench.toml"]
    assert subprocess.run(command, cwd=lab.folder, capture_output=True).returncode == 0


def test_on_a_bench_faults_and_failures_stay_within_their_test(pytester):
    pytester.makepyfile(
        SWITCH_ON
        + """
def test_fails_with_all_on(thermiv_rig):
    switch_on(thermiv_rig)
    assert False

def test_never_looks_at_the_trip(thermiv_rig):
    thermiv_rig.go_to(26, tolerance_C=1, hold_s=0)
    thermiv_rig.inject("sensor-open")
    thermiv_rig.clock.sleep(5)

def test_cuts_a_link(thermiv_rig):
    assert thermiv_rig.temperature_C == pytest.approx(23, abs=0.1)
    thermiv_rig.inject("link-drop")

@pytest.mark.thermiv_bench(sorce="keithley2400")
def test_misspells(thermiv_rig):
    pass
"""
    )
    pytester.makefile(".toml", bench="[bench]\n[source]\ntimeout_s = 0.3")
    result = pytester.runpytest_subprocess("--thermiv-rig", "bench.toml", "--junitxml", "out.xml")
    result.assert_outcomes(passed=2, failed=1, errors=2)
    result.stdout.fnmatch_lines(
        [
            "*teardown of test_never_looks*",
            "*SafetyTrip: The thermistor reads as an open circuit*",
            "*'bench.sorce' is not a known key; did you mean 'source'?",
        ]
    )
    case = next(ElementTree.parse(pytester.path / "out.xml").iter("testcase"))
    recorded = {entry.get("name"): entry.get("value") for entry in case.iter("property")}
    assert recorded["thermiv.rig"] == "simulated bench"
    assert "MODEL 2400" in recorded["thermiv.source"]
    assert "KEPCO" in recorded["thermiv.stage.supply"]


def test_on_a_real_rig_a_failure_ends_off_and_faults_are_skipped(pytester, lab):
    lab.bench(speed=100, one_connection=True)
    lab.serve()
    pytester.makepyfile(
        SWITCH_ON
        + f"""
def test_fails_with_all_on(thermiv_rig):
    switch_on(thermiv_rig)
    assert False

def test_was_switched_off_by_then():
    truth = pathlib.Path({str(lab.folder / "truth.jsonl")!r}).read_text().splitlines()
    assert any('"source_on": true, "stage_on": true' in line for line in truth)
    assert "true" not in truth[-1]

def test_injects(thermiv_rig):
    thermiv_rig.inject("fan-dead")

@pytest.mark.thermiv_bench(ambient_C=5)
def test_needs_its_own_bench(thermiv_rig):
    pass
"""
    )
    result = pytester.runpytest_subprocess("--thermiv-rig", lab.folder / "rig.toml")
    result.assert_outcomes(passed=1, failed=1, skipped=2)


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_the_rig_goes_off_when_pytest_is_ended(lab, start_pytest, name):
    lab.bench(speed=20)
    lab.serve()
    holds = "def test_holds(thermiv_rig):\n switch_on(thermiv_rig)\n thermiv_rig.wait(1e4)"
    # A shell's background job, as these tests may be, inherits a Ctrl-C that is ignored.
    heeds = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
    process = start_pytest(heeds + SWITCH_ON + holds, "--thermiv-rig", "rig.toml")
    lab.wait_for(lambda: lab.is_on("source") and lab.is_on("stage"))
    process.send_signal(getattr(signal, name))
    output = process.communicate(timeout=60)[0]
    if name == "SIGINT":
        assert process.returncode == pytest.ExitCode.INTERRUPTED, output
        assert not lab.is_on()
    lab.wait_for(lambda: not lab.is_on(), timeout_s=20)


def test_a_strangers_broken_driver_fails_the_contract_in_one_command(lab, start_pytest):
    lab.install(
        "from thermiv.drivers.sources.keithley2400 import Keithley2400\n"
        "class Heedless(Keithley2400):\n"
        "    def check(self, plan): pass\n",
        {"thermiv.drivers": {"heedless": "Heedless"}},
    )
    lab.bench({"source": {"driver": "heedless"}})
    contract = ("--pyargs", "thermiv.daemon.testing.contract", "--thermiv-rig", "bench.toml")
    output = start_pytest("", *contract).communicate(timeout=100)[0]
    assert "2 failed, 11 passed" in output
    assert "FAILED ::test_a_sweep_past_the_limits_is_refused[max_voltage_V]" in output
