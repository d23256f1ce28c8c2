import socket

import numpy as np
import pytest

import thermiv

GERMANIUM = {"Is_A": 1e-6, "at_C": 25, "n": 1.1, "Rs_ohm": 5, "Eg_eV": 0.67}
GAAS = {"Is_A": 1e-15, "at_C": 25, "n": 1.6, "G_S": 1e-9, "Eg_eV": 1.42}
LOG_CURRENT = {
    **dict.fromkeys(["start_V", "stop_V", "compliance_A"]),
    **{"source": "current", "start_A": 1e-8, "stop_A": 4e-3, "spacing": "log", "compliance_V": 2},
}


@pytest.mark.parametrize(
    ("device", "sweep"),
    [(GERMANIUM, {"stop_V": 0.3, "points": 101, "there_and_back": True}), (GAAS, LOG_CURRENT)],
    ids=["germanium", "gaas"],
)
def test_other_diodes_give_their_band_gap(lab, device, sweep):
    lab.campaign(temperature={"points_C": [10, 40, 70, 100, 40]}, sweep=sweep)
    lab.bench(device=device)
    run = lab.run().json
    found = run["results"]["bandgap"]["values"]["Eg_cataldo"]["value"]
    assert found == pytest.approx(device["Eg_eV"], abs=0.005)

    truth = lab.truth()
    assert not lab.is_on()
    for curve in run["curves"]:
        then = [line for line in truth if line["t_s"] <= curve["time_s"]][-1]
        assert then["source_on"]
        assert curve["temperature_K"] == pytest.approx(then["device_K"], abs=0.1)
    assert max(line["block_K"] for line in truth) < 373.15 + 1


def test_a_sweep_that_drifts_is_taken_again_and_then_flagged(lab):
    hasty = {
        "points_C": [100],
        "tolerance_C": 80,
        "slope_C_per_min": 500,
        "hold_s": 0,
        "probe": False,
    }
    lab.campaign(temperature=hasty)
    lab.bench()
    assert "temperature-drift" in lab.run().json["curves"][0]["flags"]
    assert np.sum(np.diff([int(line["source_on"]) for line in lab.truth()]) == 1) == 2


def test_a_time_out_ends_the_run_or_flags_the_sweep(lab):
    lab.bench()
    lab.campaign(temperature={"points_C": [90], "timeout_s": 15})
    stopped = lab.run()
    assert (stopped.returncode, stopped.json["state"], stopped.json["curves"]) == (3, "failed", [])
    assert "did not settle" in stopped.json["reason"]
    assert not lab.is_on()
    lab.campaign(temperature={"points_C": [90], "timeout_s": 15, "on_timeout": "sweep"})
    assert "not-settled" in lab.run(out="anyway.h5").json["curves"][0]["flags"]


def test_a_rig_with_no_stage_sweeps_at_room_temperature_in_real_time(lab):
    lab.campaign(temperature=None, sweep={"nplc": 0.1})
    lab.bench(stage="none", ambient_C=21)
    lab.serve()
    assert "clock" not in (lab.folder / "rig.toml").read_text()
    (curve,) = lab.run(rig="rig.toml").json["curves"]
    assert curve["temperature_K"] == pytest.approx(294.15, abs=0.05)
    assert curve["results"]["diode"]["values"]["n"]["value"] == pytest.approx(1.79, rel=0.005)


def refused(lab, done, words):
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1
    assert words in done.stderr
    assert not lab.was_ever_on()
    assert not list(lab.folder.glob("run.h5*"))


def test_bad_input_gets_one_sentence_and_energises_nothing(lab):
    lab.bench()
    refused(lab, lab.run(), "campaign.toml does not exist")
    lab.campaign(sweep={"stop_V": 20})
    refused(lab, lab.run(), "max_voltage_V")
    lab.campaign(extract={"options": {"diode": {"colour": 1}}})
    refused(lab, lab.run(), "no option 'colour'")
    lab.campaign()
    refused(lab, lab.run(out="bench.toml/run.h5"), "cannot be written")
    refused(lab, lab.run(out="bench.toml"), "already exists")


def test_an_absent_instrument_is_named_and_energises_nothing(lab):
    lab.campaign()
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        resource = f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        lab.bench({"source": {"resource": resource}})
        refused(lab, lab.run(), f"Keithley 2400 at {resource} does not answer")


def test_a_dry_run_touches_nothing(lab):
    lab.campaign()
    lab.bench()
    done = lab.thermiv("run", "campaign.toml", "--rig", "bench.toml", "--dry-run", "--json")
    assert done.json["planned_sweeps"] == 3
    assert sorted(path.name for path in lab.folder.iterdir()) == ["bench.toml", "campaign.toml"]


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        ({"limit": [{"value": "diode.N", "max": 2}]}, "did you mean 'n'"),
        ({"extract": {"options": {"diode": {"tolerence": 1}}}}, "did you mean 'tolerance'"),
        ({"temperature": {"hold_s": 100, "timeout_s": 60}}, "outlasts"),
    ],
)
def test_a_dry_run_finds_what_would_spoil_the_night(lab, mistake, remedy):
    lab.campaign(**mistake)
    lab.bench()
    refused(lab, lab.thermiv("run", "campaign.toml", "--rig", "bench.toml", "--dry-run"), remedy)


def test_users_text_is_shown_as_typed(lab):
    device = "[bold]$x^$ :smile: Диод/1"
    lab.campaign(device=device, temperature=None)
    lab.bench()
    (lab.folder / "run.png").write_text("mine")
    done = lab.thermiv("run", "campaign.toml", "--rig", "bench.toml", "--out", "run.h5")
    assert device in done.stdout
    assert thermiv.open_run(lab.folder / "run.h5").setup.device == device
    assert (lab.folder / "run.png").read_text() == "mine"
    assert (lab.folder / "run-2.png").exists()
