import json

import pytest
from junitparser import Error, Failure, JUnitXml
from typer.testing import CliRunner

from thermiv.daemon.cli import app
from thermiv.daemon.qualification.baselines import find_baseline
from thermiv.daemon.qualification.foreground import check_junit
from thermiv.daemon.qualification.junit import to_junit
from thermiv.errors import InputError

N = {"value": "diode.n", "max": 2.0, "marginal_max": 1.8}


def outcomes(xml):
    (suite,) = JUnitXml.fromstring(xml)
    return suite, [[type(entry) for entry in case.result] for case in suite]


def test_junit_is_valid_for_any_name_and_tells_an_early_end(judged):
    name = '<&"]]> µ\x01\x1b\uffff\n'
    run = judged([N], {25: 1.5, 35: 1.9, 45: 2.5}, device=name, state="aborted")
    suite, found = outcomes(to_junit(run))
    assert found == [[Error], [], [], [Failure]]
    assert (suite.tests, suite.failures, suite.errors) == (4, 1, 1)
    assert suite.name == 'q.<&"]]> µ\ufffd\ufffd\ufffd\n'
    assert len({case.name for case in suite}) == 4


def test_junit_never_replaces_a_run_or_a_campaign(judged, tmp_path):
    run, campaign = judged([], {25: 1.5}), tmp_path / "campaign.toml"
    campaign.write_text("name = 'x'", encoding="utf-8")
    for path in (run.path, campaign, campaign / "x.xml", tmp_path / "new.h5", tmp_path):
        with pytest.raises(InputError):
            check_junit(path, tmp_path / "new.h5")


def test_the_baseline_is_the_earliest_complete_run_of_that_device(judged, tmp_path):
    assert find_baseline("D1", tmp_path / "new.h5") is None
    judged([], {25: 1.5}, started="2020-01-01T00:00:00+00:00", state="aborted")
    judged([], {25: 1.5}, started="2020-01-01T00:00:00+00:00", device="D10")
    judged([], {25: 1.5}, started="2027-10-31T02:10:00+01:00")
    earliest = judged([], {25: 1.5}, started="2027-10-31T02:50:00+02:00")
    (tmp_path / "other.h5").write_bytes(b"not a run")
    assert find_baseline("D1", tmp_path / "new.h5") == earliest.path


def test_history_follows_each_parameter_in_a_folder_or_a_home(judged, tmp_path):
    (tmp_path / "runs").mkdir()
    limits = [N, {"value": "current", "at_V": 0.5, "at_C": 25, "max": 1e-3}]
    judged(limits, {25: 2.5, 50: None}, name="runs/a.h5", started="2027-02-01T00:00:00+00:00")
    judged([], {25: 1.5, 50: 1.6}, name="runs/b.h5")
    judged([], {25: 1.0}, name="runs/c.h5", device="D2")
    done = CliRunner().invoke(app, ["history", "D1", "--home", str(tmp_path), "--json"])
    parameters = json.loads(done.stdout)["parameters"]
    assert [
        (p["name"], p["temperature_K"], [(x["value"], x["verdict"]) for x in p["points"]])
        for p in parameters
    ] == [
        ("diode.n", 298.15, [(1.5, None), (2.5, "fail")]),
        ("diode.n", 323.15, [(1.6, None), (None, "fail")]),
        ("current at 0.5 V", 298.15, [(5e-4, "pass")]),
    ]
    assert parameters[0]["limits"]["max"] == 2
    table = CliRunner().invoke(app, ["history", "D1", str(tmp_path / "runs")]).stdout
    assert "2.500(10) fail" in table
    assert "up to 1 mA" in table
    unknown = CliRunner().invoke(app, ["history", "d1", str(tmp_path)])
    assert "did you mean 'D1'" in str(unknown.exception)


def test_a_drifting_diode_goes_from_pass_to_fail(lab):
    limits = [
        {"value": "diode.n", "min": 1.7, "max": 2.0, "max_drift": 0.02},
        {"value": "voltage", "at_A": 1e-3, "min": 0.55, "max": 0.7},
    ]
    lab.campaign(temperature=None, extract={"run": []}, limit=limits)
    command = ["run", "campaign.toml", "--rig", "bench.toml", "--no-plot", "--junit", "ci/q.xml"]
    lab.bench()
    first = lab.thermiv(*command, "--out", "first.h5")
    assert first.returncode == 0, first.stderr
    assert "first run of D1" in first.stderr
    assert "Verdict: pass (2 pass)" in first.stdout

    lab.bench(device={"n": 1.85})
    second = lab.thermiv(*command, "--out", "second.h5", "--json")
    assert (second.returncode, second.json["verdict"]) == (1, "fail")
    drift = second.json["checks"][0]
    assert (drift["baseline"], drift["value"]) == pytest.approx((1.79, 1.85), abs=0.01)
    assert "beyond the max_drift of 0.02" in second.stderr
    assert outcomes((lab.folder / "ci/q.xml").read_bytes())[1] == [[], [Failure], []]

    run, again = str(lab.folder / "second.h5"), lab.folder / "again.xml"
    assert CliRunner().invoke(app, ["resume", run, "--junit", str(again)]).exit_code == 1
    assert outcomes(again.read_bytes())[1] == [[], [Failure], []]


def test_a_run_that_ends_early_exits_with_3_and_still_writes_junit(lab):
    lab.campaign(
        temperature=None,
        cycles=2,
        sweep={"on_bad_contact": "stop"},
        extract={"sweep": [], "run": []},
        limit=[{"value": "current", "at_V": 0.1, "max": 1.0}],
    )
    lab.bench(fault=[{"kind": "device-open", "at_s": 0}])
    done = lab.thermiv(
        "run", "campaign.toml", "--rig", "bench.toml", "--no-plot", "--junit", "q.xml"
    )
    assert done.returncode == 3, done.stderr
    assert "Verdict: fail" in done.stdout
    assert outcomes((lab.folder / "q.xml").read_bytes())[1] == [[Error], [], [Failure]]


def test_extract_judges_again(judged):
    # The stored n is inside its limit, but a resistor gives a diode fit nothing of the kind.
    run = judged([{"value": "diode.n", "min": 1.48, "max": 1.52}], {25: 1.5})
    assert run.verdict == "pass"
    CliRunner().invoke(app, ["extract", str(run.path), "--jobs", "1"])
    shown = json.loads(CliRunner().invoke(app, ["show", str(run.path), "--json"]).stdout)
    assert (shown["state"], shown["verdict"]) == ("complete", "fail")
    assert [check["verdict"] for check in shown["checks"]] == ["fail"]
