import pytest

from thermiv.daemon.rigs.checking import check_rig
from thermiv.daemon.rigs.checking_trials import try_contact, try_polarity
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.drivers.locks import Busy, Claim
from thermiv.drivers.roles import SweepPlan


def failures(findings):
    return {(f["part"], f["check"]): f["message"] for f in findings if f["status"] == "failed"}


def checked(path, **trials):
    return [vars(finding) for finding in check_rig(RigFile.read(path), **trials)]


@pytest.fixture(scope="module")
def served(module_lab):
    module_lab.bench(speed=100)
    module_lab.serve()
    return RigFile.read(module_lab.folder / "rig.toml")


def test_a_sound_rig_passes_and_nothing_is_energised(module_lab, served):
    done = module_lab.thermiv("check", "rig.toml", "--json")
    assert (done.returncode, done.json["ok"]) == (0, True)
    found = {(f["part"], f["check"]): f for f in done.json["findings"]}
    assert "MODEL 2400" in found["source", "identity"]["message"]
    assert "KEPCO" in found["stage.supply", "identity"]["message"]
    reading_K = found["stage.sensor", "temperature"]["values"]["temperature_K"]
    assert reading_K == pytest.approx(296.15, abs=0.1)
    assert not module_lab.was_ever_on()


def test_wrong_models_hide_neither_each_other_nor_the_sensor(module_lab, served):
    tables = served.document.tables()
    source, supply = tables["source"], tables["stage"]["supply"]
    source["resource"], supply["resource"] = supply["resource"], source["resource"]
    module_lab.write("swapped.toml", tables)
    done = module_lab.thermiv("check", "swapped.toml", "--contact", "--polarity")
    assert done.returncode == 2
    lines = done.stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["FAILED"] * 2 + ["ok"] * 2 + ["skipped"] * 2
    assert "KEPCO" in lines[0]
    assert "mend the rig file" in lines[0]
    assert "MODEL 2400" in lines[1]
    assert not module_lab.was_ever_on()


def test_a_rig_in_use_is_not_touched(served):
    claim = Claim([served.rig.source.address], "a run")
    try:
        with pytest.raises(Busy, match="a run"):
            list(check_rig(served))
    finally:
        claim.release()


def test_an_output_that_was_left_on_is_reported(module_lab, served):
    rig = served.rig
    rig.source.connect()
    rig.source.measure(SweepPlan("voltage", [0.1], 1e-3), lambda: None)
    try:
        assert "thermiv off" in failures(checked(served.document.path))["source", "output"]
    finally:
        rig.source.off()
        rig.close()


def test_an_absent_source_does_not_hide_a_broken_sensor(lab):
    found = checked(lab.bench(fault=[{"kind": "link-drop"}, {"kind": "sensor-open"}]))
    assert list(failures(found)) == [("source", "identity"), ("stage.sensor", "temperature")]
    assert "cable" in failures(found)["source", "identity"]
    assert any("KEPCO" in finding["message"] for finding in found)


def test_a_probe_of_the_wrong_kind_is_doubted(lab):
    found = checked(lab.bench({"stage": {"sensor": {"probe": "pt1000"}}}, ambient_C=70))
    assert "probe's kind" in failures(found)["stage.sensor", "temperature"]


def test_the_trials_name_a_reversed_peltier_and_an_open_device_and_stay_gentle(lab):
    lab.bench(fault=[{"kind": "peltier-reversed"}, {"kind": "device-open"}])
    done = lab.thermiv("check", "bench.toml", "--contact", "--polarity", "--json")
    assert (done.returncode, done.json["ok"]) == (2, False)
    failed = failures(done.json["findings"])
    assert "as if open" in failed["source", "contact"]
    assert "positive_current_heats" in failed["stage", "polarity"]
    assert lab.was_ever_on()
    assert not lab.is_on()
    assert max(abs(line["block_K"] - 296.15) for line in lab.truth()) < 3


def test_a_block_that_is_still_cooling_is_not_taken_for_reversed(thermiv_rig):
    thermiv_rig.go_to(60, tolerance_C=1, hold_s=0)
    thermiv_rig.station.control.stop()
    assert try_polarity(type(thermiv_rig.station)(thermiv_rig.station.rig)).status == "ok"


def test_a_diode_in_backwards_is_told_from_none(thermiv_rig, monkeypatch):
    sound = thermiv_rig.source.measure

    def swapped(plan, checkpoint):
        curve = sound(SweepPlan(plan.source, -plan.levels, plan.compliance), checkpoint)
        return curve.replace(voltage=-curve.voltage, current=-curve.current)

    assert try_contact(thermiv_rig.station).status == "ok"
    monkeypatch.setattr(thermiv_rig.source, "measure", swapped)
    assert "swap its leads" in try_contact(thermiv_rig.station).message


def test_a_short_and_a_stuck_sensor_are_named_and_the_pulse_is_bounded(thermiv_rig):
    thermiv_rig.inject("device-short")
    thermiv_rig.inject("sensor-stuck")
    assert "shorted" in try_contact(thermiv_rig.station).message
    began_s = thermiv_rig.clock.now()
    with pytest.raises(Exception, match="stuck"):
        try_polarity(thermiv_rig.station)
    assert thermiv_rig.clock.now() - began_s < 40
    assert thermiv_rig.stage.is_off()


@pytest.mark.thermiv_bench(stage="none", device={"Is_A": 1e-20, "n": 2.0, "G_S": 0.0})
def test_a_light_emitting_diode_is_not_taken_for_open(thermiv_rig):
    finding = try_contact(thermiv_rig.station)
    assert finding.status == "ok"
    assert finding.values["voltage_V"] > 1.5
    assert try_polarity(thermiv_rig.station).status == "skipped"
