"""Serves a bench: its instruments, its clock and its faults, all in one thread."""

import json
import selectors
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from thermiv.drivers.sim.default_tuning import tuning_for
from thermiv.drivers.sim.instruments.base import Instrument
from thermiv.drivers.sim.pacing import Pacer
from thermiv.drivers.sim.settings import BenchSettings, Fault
from thermiv.drivers.sim.truth_log import TruthLog
from thermiv.drivers.sim.wiring import Connection, InstrumentPort, Port
from thermiv.drivers.sim.workbench import Workbench, overlaid
from thermiv.drivers.sim.world import World
from thermiv.errors import InputError
from thermiv.settings import Section, validate

_BOOT_S = 5.0
_PLACES_STRUCK = {"stage": {"stage", "supply", "sensor", "sink_sensor"}}


class _BenchFile(Section):
    bench: BenchSettings = BenchSettings()


def describe_rig(tables: Mapping[str, Any]) -> dict[str, Any]:
    """The rig that a bench file would serve, with made-up ports. Raises `BadKey`."""
    ports = iter(range(1, 100))
    return _rig_tables(Workbench(World(_settings(tables)), lambda _: next(ports)), tables)


class BenchServer:
    """`tables` are those of a bench file, and `folder` is where that file lies."""

    def __init__(self, tables: Mapping[str, Any], folder: Path, start_s: float = 0.0) -> None:
        self.settings = _settings(tables)
        self._log = TruthLog(folder / self.settings.log, start_s) if self.settings.log else None
        self.world = World(self.settings, self._log.start_s if self._log else start_s)
        self._selector = selectors.DefaultSelector()
        self._ports: list[InstrumentPort] = []
        self._clock = _ClockPort(self._selector, self)
        self._pacer = Pacer(self.world.timeline, self.settings.speed)
        try:
            self.rig = _rig_tables(Workbench(self.world, self._listen), tables)
        except InputError:
            self.close()
            raise
        self.world.log = self._log.file if self._log else None
        self.world.write_truth()
        self.clock_address = f"127.0.0.1:{self._clock.number}"
        # Time may stand still until the first follower comes, so that a seed repeats a run.
        self.awaits_follower = False
        for fault in self.settings.fault:
            self.schedule(fault)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        self.close()

    @property
    def has_clients(self) -> bool:
        return any(port.connections for port in self._ports)

    def serve(self, until: Callable[[], bool]) -> None:
        wait_s = self._pacer.hold()
        while not until():
            ready = self._selector.select(wait_s)
            if ready and not self._clock.followers and not self.awaits_follower:
                self._pacer.flow()
            for key, _ in ready:
                key.data()
            # Time moves only once all that was sent has been heard.
            wait_s = 0.0 if ready else self._move_time()

    def schedule(self, fault: Fault) -> None:
        lasts_s = fault.for_s or (_BOOT_S if fault.kind == "instrument-reboot" else None)
        timeline = self.world.timeline
        if lasts_s is None or fault.at_s + lasts_s > timeline.now:
            timeline.at(fault.at_s, partial(self._set_fault, fault, True))
            if lasts_s is not None:
                timeline.at(fault.at_s + lasts_s, partial(self._set_fault, fault, False))
        if fault.at_s <= timeline.now:
            timeline.run_until(timeline.now)

    def close(self) -> None:
        for port in (*self._ports, self._clock):
            port.close()
        self._selector.close()
        self.world.write_truth()
        if self._log:
            self._log.close()

    def _listen(self, instrument: Instrument) -> int:
        self._ports.append(InstrumentPort(self._selector, instrument))
        return self._ports[-1].number

    def _move_time(self) -> float:
        for port in self._ports:
            for connection in port.connections:
                if connection.unsent:
                    connection.send()
        followers = self._clock.followers
        if not followers:
            return self._pacer.hold() if self.awaits_follower else self._pacer.flow()
        if any(port.lets_someone_down for port in self._ports):
            return self._pacer.flow()
        working = len(followers - self._clock.sleepers)
        asking = sum(port.waiting_clients for port in self._ports)
        if working > asking:
            return self._pacer.wait_for_followers(is_asked=asking > 0)
        return self._pacer.jump()

    def _set_fault(self, fault: Fault, present: bool) -> None:
        if not fault.kind.startswith(("link-", "instrument-")):
            self.world.set_fault(fault.kind, present)
            return
        for port in self._ports:
            if not port.instrument.places & _PLACES_STRUCK.get(fault.on, {fault.on}):
                continue
            if fault.kind == "link-slow":
                port.set_delay(fault.delay_s, present)
            else:
                port.set_outage(present)
            if fault.kind == "instrument-reboot" and present:
                port.instrument.reboot()


class _ClockPort(Port):
    """Answers "now", "follow" and "sleep SECONDS" with the time. Tests may send "fault JSON"."""

    def __init__(self, selector: selectors.BaseSelector, server: BenchServer) -> None:
        super().__init__(selector)
        self._server = server
        self._followers: set[Connection] = set()
        self.sleepers: set[Connection] = set()

    @property
    def followers(self) -> set[Connection]:
        self._followers.intersection_update(self.connections)
        return self._followers

    def on_line(self, connection: Connection, line: str) -> None:
        request, _, argument = line.partition(" ")
        timeline = self._server.world.timeline
        try:
            if request == "sleep" and float(argument) >= 0:
                self.sleepers.add(connection)
                timeline.at(timeline.now + float(argument), partial(self._tell_time, connection))
                return
            if request == "follow":
                self._followers.add(connection)
                self._server.awaits_follower = False
            elif request == "fault":
                given = {"at_s": timeline.now, **json.loads(argument)}
                self._server.schedule(validate(Fault, given))
        except (ValueError, TypeError):
            connection.close()
        else:
            self._tell_time(connection)

    def _tell_time(self, connection: Connection) -> None:
        self.sleepers.discard(connection)
        connection.send(f"{self._server.world.now!r}\n".encode())


def _settings(tables: Mapping[str, Any]) -> BenchSettings:
    return validate(_BenchFile, {"bench": tables.get("bench", {})}).bench


def _rig_tables(bench: Workbench, tables: Mapping[str, Any]) -> dict[str, Any]:
    settings = bench.world.settings
    known = {
        "stage": tuning_for(settings),
        "room": {"temperature_C": max(min(settings.ambient_C, 60.0), -40.0)},
        "thermometer": {"sigma_K": 0.03},
    }
    own = {key: table for key, table in tables.items() if key != "bench"}
    return overlaid(overlaid(bench.rig, known), own)
