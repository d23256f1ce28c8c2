"""Runs as each released format stored them. The samples are simulated, and are never rewritten."""

import shutil
from pathlib import Path

import pytest

from thermiv import open_run

SAMPLES = Path(__file__).parent / "samples"


def test_a_finished_run_of_version_1_opens_whole():
    run = open_run(SAMPLES / "v1-complete.h5")
    assert (run.state, run.verdict, run.setup.device) == ("complete", "pass", "1N4148")
    assert (len(run.curves), len(run.checks), len(run.superseded), len(run.events)) == (3, 3, 1, 2)
    assert run.curves[1].current[20] == 0.000227922
    assert run.curves[1].temperature == 318.13116851949246
    assert run.curves[1].results["diode"].arrays["covariance"].shape == (4, 4)
    assert run.results["bandgap"]["Eg_cataldo"].value == 1.1174003730492048
    assert run.log["setpoint_K"][-1] == 338.15
    assert "MODEL 2400" in run.setup.instruments["source"]


def test_an_interrupted_run_of_version_1_resumes(lab):
    shutil.copytree(SAMPLES, lab.folder, dirs_exist_ok=True)
    before = open_run(lab.folder / "v1-interrupted.h5")
    assert (before.state, len(before.curves)) == ("interrupted", 2)
    after = lab.thermiv("resume", "v1-interrupted.h5", "--json", "--no-plot").json
    assert (after["state"], after["verdict"], len(after["curves"])) == ("complete", "pass", 3)
    assert open_run(before.path).curves[1].current[20] == 0.000227922
    gap = after["results"]["bandgap"]["values"]["Eg_cataldo"]
    assert gap["value"] == pytest.approx(1.117, abs=0.003)
