import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from thermiv.config import example
from thermiv.daemon.qualification.inspector import Inspector, judge_again
from thermiv.daemon.qualification.readings import Reading, from_results
from thermiv.daemon.qualification.rules import weigh
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.runner.job import Job
from thermiv.errors import InputError
from thermiv.procedures.limits import Limit
from thermiv.procedures.settings import Campaign
from thermiv.result import Result, Value
from thermiv.runfile import open_run
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece
from thermiv.runfile.run import Outcome
from thermiv.settings import Document

N = {"value": "diode.n", "min": 1.0, "max": 2.0}
DRIFT = {"value": "diode.n", "max_drift": 0.1}


def fit(n, sigma=math.nan, status="ok"):
    return Result({"n": Value(n, sigma)}, status)


def verdicts(run):
    return [check.verdict for check in run.checks]


@pytest.mark.parametrize(
    ("result", "verdict"),
    [
        (fit(1.5, 0.1), "pass"),
        (fit(1.0), "pass"),
        (fit(1.8), "pass"),
        (fit(1.79, 0.05), "pass"),
        (fit(1.9), "marginal"),
        (fit(2.0), "marginal"),
        (fit(1.05, 0.1), "marginal"),
        (fit(0.95, 0.1), "marginal"),
        (fit(1.5, math.inf), "marginal"),
        (fit(1.5, status="doubtful"), "marginal"),
        (fit(0.95, 0.1, "doubtful"), "fail"),
        (fit(9, math.inf), "fail"),
        (fit(2.0001), "fail"),
        (fit(0.8, 0.1), "fail"),
        (fit(math.nan), "fail"),
        (fit(1.5, status="failed"), "fail"),
        (Result({"N": 1.5}), "fail"),
        (None, "fail"),
    ],
)
def test_the_verdict_on_one_value(result, verdict):
    limit = Limit(**N, marginal_max=1.8)
    reading = from_results(limit, {"diode": result} if result else {})
    assert weigh(limit, reading, None)[0] == verdict


@given(st.floats(-9, 9), st.floats(0, 9), st.floats(-9, 9), st.booleans())
def test_only_a_sound_value_inside_every_bound_passes(value, sigma, earlier, doubted):
    reading = Reading(Value(value, sigma), "in doubt" * doubted)
    verdict, _ = weigh(Limit(**N, max_drift=5.0), reading, Reading(Value(earlier)))
    clearance = min(value - 1, 2 - value, 5 - abs(value - earlier))
    assert (verdict == "pass") == (clearance >= sigma and not doubted)


def test_limits_apply_at_one_temperature_or_all_and_are_stored(judged):
    ohmic = {"value": "voltage", "at_A": 2.5e-4, "at_C": 25, "min": 0.249, "max": 0.251}
    run = judged([N, {**N, "at_C": 25}, ohmic], {25: 1.5, 50: 2.5})
    assert [(c.limit, c.sweep) for c in run.checks] == [(1, 1), (1, 2), (2, 1), (3, 1)]
    assert (verdicts(run), run.verdict) == (["pass", "fail", "pass", "pass"], "fail")
    assert run.checks[1].message == "diode.n at 50 °C is 2.500 ± 0.010: above the max of 2."
    assert open_run(run.path).to_json() == run.to_json()


def test_an_early_end_a_missing_run_result_and_a_flagged_sweep_never_pass(judged):
    early = judged([{**N, "at_C": 25}, N], {25: 1.5}, planned_C=[25, 50], state="aborted")
    assert verdicts(early) == ["fail", "pass", "pass", "fail"]
    assert judged([{"value": "bandgap.Eg_vt", "min": 1}], {25: 1.5}).verdict == "fail"
    assert judged([N], {25: 1.5}, flags=["not-settled"]).verdict == "marginal"
    assert judged([], {25: 1.5}, state="aborted").verdict is None


def test_a_resumed_run_has_no_verdict(judged):
    journal = Journal.reopen(judged([N], {25: 1.5}, state="aborted").path)
    journal.add(Piece(outcome=Outcome("running")))
    assert journal.close().checks == []


