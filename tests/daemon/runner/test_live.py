from pathlib import Path
from unittest import mock

from thermiv import Curve, Result
from thermiv.daemon.analysis import live
from thermiv.procedures.settings import ExtractSettings


def analyse(monkeypatch, curves, store):
    """With plugins that count the sweeps that they are given."""

    def call(request, *arguments, timeout_s):
        return Result({"sweeps": len(arguments[-1]) if request == "run" else 1})

    monkeypatch.setattr(live, "Sandbox", lambda _: mock.Mock(call=call))
    analysis = live.LiveAnalysis(ExtractSettings(), Path("run.h5"), store)
    for number, curve in enumerate(curves, 1):
        analysis.submit(number, curve)
    analysis.finish()
    analysis.start()
    assert analysis.wait(60)
    return analysis


def test_a_resumed_run_never_stores_the_result_of_its_first_few_sweeps(monkeypatch):
    old, stored = Curve([0.5], [1e-3]).replace(results={"diode": Result()}), []
    analyse(monkeypatch, [old] * 5, stored.append)
    assert [piece.results["bandgap"]["sweeps"].value for piece in stored] == [5]


def test_an_unexpected_error_in_the_analysis_is_passed_on(monkeypatch):
    analysis = analyse(monkeypatch, [Curve([0.5], [1e-3])], mock.Mock(side_effect=MemoryError))
    assert isinstance(analysis.failure, MemoryError)
