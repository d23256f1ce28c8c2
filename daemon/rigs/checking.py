"""Looks a rig over: who answers, what the sensors read, and on request whether it works."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from thermiv.clock import Clock, FollowedClock
from thermiv.constants import celsius
from thermiv.daemon.rigs.building import make_rig
from thermiv.daemon.rigs.checking_trials import Finding, attempt, try_contact, try_polarity
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.rigs.session import RigSession
from thermiv.drivers.locks import Claim
from thermiv.drivers.rig import Rig
from thermiv.drivers.roles import Driver, Output, Sensor
from thermiv.drivers.safety import alarm
from thermiv.errors import InputError, ThermivError, describe
from thermiv.procedures.station import Station, Stopped
from thermiv.system import on_stop_signal

_HOLDER = "`thermiv check`"
# A reading this near the room's stated temperature is believed, whatever the limits.
_NEAR_ROOM_K = 10.0

Trial = Callable[[Station], Finding]


def check_rig(
    file: RigFile,
    *,
    contact: bool = False,
    polarity: bool = False,
    say: Callable[[str], None] = lambda sentence: None,
) -> Iterator[Finding]:
    """Only `contact` and `polarity` energise anything, and only if all else is well."""
    with _unenergised(file) as rig:
        findings = list(survey(rig))
    yield from findings
    trials: dict[tuple[str, str], Trial] = {}
    if contact:
        trials["source", "contact"] = try_contact
    if polarity:
        trials["stage", "polarity"] = try_polarity
    if any(finding.status == "failed" for finding in findings):
        for part, check in trials:
            yield Finding(part, check, "skipped", "Not tried; mend what has failed first.")
    elif trials:
        if polarity and not file.is_bench:
            say("The polarity is tried once the block is at rest, which can take minutes.")
        yield from _energised(file, trials)


def survey(rig: Rig) -> Iterator[Finding]:
    """Each instrument by itself, so that one fault hides no other."""
    for name, output in (("source", rig.source), ("stage", rig.stage)):
        findings = _look_at(name, output, rig)
        yield from findings
    has_sensor = any(isinstance(part, Sensor) for _, part in rig.stage.walk("stage"))
    if not has_sensor and not any(_is_absent(finding) for finding in findings):
        read = partial(_temperature, "stage", lambda: rig.stage.read().temperature_K, rig)
        yield attempt("stage", "temperature", read)


def _look_at(name: str, driver: Driver, rig: Rig) -> list[Finding]:
    findings = [
        finding
        for key, part in driver.parts.items()
        for finding in _look_at(f"{name}.{key}", part, rig)
    ]
    if any(map(_is_absent, findings)):
        return findings
    identity = attempt(name, "identity", partial(_identity, name, driver))
    # What only puts other drivers together has nothing to tell, unless they do not fit.
    if driver.identity or driver.address or _is_absent(identity):
        findings.append(identity)
    if _is_absent(identity):
        return findings
    has_own_output = not any(isinstance(part, Output) for part in driver.parts.values())
    if isinstance(driver, Output) and has_own_output and (driver.identity or driver.address):
        findings.append(attempt(name, "output", partial(_output, name, driver)))
    if isinstance(driver, Sensor):
        findings.append(attempt(name, "temperature", partial(_temperature, name, driver.read, rig)))
    return findings


def _is_absent(finding: Finding) -> bool:
    return finding.check == "identity" and finding.status == "failed"


def _identity(name: str, driver: Driver) -> Finding:
    driver.connect()
    return Finding(name, "identity", "ok", driver.identity or "It answers.")


def _output(name: str, output: Output) -> Finding:
    if output.is_off():
        return Finding(name, "output", "ok", "Off.")
    return Finding(name, "output", "failed", "Its output is ON; switch it off with `thermiv off`.")


def _temperature(name: str, read: Callable[[], float], rig: Rig) -> Finding:
    finding = partial(Finding, name, "temperature")
    reading_K, limits, room_C = read(), rig.limits, rig.settings.room.temperature_C
    if math.isnan(reading_K) and name == "stage" and not rig.stage.controls_temperature:
        return finding("skipped", "The rig has no sensor; give [stage] one, or a temperature_C.")
    reading_C = celsius(reading_K)
    is_within = limits.min_temperature_C <= reading_C <= limits.max_temperature_C
    if is_within or abs(reading_C - room_C) <= _NEAR_ROOM_K:
        return finding("ok", f"{reading_C:.2f} °C", {"temperature_K": reading_K})
    return finding(
        "failed",
        f"It reads {reading_C:.1f} °C, outside the rig's {limits.min_temperature_C:g} to "
        f"{limits.max_temperature_C:g} °C; check the probe's kind and constants in the rig file.",
        {"temperature_K": reading_K},
    )


@contextmanager
def _unenergised(file: RigFile) -> Iterator[Rig]:
    """Not a `RigSession`, which switches outputs and gives up at the first absent instrument."""
    with ExitStack() as stack:
        tables = file.tables
        if file.is_bench:
            from thermiv.drivers.sim.process import BenchProcess

            try:
                bench = BenchProcess(tables, file.document.path.parent)
            except InputError as error:
                raise file.document.blame(error) from None
            stack.callback(bench.stop)
            tables = bench.rig
        else:
            stack.callback(Claim(set().union(*file.rig.addresses().values()), _HOLDER).release)
        address = tables.get("clock", {}).get("address")
        clock = FollowedClock(address) if address else Clock()
        stack.callback(clock.close)
        rig = make_rig(tables, clock)
        stack.callback(rig.close)
        with clock.following():
            yield rig


def _energised(file: RigFile, trials: dict[tuple[str, str], Trial]) -> list[Finding]:
    """A list, so that no reader of the findings can hold the rig up while it is on."""
    findings, session = [], RigSession(file, _HOLDER)
    try:
        with session:
            station = Station(session.rig)
            with on_stop_signal(lambda name: setattr(station, "stop_requested", True)):
                for (part, check), trial in trials.items():
                    findings.append(attempt(part, check, partial(trial, station)))
    except Stopped:
        findings.append(Finding(part, check, "failed", "It was interrupted; run the check again."))
    except ThermivError as error:
        findings.append(Finding("rig", "identity", "failed", describe(error)))
    for name, reason in session.unconfirmed.items():
        findings.append(Finding(name, "output", "failed", alarm({name: reason})))
    return findings
