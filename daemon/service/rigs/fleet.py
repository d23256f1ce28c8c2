"""All the rigs of a home. One that is put into rigs/ is taken up without a restart."""

import logging
import sqlite3
import threading
import time
from contextlib import suppress

from thermiv.daemon.service.errors import Conflict
from thermiv.daemon.service.rigs.keeper import Keeper
from thermiv.daemon.service.rigs.securing import is_bench, raise_alarm, secure
from thermiv.daemon.service.runs.library import Library
from thermiv.daemon.service.shapes.rigs import Rig, Switched
from thermiv.daemon.service.shared import Shared

_SWITCHED_OFF = "The outputs were switched off on request."
_HANDOVER_S = 3.0
_BENCH_PATIENCE_S = 30.0

_log = logging.getLogger(__name__)


class Fleet:
    def __init__(self, shared: Shared, library: Library) -> None:
        self._shared, self._library = shared, library
        self._keepers: dict[str, Keeper] = {}
        self._turn = threading.Lock()

    def keeper(self, name: str) -> Keeper:
        with self._turn:
            if name not in self._keepers:
                keeper = Keeper(name, self._shared, self._library)
                keeper.thread.start()
                self._keepers = {**self._keepers, name: keeper}
            return self._keepers[name]

    def keepers(self) -> list[Keeper]:
        """With those whose file is gone, while they have jobs or a hold."""
        names = {*self._shared.rigs.names(), *self._shared.jobs.rigs_in_use()}
        return [self.keeper(name) for name in sorted(names)]

    def named(self, name: str) -> Keeper:
        if name not in self._shared.jobs.rigs_in_use():
            self._shared.rigs.existing(name)
        return self.keeper(name)

    def switch_off(self, name: str) -> Switched:
        """The rig is then held, or the next job would switch it on again."""
        keeper, jobs = self.named(name), self._shared.jobs
        _log.warning("The outputs of %s are switched off on request.", name)
        try:
            # A full disk stops neither the abort nor the hold.
            with suppress(sqlite3.OperationalError), jobs.transaction():
                keeper.attendant.tell({"do": "abort", "reason": _SWITCHED_OFF})
                jobs.holds.put(name, "off", _SWITCHED_OFF)
                if (job := jobs.occupant(name)) and job["active"]:
                    keeper.abort(job["id"], _SWITCHED_OFF)
        finally:
            with keeper.switching_off:
                unconfirmed = secure(self._shared.home, name, "switch_off")
        is_still = keeper.attendant.is_still
        if is_bench(self._shared.home, name) and not is_still.wait(_BENCH_PATIENCE_S):
            unconfirmed = {"bench": "Its run has not ended yet."}
        if unconfirmed:
            raise_alarm(self._shared, name, unconfirmed)
        is_still.wait(_HANDOVER_S)
        return Switched(off=not unconfirmed, unconfirmed=unconfirmed)

    def clear(self, name: str) -> Rig:
        keeper, jobs = self.named(name), self._shared.jobs
        with jobs.transaction():
            hold, job = jobs.holds.get(name), jobs.occupant(name)
            if hold and hold.kind == "tripped" and job and job["active"]:
                raise Conflict(f"Job {job['id']} is still ending; clear the rig when it has.")
            if hold:
                _log.warning("The rig %s is cleared of: %s", name, hold.reason)
                jobs.holds.clear(name)
        return keeper.view()

    def dead(self) -> list[str]:
        return [name for name, keeper in self._keepers.items() if not keeper.thread.is_alive()]

    def stop(self) -> None:
        for keeper in self._keepers.values():
            keeper.stop()

    def join(self, patience_s: float) -> None:
        """A process that takes longer goes on switching off, and the next daemon books it."""
        deadline = time.monotonic() + patience_s
        for keeper in self._keepers.values():
            keeper.thread.join(max(deadline - time.monotonic(), 0))
