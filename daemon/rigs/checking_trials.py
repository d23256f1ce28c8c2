"""The two checks that put power into a rig: the device's contact, and the stage's polarity."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from statistics import linear_regression
from typing import Literal

import numpy as np

from thermiv.constants import celsius
from thermiv.curve import Curve, PointFlag
from thermiv.drivers.control.loop import Sample
from thermiv.drivers.roles import Stage, SweepPlan
from thermiv.errors import InputError, InstrumentError, RunEnded, ThermivError, describe
from thermiv.procedures.contact import ADVICE, DEVICE_OPEN, DEVICE_SHORT, judge_contact
from thermiv.procedures.station import Station

_CONTACT_V, _CONTACT_A = 1.0, 1e-3
# A light-emitting diode passes next to nothing at the first voltage.
_WIDE_GAP_V = 3.0
_CONDUCTS_A = 1e-6

# The first of these steps that the stage can reach is taken. Heating first: some cannot cool.
_STEPS_K = (3.0, 6.0, -3.0)
_ANSWER_K, _PULSE_S = 0.5, 30.0
_REST_WINDOW_S, _REST_WAIT_S = 5.0, 600.0
# Such a drift covers less than the answer within the pulse.
_REST_K_PER_S = 0.01


@dataclass(frozen=True)
class Finding:
    """`part` is a table of the rig file. The message of a failure ends with its remedy."""

    part: str
    check: str
    status: Literal["ok", "failed", "skipped"]
    message: str
    values: dict[str, float] = field(default_factory=dict)


def attempt(part: str, check: str, look: Callable[[], Finding]) -> Finding:
    try:
        return look()
    except ThermivError as error:
        return Finding(part, check, "failed", describe(error))
    except Exception as error:
        message = f"Its driver failed ({describe(error)}); report that with a --transcript."
        return Finding(part, check, "failed", message)


def try_contact(station: Station) -> Finding:
    """Sweep both ways, so that a diode that is in backwards is told from none at all."""
    limits = station.rig.limits
    top_V, most_A = min(_CONTACT_V, limits.max_voltage_V), min(_CONTACT_A, limits.max_current_A)
    conducts_A = min(_CONDUCTS_A, most_A / 2)

    def sweep_to(stop_V: float) -> Curve:
        return station.sweep(SweepPlan("voltage", np.linspace(0, stop_V, 11), most_A))

    forward = sweep_to(top_V)
    if _peak(forward)[1] < most_A / 100 < most_A / 2 < abs(_peak(sweep_to(-top_V))[1]):
        complaint = "The device conducts only backwards; swap its leads."
        return Finding("source", "contact", "failed", complaint)
    if abs(_peak(forward)[1]) < conducts_A and limits.max_voltage_V > top_V:
        forward = sweep_to(min(_WIDE_GAP_V, limits.max_voltage_V))
    voltage_V, current_A = _peak(forward)
    values = {"voltage_V": voltage_V, "current_A": current_A}
    finding = partial(Finding, "source", "contact", values=values)
    if judge_contact(forward) == DEVICE_SHORT:
        return finding("failed", f"The device {ADVICE[DEVICE_SHORT]}.")
    if abs(current_A) < conducts_A:
        return finding("failed", f"Up to {voltage_V:.2g} V the device {ADVICE[DEVICE_OPEN]}.")
    return finding("ok", f"The device passes {1e3 * current_A:.3g} mA at {voltage_V:.3f} V.")


def _peak(curve: Curve) -> tuple[float, float]:
    """The last point that was read, in compliance or not."""
    read = np.isfinite(curve.voltage + curve.current)
    read &= (curve.point_flags & PointFlag.OVERFLOW) == 0
    if not read.any():
        raise InstrumentError("The source gave no reading in range; check the device's leads.")
    return float(curve.voltage[read][-1]), float(curve.current[read][-1])


def try_polarity(station: Station) -> Finding:
    """Ask for a few kelvin, under the guards, and stop once the sensor moves either way."""
    finding = partial(Finding, "stage", "polarity")
    if not station.rig.stage.controls_temperature:
        return finding("skipped", "The rig has no stage to drive.")
    station.control.start()
    try:
        start = last = _at_rest(station)
        step_K = _step_K(station.rig.stage, start.temperature_K)
        station.control.set_target(start.temperature_K + step_K)
        # A rig that limits its ramp needs that much longer.
        moved_K, pulse_s = 0.0, _PULSE_S + _ANSWER_K / station.rig.limits.max_ramp_K_per_s
        while abs(moved_K) < _ANSWER_K and last.time_s - start.time_s < pulse_s:
            last = _next_sample(station)
            moved_K = last.temperature_K - start.temperature_K
    finally:
        station.control.stop()
    took_s = last.time_s - start.time_s
    values = {"moved_K": moved_K, "duration_s": took_s}
    seen = (
        f"Asked to {'heat' if step_K > 0 else 'cool'}, it moved {moved_K:+.2f} K in {took_s:.0f} s"
    )
    if abs(moved_K) < _ANSWER_K:
        remedy = "check that the sensor is on the block, the drive's leads, and the PID's gain"
        return finding("failed", f"{seen}, too little to tell; {remedy}.", values)
    if moved_K * step_K < 0:
        remedy = "swap its leads"
        if "positive_current_heats" in type(station.rig.stage.settings).model_fields:
            remedy += ", or change the stage's positive_current_heats"
        return finding("failed", f"{seen}, so the Peltier is reversed; {remedy}.", values)
    return finding("ok", f"{seen}.", values)


def _next_sample(station: Station) -> Sample:
    """A run would wait for a lost stage to come back, and then drive it again."""
    while not station.control.outages:
        station.wait(station.rig.stage.period_s)
        if sample := station.control.latest:
            return sample
    raise InstrumentError("The stage was lost during the trial; check its links and its sensor.")


def _at_rest(station: Station) -> Sample:
    """A block that is still cooling from its last run would pass for a reversed one."""
    deadline_s = station.clock.now() + _REST_WAIT_S
    while True:
        samples = [_next_sample(station)]
        while samples[-1].time_s - samples[0].time_s < _REST_WINDOW_S:
            samples.append(_next_sample(station))
        times_s, readings_K = [s.time_s for s in samples], [s.temperature_K for s in samples]
        drift = linear_regression(times_s, readings_K).slope
        if abs(drift) <= _REST_K_PER_S:
            return samples[-1]
        if station.clock.now() > deadline_s:
            raise RunEnded(
                f"The stage still drifts by {60 * drift:+.1f} K/min with its drive off; "
                "let it come to rest, and check its sensor."
            )


def _step_K(stage: Stage, from_K: float) -> float:
    for step_K in _STEPS_K:
        with suppress(InputError):
            stage.check(from_K + step_K)
            return step_K
    raise InputError(
        f"The stage may not go 3 K either way from {celsius(from_K):.1f} °C; "
        "widen the rig's [limits] for this check."
    )
