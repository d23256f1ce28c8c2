import pytest

from thermiv import InputError, model
from thermiv.errors import SafetyTrip


def test_a_sweep_carries_its_temperature_and_follows_the_diode(thermiv_rig):
    thermiv_rig.go_to(47.8)
    curve = thermiv_rig.sweep(current_A=[1e-5, 1e-4], compliance_V=1)
    assert curve.temperature == pytest.approx(320.95, abs=0.06)
    assert not curve.flags
    diode = {"Is": 10.5e-9, "n": 1.79, "Rs": 2.75, "Gp2": 2.8e-6, "temperature": 320.95}
    assert curve.voltage == pytest.approx(model.voltage(curve.current, **diode), abs=1.5e-3)
    began_s = thermiv_rig.clock.now()
    thermiv_rig.wait(60)
    assert thermiv_rig.clock.now() - began_s == pytest.approx(60, abs=0.1)
    assert thermiv_rig.temperature_C == pytest.approx(47.8, abs=0.05)


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda rig: rig.go_to(150), "max_temperature_C"),
        (lambda rig: rig.go_to(float("nan")), "max_temperature_C"),
        (lambda rig: rig.go_to(30, tolerance=1), "tolerance_C"),
        (lambda rig: rig.sweep(voltage_V=[0.1]), "one pair"),
        (lambda rig: rig.sweep(voltage_V=[0.1], compliance_V=1), "one pair"),
        (lambda rig: rig.sweep(voltage_V=11, compliance_A=1e-3), "max_voltage_V"),
        (lambda rig: rig.resource("supply"), "stage.supply"),
    ],
)
def test_misuse_is_refused_with_all_off(thermiv_rig, misuse, words):
    with pytest.raises(InputError, match=words):
        misuse(thermiv_rig)
    assert thermiv_rig.stage.is_off()
    assert thermiv_rig.source.is_off()


@pytest.mark.thermiv_bench({"limits": {"max_current_A": 0.02}}, ambient_C=30)
def test_a_marker_sets_the_bench_and_a_fault_waits_for_its_time(thermiv_rig):
    assert thermiv_rig.limits.max_current_A == 0.02
    assert thermiv_rig.temperature_C == pytest.approx(30, abs=0.05)
    thermiv_rig.go_to(35, tolerance_C=0.5)
    thermiv_rig.inject("sensor-short", after_s=20)
    thermiv_rig.wait(19)
    with pytest.raises(SafetyTrip, match="shorted"):
        thermiv_rig.wait(5)
