"""Sends alerts from threads of its own, so that nobody waits for one."""

import logging
import math
import shutil
import socket
import threading
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path

from thermiv.daemon.alerts import outbox as stored
from thermiv.daemon.alerts.courier import PROBLEMS, Answer, Courier, Letter
from thermiv.daemon.alerts.messages import Alert, low_disk_alert
from thermiv.daemon.alerts.outbox import Waiting
from thermiv.daemon.alerts.settings import AlertSettings

_FIRST_RETRY_S, _LONGEST_RETRY_S = 5.0, 900.0
_BATCH = 10
_LATE_S = 120.0
_GRAVITY = {"done": "success", "failed": "failure", "tripped": "failure"}

log = logging.getLogger(__name__)


class Alerter:
    """Each URL has its own thread, so that one dead service delays no other.

    Args:
        outbox: the file in which unsent alerts outlive a restart.
        is_healthy: the heartbeat is left out while this is false, so that the monitor speaks up.
    """

    def __init__(
        self,
        settings: AlertSettings,
        *,
        outbox: Path | None = None,
        is_healthy: Callable[[], bool] = lambda: True,
    ) -> None:
        self._settings, self._outbox, self._is_healthy = settings, outbox, is_healthy
        self._couriers = [Courier(url.get_secret_value()) for url in settings.urls]
        self._waiting = stored.read(outbox, len(self._couriers)) if outbox else []
        self._topics: dict[str, float] = {}
        self._change = threading.Condition()
        self._unsaved = False
        self._stopped = threading.Event()
        self._threads: list[threading.Thread] = []

    @property
    def unsent(self) -> int:
        """How many alerts have yet to reach some URL."""
        return len(self._waiting)

    def start(self) -> None:
        tasks: list[Callable[[], None]] = [
            partial(self._serve, place) for place in range(len(self._couriers))
        ]
        if tasks and self._outbox:
            tasks.append(partial(self._keep, self._outbox))
        if self._settings.heartbeat_url:
            # Never joined: a request that hangs cannot be cut off.
            url = self._settings.heartbeat_url.get_secret_value()
            threading.Thread(target=self._beat, args=[url], name="heartbeat", daemon=True).start()
        self._threads = [threading.Thread(target=t, name="alerts", daemon=True) for t in tasks]
        for thread in self._threads:
            thread.start()

    def stop(self, wait_s: float = 3.0) -> None:
        """Gives alerts that were never tried this long. The rest wait in the outbox."""
        with self._change:
            self._change.wait_for(
                lambda: not (self._threads and any(w.places - set(w.tries) for w in self._waiting)),
                wait_s,
            )
            self._stopped.set()
            self._change.notify_all()
        for courier in self._couriers:
            courier.dismiss()
        for thread in self._threads:
            thread.join(5)
        if self._outbox and self._unsaved:
            stored.write(self._outbox, stored.to_bytes(self._waiting))

    def send(self, alert: Alert) -> None:
        """Returns at once, from any thread. A kind that the settings leave out is dropped."""
        if not self._couriers or alert.kind not in self._settings.on:
            return
        with self._change:
            now, quiet_s = time.monotonic(), self._settings.repeat_after_s
            self._topics = {topic: at for topic, at in self._topics.items() if now - at < quiet_s}
            if alert.topic in self._topics:
                return
            if alert.topic:
                self._topics[alert.topic] = now
            self._waiting.append(Waiting(alert, set(range(len(self._couriers)))))
            stored.trim(self._waiting)
            self._changed()

    def check_disk(self, folder: Path) -> bool:
        """Whether the folder's disk is low; if so, an alert goes out. Call it as often as suits."""
        try:
            free = shutil.disk_usage(folder).free
        except OSError:
            return False
        if low := free < self._settings.low_disk_MB * 1e6:
            self.send(low_disk_alert(folder, free))
        return low

    def _changed(self) -> None:
        self._unsaved = True
        self._change.notify_all()

    def _serve(self, place: int) -> None:
        courier = self._couriers[place]
        # A typo should show now, and not on the night of the first trip.
        if not self._waiting and courier.refuses_url():
            log.error("Alert URL %d %s.", place + 1, PROBLEMS["bad-url"])
        while batch := self._next_batch(place):
            answers = courier.deliver([letter(w.alert, w.raised) for w in batch])
            with self._change:
                for waiting, answer in zip(batch, answers, strict=True):
                    if answer == "sent" or not self._stopped.is_set():
                        self._note(waiting, place, answer)
                self._waiting = [waiting for waiting in self._waiting if waiting.places]
                self._changed()

    def _next_batch(self, place: int) -> list[Waiting]:
        with self._change:
            while not self._stopped.is_set():
                now = time.monotonic()
                owed = {w: w.next_try.get(place, now) for w in self._waiting if place in w.places}
                if due := [waiting for waiting, at in owed.items() if at <= now]:
                    return sorted(due, key=lambda w: w.alert.kind != "tripped")[:_BATCH]
                self._change.wait(min(owed.values()) - now if owed else None)
        return []

    def _note(self, waiting: Waiting, place: int, answer: Answer) -> None:
        title = waiting.alert.title
        tries = waiting.tries[place] = waiting.tries.get(place, 0) + 1
        if answer == "sent":
            waiting.places.discard(place)
            log.info("Alert URL %d was sent: %s", place + 1, title)
        elif abs(time.time() - waiting.raised) > self._settings.give_up_after_s:
            waiting.places.discard(place)
            log.error("Alert URL %d %s. Given up: %s", place + 1, PROBLEMS[answer], title)
        else:
            pause_s = min(math.ldexp(_FIRST_RETRY_S, min(tries - 1, 30)), _LONGEST_RETRY_S)
            waiting.next_try[place] = time.monotonic() + pause_s
            if tries == 1:
                log.warning(
                    "Alert URL %d %s. To be retried: %s", place + 1, PROBLEMS[answer], title
                )

    def _keep(self, path: Path) -> None:
        while True:
            with self._change:
                self._change.wait_for(lambda: self._unsaved or self._stopped.is_set())
                if self._stopped.is_set():
                    return
                data, self._unsaved = stored.to_bytes(self._waiting), False
            stored.write(path, data)

    def _beat(self, url: str) -> None:
        from thermiv.daemon.alerts.heartbeat import beat

        reported = None
        while not self._stopped.is_set():
            pause_s = self._settings.heartbeat_every_s
            try:
                problem = beat(url) if self._is_healthy() else "is not called: the daemon is unwell"
            except Exception as error:
                problem = f"is not called: the health check raised {type(error).__name__}"
            if problem and problem != reported:
                log.warning("The heartbeat URL %s.", problem)
            reported = problem
            self._stopped.wait(min(pause_s, 30) if problem else pause_s)


def letter(alert: Alert, raised: float) -> Letter:
    """With the computer's name, since a lab has many, and the time of an alert that comes late."""
    sender = f"From thermiv on {socket.gethostname()}"
    if time.time() - raised > _LATE_S:
        sender += f", held up since {datetime.fromtimestamp(raised).astimezone():%Y-%m-%d %H:%M %Z}"
    return alert.title, f"{alert.text}\n{sender}.", _GRAVITY.get(alert.kind, "warning")
