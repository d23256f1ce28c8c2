import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thermiv.curve import PointFlag
from thermiv.drivers.roles import CHECKPOINT_S, SweepPlan
from thermiv.errors import InputError, InstrumentError
from thermiv.procedures.contact import judge_contact

FORWARD = SweepPlan("voltage", np.linspace(0, 0.8, 41), 0.004)
GAAS = {"Is_A": 1e-19, "n": 1, "at_C": 23, "G_S": 0}
DEVICES = [{}, GAAS, {"kind": "solar"}, {"kind": "solar", "Iph_A": 1e-3}, {"kind": "resistor"}]


def noise_A(bench, nplc=1):
    """The rms error at about 10 nA."""
    curve = bench.source.sweep(SweepPlan("voltage", np.full(40, 0.0036), 0.004, nplc))
    return np.sqrt(np.mean((curve.current - bench.seen[-1].current_A) ** 2))


def test_points_fall_at_the_voltages_asked_for_until_the_compliance(ni):
    bench, calls = ni(), [0.0]
    curve = bench.source.sweep(FORWARD, lambda: calls.append(bench.world.now))
    reached = curve.valid
    assert np.abs(curve.voltage - FORWARD.levels)[reached].max() < 3e-4
    assert 30 < reached.sum() < 41
    assert (curve.point_flags[~reached] == PointFlag.COMPLIANCE).all()
    assert curve.current[~reached] == pytest.approx(0.004, rel=0.02)
    assert np.diff(calls).max() <= CHECKPOINT_S
    assert bench.source.duration_s(FORWARD) == pytest.approx(bench.world.now, rel=0.3)
    assert not bench.world.truth()["source_on"]


def test_a_buffered_bench_spans_10_nA_to_10_mA(ni):
    plan = SweepPlan("current", np.geomspace(1e-8, 1e-2, 25), 1.0)
    with pytest.raises(InputError, match=r"at most 5 mA.*buffered = true"):
        ni().source.check(plan)
    bench = ni({"source": {"buffered": True}})
    curve = bench.source.sweep(plan)
    assert curve.valid.all()
    assert curve.current == pytest.approx(plan.levels, rel=3e-3, abs=6e-9)
    assert max(point.current_A for point in bench.seen) >= 0.00997


def test_a_missing_buffer_is_noticed(ni):
    bench = ni({"source": {"buffered": True}}, ni6221={"buffered": False})
    with pytest.raises(InstrumentError, match="add up to"):
        bench.source.sweep(SweepPlan("current", [0.01], 1.0))


def test_hum_and_offset_are_removed_only_by_whole_periods(ni):
    assert noise_A(ni()) < 2e-9
    assert noise_A(ni(mains_Hz=60)) < 2e-9
    assert noise_A(ni({"source": {"mains_Hz": 60}})) > 1e-8


def test_settling_keeps_the_voltage_out_of_the_current(ni):
    def error_A(**source):
        bench = ni({"source": {"series_ohm": 50_000, **source}}, device=GAAS)
        return abs(bench.source.sweep(SweepPlan("voltage", [0.3], 1e-4)).current[0])

    assert error_A() < 2e-10
    assert error_A(settle_s=14e-6) > 1e-6


@settings(max_examples=60)
@given(
    device=st.sampled_from(DEVICES),
    fault=st.sampled_from([None, None, "device-open", "device-short"]),
    by_voltage=st.booleans(),
    shares=st.lists(st.floats(-1, 1), min_size=1, max_size=4),
    compliance=st.floats(0.2, 1),
)
def test_nothing_is_exceeded_on_the_way(ni, device, fault, by_voltage, shares, compliance):
    bench = ni({"limits": {"max_voltage_V": 6, "max_current_A": 0.005}}, device=device)
    if fault:
        bench.world.set_fault(fault, True)
    if by_voltage:
        plan = SweepPlan("voltage", np.array([*shares, 0.1]) * 2, compliance * 0.005)
    else:
        plan = SweepPlan("current", np.array([*shares, 0.1]) * 0.004, 0.3 + 2 * compliance)
    curve = bench.source.sweep(plan)
    volts, amps, _ = np.abs(bench.seen).T
    assert volts.max() <= 6
    assert amps.max() <= 0.005
    # A lit cell may be past the compliance by itself, with the output at zero.
    limited = amps if by_voltage else volts
    assert limited.max() <= max(plan.compliance, 1.001 * limited[0])
    sourced, near = (curve.voltage, 6e-4) if by_voltage else (curve.current, 9e-6)
    assert (np.abs(sourced - plan.levels)[curve.valid] < near).all()
    assert all(abs(r["values"][0]) <= 4.5 for r in bench.sent if r["do"] == "write")


def test_a_sudden_short_stays_within_the_rigs_limit(ni):
    bench = ni({"limits": {"max_current_A": 0.004}})
    bench.world.timeline.at(1.5, lambda: bench.world.set_fault("device-short", True))
    curve = bench.source.sweep(SweepPlan("voltage", np.full(100, 0.8), 0.004))
    assert abs(curve.voltage[-1]) < 1e-3
    assert max(point.current_A for point in bench.seen) <= 0.004


def test_off_during_a_sweep_is_final(ni):
    bench = ni()
    with pytest.raises(InstrumentError, match="switched off"):
        bench.source.sweep(FORWARD, lambda: bench.world.now > 1 and bench.source.off())
    assert bench.source.is_off()


@pytest.mark.parametrize(
    ("plan", "complaint"),
    [
        (SweepPlan("voltage", [1e-6], 1e-3), "from zero"),
        (SweepPlan("current", [1e-12], 1.0), "from zero"),
        (SweepPlan("voltage", [0.5], 1e-7), "cannot keep to"),
        (SweepPlan("voltage", [0.5], 1e-3, nplc=1e6), "nplc"),
    ],
)
def test_what_the_board_cannot_do_is_refused(ni, plan, complaint):
    with pytest.raises(InputError, match=complaint):
        ni().source.check(plan)


@pytest.mark.parametrize("ohm", [100, 900])
@pytest.mark.parametrize(
    ("device", "fault", "stop_V"),
    [
        *[(device, None, 0.8) for device in DEVICES],
        ({"kind": "resistor", "R_ohm": 3e6}, None, 0.8),
        (GAAS, None, -2),
        ({}, "device-open", 0.8),
        ({}, "device-short", 0.8),
    ],
)
def test_contact_is_judged_through_the_boards_noise(ni, ohm, device, fault, stop_V):
    bench = ni({"source": {"series_ohm": ohm}}, device=device)
    if fault:
        bench.world.set_fault(fault, True)
    curve = bench.source.sweep(SweepPlan("voltage", np.linspace(0, stop_V, 21), 0.004))
    assert judge_contact(curve) == fault
