"""What thermiv relies on in every driver, as tests.

    pytest --pyargs thermiv.daemon.testing.contract --thermiv-rig rig.toml

Connect a diode, or a resistor of about 1 kΩ. It gets at most 1 V and 1 mA, and less if the rig's
limits are lower. The stage is driven until it has moved by half a kelvin.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pytest

from thermiv.constants import kelvin
from thermiv.curve import Curve, PointFlag
from thermiv.daemon.rigs.checking_trials import try_polarity
from thermiv.daemon.testing.live import LiveRig
from thermiv.drivers.rig import Rig
from thermiv.drivers.roles import Output, Sensor, Supply, SweepPlan
from thermiv.drivers.sim.workbench import overlaid
from thermiv.errors import InputError


class _Interrupt(BaseException):
    """Like the runner's own request to stop, it is no `Exception`."""


def test_connecting_identifies_and_energises_nothing(thermiv_rig: LiveRig) -> None:
    with _fresh(thermiv_rig) as rig:
        # A run connects again whenever it has lost a link.
        for _ in range(2):
            for output in rig.outputs.values():
                output.connect()
            for name, driver in rig.drivers():
                assert driver.identity or not driver.address, f"{name} has no identity"
                assert not isinstance(driver, Output) or driver.is_off(), f"{name} came on"
            rig.close()


def test_the_source_has_an_address_to_lock(thermiv_rig: LiveRig) -> None:
    assert thermiv_rig.station.rig.addresses()["source"], "two runs could use the source at once"


def test_off_works_before_connect_as_the_guardian_needs(thermiv_rig: LiveRig) -> None:
    _switch_stage_on(thermiv_rig)
    with _fresh(thermiv_rig) as rig:
        for name, output in rig.outputs.items():
            for _ in range(2):
                output.off()
                assert output.is_off(), f"the {name} is still on"


def test_a_voltage_sweep_gives_each_level_in_order_and_ends_off(thermiv_rig: LiveRig) -> None:
    plan = _voltages(thermiv_rig, [0.1, 0.3, 0.0, 0.2, 0.2])
    curve = _sweep(thermiv_rig, plan)
    _assert_follows(curve, curve.voltage, plan, allowed=0.01)


def test_a_current_sweep_keeps_its_small_levels(thermiv_rig: LiveRig) -> None:
    volts, amps = _most(thermiv_rig)
    plan = SweepPlan("current", np.minimum([1e-5, 4e-7, 1e-4, 2e-6], amps), volts)
    try:
        thermiv_rig.source.check(plan)
    except InputError as error:
        pytest.skip(f"the source refuses to source current: {error}")
    curve = _sweep(thermiv_rig, plan)
    _assert_follows(curve, curve.current, plan, allowed=1.5e-7)


def test_compliance_is_kept_and_flagged(thermiv_rig: LiveRig) -> None:
    volts, amps = _most(thermiv_rig)
    # A fifth of what is gentle, and up to where the device is known to take no more than that.
    gentle = _sweep(thermiv_rig, SweepPlan("current", np.array([amps]), volts), may_skip=True)
    top_V, top_A = float(gentle.voltage[0]), float(gentle.current[0])
    if not (top_V > 0.01 and top_A > 1e-5):
        pytest.skip("it needs a device that is neither open nor shorted")
    plan = SweepPlan("voltage", np.linspace(0, min(top_V, volts), 6), top_A / 5)
    curve = _sweep(thermiv_rig, plan)
    peak_A = np.nanmax(np.abs(curve.current))
    assert peak_A <= 1.1 * plan.compliance, f"{peak_A:g} A passed a limit of {plan.compliance:g} A"
    limited = curve.point_flags & PointFlag.COMPLIANCE != 0
    assert limited[-1], "a point in compliance is not flagged"
    assert not limited[0], "the point at 0 V is flagged as in compliance"


@pytest.mark.parametrize("key", ["max_voltage_V", "max_current_A"])
def test_a_sweep_past_the_limits_is_refused(thermiv_rig: LiveRig, key: str) -> None:
    # The limit comes down to meet the sweep, so that a driver that ignores it does no harm.
    plan = _voltages(thermiv_rig, [0.0, 0.3])
    peak = plan.peak_voltage_V if key == "max_voltage_V" else plan.peak_current_A
    with _fresh(thermiv_rig, limits={key: peak / 2}) as rig:
        rig.source.connect()
        with pytest.raises(InputError):
            rig.source.sweep(plan)
        assert rig.source.is_off(), "the source is on after a refused sweep"


