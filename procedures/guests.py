"""What a procedure of another package needs around it to be safe.

It may talk to the rig's source over a connection of its own, ignore `should_stop`, sleep with the
output on, and print.
"""

import gc
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout, suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from pymeasure.experiment import Procedure
from pyvisa.resources import Resource

from thermiv.drivers.link import Link
from thermiv.drivers.roles import Driver
from thermiv.drivers.visa import canonical_address
from thermiv.errors import InstrumentError, RunEnded, SafetyTrip, ThermivError, describe
from thermiv.procedures.collecting import Collector
from thermiv.procedures.station import Station

# In real time. The grace is shorter than the runner's, so that `shutdown` meets a live rig.
_LOOK_S, _GRACE_S, _SHUTDOWN_S = 0.05, 0.5, 1.0
# A reading at the limit may lie past it by the instrument's error.
_TOLERANCE = 1.05


def link_of(driver: Driver) -> Link | None:
    link = getattr(driver, "link", None)
    return link if isinstance(link, Link) else None


class Guest:
    """Surrounds `startup` and `execute`. `shut_down` is called once, by whichever thread can."""

    def __init__(
        self,
        procedure: Procedure,
        station: Station,
        emit: Callable[[str, Any], None],
        shut_down: Callable[[], None],
    ) -> None:
        self._procedure, self._station = procedure, station
        self._emit, self._shut_down = emit, shut_down
        self._name = type(procedure).__name__
        self._returned = threading.Event()
        self._left = threading.Event()
        self._first_to_shut_down = threading.Lock()
        self._diversion = ExitStack()
        self._trip: SafetyTrip | None = None

    def __enter__(self) -> Self:
        self._procedure.emit = self._emit_checked
        self._procedure.should_stop = lambda: bool(self._trip) or self._station.should_stop()
        # Many instruments take one connection only. Ours opens again when it is next needed.
        if link := link_of(self._station.source):
            link.close()
        # With --json, stdout is for that alone.
        self._diversion.enter_context(redirect_stdout(sys.stderr))
        # No daemon: the process must not end while a guest could still switch the source on.
        threading.Thread(target=self._watch, name="guest watch").start()
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        self._returned.set()
        try:
            self._shut_down_once()
            self._note_settings()
        finally:
            self._diversion.close()
            self._left.set()
            self._take_source_back()
        # The procedure's own `except Exception` may have swallowed it.
        if self._trip and self._trip is not error:
            raise self._trip
        if isinstance(error, Exception | SystemExit) and not isinstance(error, ThermivError):
            raise RunEnded(
                f"The procedure {self._name} failed{self._place(trace)} ({describe(error)}); "
                "mend it, or its parameters."
            ) from error

    def _emit_checked(self, topic: str, record: Any) -> None:
        self._emit(topic, record)
        if self._returned.is_set():
            return
        # Its own connection knows no limits, so the readings are all that we can hold it to.
        latest, limits = Collector(), self._station.rig.limits
        latest(topic, record)
        for quantity, key in (("voltage", "max_voltage_V"), ("current", "max_current_A")):
            if latest.peak(quantity) > _TOLERANCE * getattr(limits, key):
                self._trip = SafetyTrip(
                    f"The procedure {self._name} read {latest.peak(quantity):g} {key[-1]}, past "
                    f"the rig's limit {key} = {getattr(limits, key):g}; lower what it asks for."
                )
        if self._trip:
            raise self._trip
        self._station.checkpoint()

    def _watch(self) -> None:
        station = self._station
        while not (station.stop_requested or station.control.failure or self._trip):
            if self._left.wait(_LOOK_S) or not threading.main_thread().is_alive():
                return
        if self._left.wait(_GRACE_S):
            return
        # A thread cannot be interrupted, so it is shut down and disconnected from outside.
        self._diversion.close()
        self._returned.set()
        closer = threading.Thread(target=self._shut_down_once, name="guest shutdown", daemon=True)
        closer.start()
        if not self._left.wait(_SHUTDOWN_S):
            self._disconnect()
            with suppress(Exception):
                station.source.off()

    def _shut_down_once(self) -> None:
        if self._first_to_shut_down.acquire(blocking=False):
            self._shut_down()

    def _take_source_back(self) -> None:
        """Its connection is left alone if it can be, since it may be meant for the next sweep."""
        source = self._station.source
        with suppress(InstrumentError):
            source.off()
            if source.is_off():
                return
        self._disconnect()
        # The caller confirms this.
        with suppress(InstrumentError):
            source.off()

    def _disconnect(self) -> None:
        """Close every VISA session to the rig's instruments but those of our own links."""
        drivers = [driver for _, driver in self._station.rig.drivers()]
        addresses = {driver.address for driver in drivers}
        adapters = [link.adapter for link in map(link_of, drivers) if link]
        ours = {id(adapter.connection) for adapter in adapters if adapter}
        # PyVISA has no public list of all its sessions, and a guest may keep its own anywhere.
        for found in gc.get_objects():
            if issubclass(type(found), Resource) and id(found) not in ours:
                with suppress(Exception):
                    if canonical_address(found.resource_name) in addresses:
                        found.close()

    def _note_settings(self) -> None:
        """What PyMeasure would write at the head of its CSV file."""
        with suppress(Exception):
            for parameter in self._procedure.parameter_objects().values():
                self._emit("note", f"{parameter.name}: {parameter}")
        for metadata in self._procedure.metadata_objects().values():
            with suppress(Exception):
                self._emit("note", f"{metadata.name}: {metadata}")

    def _place(self, trace: TracebackType | None) -> str:
        """The last line of the procedure's own module that the error came through."""
        place = ""
        for frame, line in traceback.walk_tb(trace):
            if frame.f_globals.get("__name__") == type(self._procedure).__module__:
                place = f" at {Path(frame.f_code.co_filename).name}, line {line}"
        return place