def test_drift_is_compared_at_like_temperatures(judged):
    first = judged([DRIFT], {25: 1.5, 50: 1.8, 60: fit(1.9, status="doubtful"), 70: 1.5})
    assert first.checks[0].verdict == "pass"
    later = judged([DRIFT], {50: 1.82, 25: 1.35, 60: 1.9, 70: 1.59, 75: 1.5}, baseline=first)
    assert verdicts(later) == ["pass", "fail", "marginal", "marginal", "fail"]
    assert (later.checks[0].baseline, later.baseline) == (1.8, str(first.path))
    relative = {"value": "diode.n", "max_drift_percent": 10}
    assert verdicts(judged([relative], {25: 1.67, 50: 1.96}, baseline=first)) == ["fail", "pass"]


def test_a_run_result_from_other_temperatures_is_no_sound_baseline(judged):
    limits, gap = [{"value": "bandgap.Eg", "max_drift": 0.1}], {"bandgap": Result({"Eg": 1.1})}
    first = judged(limits, {25: 1.5, 50: 1.5}, results=gap)
    assert judged(limits, {50: 1.5, 25: 1.5}, results=gap, baseline=first).verdict == "pass"
    assert judged(limits, {25: 1.5, 90: 1.5}, results=gap, baseline=first).verdict == "marginal"


def test_an_unfinished_baseline_is_refused(judged):
    with pytest.raises(InputError, match="is aborted"):
        judged([DRIFT], {25: 1.5}, baseline=judged([], {25: 1.5}, state="aborted"))


@pytest.mark.parametrize("baseline_is_gone", [False, True])
def test_new_results_are_judged_again(judged, baseline_is_gone):
    first = judged([DRIFT], {25: 1.5})
    run = judged([DRIFT], {25: 1.52}, baseline=first)
    if baseline_is_gone:
        first.path.unlink()
    same, changed = Piece(), Piece(sweep_results={1: {"diode": fit(1.7)}})
    judge_again(run, same)
    judge_again(run, changed)
    assert (same.checks, changed.outcome.verdict, changed.checks[0].baseline) == ([], "fail", 1.5)


def test_a_misspelt_value_is_warned_of_at_the_first_result():
    campaign = Campaign.model_construct(limit=[Limit(value="diode.nn", max=2)])
    inspector, piece = Inspector(campaign, None), Piece(sweep_results={1: {"diode": fit(1.5)}})
    assert [*inspector.misnamed(piece), *inspector.misnamed(piece)] == [
        "Limit 1 will fail: 'diode' gives no 'nn'; did you mean 'n'?"
    ]


@pytest.fixture(scope="module")
def bench():
    return RigFile.read(example("benches/bench.toml"))


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ('value = "diode.n", min = 2, max = 1', r"limit\[1\].min' is 2, above the max"),
        ('value = "diode.n", max = 2, marginal_max = 3', "marginal_max' is 3, above"),
        ('value = "diode.n"', "give the limit a min"),
        ('value = "diode.n", max = nan', "max' is nan"),
        ('value = "n", max = 1', "as in 'diode.n'"),
        ('value = "diod.n", max = 1', "does not run.*did you mean 'diode'"),
        ('value = "solar.Voc", max = 1', "does not run"),
        ('value = "diode.n", max = 1, at_C = 30', "does not visit; the nearest is 25"),
        ('value = "bandgap.Eg_vt", max = 1, at_C = 25', "spans all temperatures"),
        ('value = "voltage", max = 1', "at_A' is missing"),
        ('value = "diode.n", max = 1, at_V = 0.1', "goes only with"),
        ('value = "current", max = 1, at_V = -1', "outside the sweep"),
        ('value = "voltage", max = 1, at_A = 0.004', "raise compliance_A"),
        ('value = "diode.n", max_drift = 1', "'device' is missing"),
        ('value = "diode.n", max = 1}, {value = "diode.n", min = 2, at_C = 25', "contradicts"),
    ],
)
def test_a_limit_that_cannot_be_met_is_refused_before_the_run(bench, keys, told):
    text = f"""limit = [{{{keys}}}]
        temperature.points_C = [25, 50]
        sweep = {{start_V = 0, stop_V = 0.8, points = 9, compliance_A = 0.004}}"""
    with pytest.raises(InputError, match=told):
        Job(Document(text, Path("c.toml")), bench)
