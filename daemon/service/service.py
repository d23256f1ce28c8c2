"""The whole daemon but for its web server."""

import logging
import threading
import time
from types import TracebackType
from typing import Self

from thermiv.daemon.alerts import Alerter, failure_alert
from thermiv.daemon.service.home import Home
from thermiv.daemon.service.jobs.campaigns import Campaigns
from thermiv.daemon.service.jobs.queue import Queue
from thermiv.daemon.service.rigs.fleet import Fleet
from thermiv.daemon.service.runs.library import Library
from thermiv.daemon.service.schedules import Schedules
from thermiv.daemon.service.settings import Settings
from thermiv.daemon.service.shared import Shared

_ROUND_S, _STUCK_S = 2.0, 60.0
_STOPPING_S = 20.0

_log = logging.getLogger(__name__)


class Service:
    """Works from entering until leaving. The caller holds the home's lock."""

    def __init__(self, home: Home, settings: Settings) -> None:
        outbox = home.state / "unsent-alerts.json"
        alerter = Alerter(settings.alerts, outbox=outbox, is_healthy=lambda: not self.problems())
        self.shared = shared = Shared(home, settings, alerter)
        self.library = Library(shared)
        self.fleet = Fleet(shared, self.library)
        self.campaigns = Campaigns(shared)
        self.queue = Queue(shared, self.campaigns, self.fleet)
        self.schedules = Schedules(shared, self.campaigns, self.queue)
        shared.jobs.on_job, shared.jobs.holds.on_change = self._on_job, self._on_hold
        self._helpers = [self.campaigns.checker, *self.library.helpers]
        self._rounds = threading.Thread(target=self._go_round, name="rounds", daemon=True)
        self._round_at = time.monotonic()

    def __enter__(self) -> Self:
        self.fleet.keepers()
        self.schedules.reload()
        self.schedules.scheduler.start()
        self.library.index.thread.start()
        self._rounds.start()
        self.shared.alerter.start()
        return self

    def begin_stopping(self) -> None:
        """Interrupt every run, and wait for nothing."""
        self.shared.stopping.set()
        self.fleet.stop()

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        self.begin_stopping()
        self._rounds.join()
        # Before the checker goes, or a fire that is being queued would count as refused.
        self.schedules.scheduler.stop()
        for helper in self._helpers:
            helper.close()
        self.fleet.join(_STOPPING_S)
        self.library.index.thread.join()
        self.shared.alerter.stop()
        self.shared.database.close()

    def problems(self) -> list[str]:
        """What a restart may mend. A tripped rig or a full disk is not among them."""
        parts = {
            "The scheduler": self.schedules.scheduler.is_alive(),
            "The index of runs": self.library.index.thread.is_alive(),
            "The housekeeping": time.monotonic() - self._round_at < _STUCK_S,
            "A rig's queue": not self.fleet.dead(),
        }
        return [f"{name} has stopped." for name, is_alive in parts.items() if not is_alive]

    def _go_round(self) -> None:
        complaint = ""
        while not self.shared.stopping.wait(_ROUND_S):
            try:
                self._look_after()
                self._round_at, complaint = time.monotonic(), ""
            except Exception as error:
                if repr(error) != complaint:
                    _log.exception("The housekeeping met an error.")
                complaint = repr(error)

    def _look_after(self) -> None:
        self.fleet.keepers()
        self.shared.jobs.holds.store()
        self.schedules.reload()
        self.shared.alerter.check_disk(self.shared.home.runs)
        self.library.tidy()
        for helper in self._helpers:
            helper.rest()
        scheduler = self.schedules.scheduler
        if not scheduler.is_alive():
            reason = "It stopped or hung, and is being started again."
            _log.error("The scheduler failed. %s", reason)
            self.shared.alerter.send(failure_alert("The scheduler", reason, topic="scheduler"))
            scheduler.stop()
            scheduler.start()

    def _on_job(self, job: int) -> None:
        shown = self.queue.get(job)
        self.shared.events.add("job", shown)
        self._on_hold(shown.rig)

    def _on_hold(self, rig: str) -> None:
        keeper = self.fleet.keeper(rig)
        keeper.wake.set()
        keeper.announce()