def test_a_sweep_can_be_stopped_and_the_next_one_works(thermiv_rig: LiveRig) -> None:
    source, clock = thermiv_rig.source, thermiv_rig.clock
    plan = _voltages(thermiv_rig, np.linspace(0, 0.3, 60), delay_s=0.1)
    began_s = clock.now()

    def stop_after_a_second() -> None:
        if clock.now() - began_s > 1:
            raise _Interrupt

    with pytest.raises(_Interrupt):
        source.sweep(plan, stop_after_a_second)
    late_s = clock.now() - began_s - 1
    assert source.is_off(), "the source is on after a stopped sweep"
    assert late_s < 2, f"the sweep went on for {late_s:.1f} s with no checkpoint"
    plan = _voltages(thermiv_rig, [0.2, 0.1])
    curve = _sweep(thermiv_rig, plan)
    _assert_follows(curve, curve.voltage, plan, allowed=0.01)


def test_readings_are_in_kelvin_and_switch_nothing_on(thermiv_rig: LiveRig) -> None:
    stage, limits = thermiv_rig.stage, thermiv_rig.limits
    readings = {name: part.read() for name, part in stage.walk("stage") if isinstance(part, Sensor)}
    reading = stage.read()
    if stage.controls_temperature or not math.isnan(reading.temperature_K):
        readings["stage"] = reading.temperature_K
    least_K = min(limits.min_temperature_K, kelvin(0)) - 10
    most_K = max(limits.max_temperature_K, kelvin(40)) + 10
    for name, reading_K in readings.items():
        assert least_K < reading_K < most_K, f"{name} reads {reading_K:g}, which is not kelvin"
    assert -1 <= reading.effort <= 1, f"the effort is {reading.effort:g}"
    assert stage.is_off(), "reading the stage switched it on"


def test_impossible_targets_are_refused(thermiv_rig: LiveRig) -> None:
    stage, limits = thermiv_rig.stage, thermiv_rig.limits
    targets_K = [math.nan, math.inf]
    if stage.controls_temperature:
        targets_K += [limits.min_temperature_K - 1, limits.max_temperature_K + 1]
    for target_K in targets_K:
        with pytest.raises(InputError):
            stage.check(target_K)
    for _, part in stage.walk("stage"):
        if isinstance(part, Supply):
            with pytest.raises(InputError):
                part.check(math.nan)


def test_the_stage_says_whether_it_is_on(thermiv_rig: LiveRig) -> None:
    stage = thermiv_rig.stage
    if not stage.controls_temperature:
        pytest.skip("the rig has no stage to drive")
    for _ in range(2):
        _switch_stage_on(thermiv_rig)
        is_off_while_driven = stage.is_off()
        stage.off()
        assert not is_off_while_driven, "the stage says that it is off while it is steered"
        assert stage.is_off(), "the stage is still on"


def test_the_stage_moves_toward_its_target(thermiv_rig: LiveRig) -> None:
    finding = try_polarity(thermiv_rig.station)
    if finding.status == "skipped":
        pytest.skip(finding.message)
    assert finding.status == "ok", finding.message


def _most(live: LiveRig) -> tuple[float, float]:
    return min(1.0, live.limits.max_voltage_V), min(1e-3, live.limits.max_current_A)


def _voltages(live: LiveRig, shares: Any, delay_s: float | None = None) -> SweepPlan:
    volts, amps = _most(live)
    return SweepPlan("voltage", volts * np.array(shares), amps, delay_s=delay_s)


def _sweep(live: LiveRig, plan: SweepPlan, *, may_skip: bool = False) -> Curve:
    try:
        curve = live.source.sweep(plan)
    except InputError:
        if not may_skip:
            raise
        # A source of voltage alone must be trusted with its compliance.
        return _sweep(live, SweepPlan("voltage", np.array([plan.compliance]), plan.levels[0]))
    assert live.source.is_off(), "the source is on after a sweep"
    return curve


def _assert_follows(curve: Curve, readings: Any, plan: SweepPlan, allowed: float) -> None:
    assert curve.valid.sum() >= 2, "the points are flagged or missing; is the device connected?"
    errors = np.abs(readings - plan.levels) - 0.05 * np.abs(plan.levels)
    assert (errors[curve.valid] <= allowed).all(), f"asked for {plan.levels}, and got {readings}"


def _switch_stage_on(live: LiveRig) -> None:
    """One tick toward a target close by, which the caller ends at once."""
    reading = live.stage.read()
    for step_K in (0.2, 3.0, 6.0, -0.2, -3.0) if live.stage.controls_temperature else ():
        try:
            live.stage.check(reading.temperature_K + step_K)
        except InputError:
            continue
        live.stage.steer(reading.temperature_K + step_K, reading)
        return
    if live.stage.controls_temperature:
        pytest.skip("the stage is outside the rig's limits")


@contextmanager
def _fresh(live: LiveRig, **changes: Any) -> Iterator[Rig]:
    """New drivers for the same instruments, which may take one connection only."""
    earlier = live.station.rig
    rig = Rig(overlaid(earlier.tables, changes), live.clock)
    earlier.close()
    try:
        yield rig
    finally:
        rig.close()
