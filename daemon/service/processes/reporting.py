"""Tells the daemon how a run is going. A daemon that does not listen holds nothing up."""

import math
import threading
from collections import deque
from contextlib import suppress
from typing import IO, Any

from thermiv.daemon.runner.status import TRIPPED, Status
from thermiv.daemon.service.jobs.handover import Ending
from thermiv.daemon.service.processes.pipes import Message, finite, write
from thermiv.drivers.control.loop import Sample
from thermiv.drivers.roles import Stage
from thermiv.runfile import Event
from thermiv.runfile.run import results_to_json

_EVERY_S = 0.5
_SAMPLE_EVERY_S = 0.9


class Reporter:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._events: deque[Event] = deque(maxlen=1000)
        self._samples: deque[Sample] = deque(maxlen=1000)
        self._estimates: deque[Status] = deque(maxlen=100)
        self._status: Status | None = None
        self._period_s, self._drive_unit = math.inf, ""
        self._ticked_s, self._kept_s = math.nan, -math.inf
        self._ticks, self._missed_ticks, self._worst_delay_s = 0, 0, 0.0
        self._ending: Message = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="reporter", daemon=True)
        self._thread.start()

    def expect(self, stage: Stage) -> None:
        self._period_s, self._drive_unit = stage.period_s, stage.drive_unit

    def event(self, event: Event) -> None:
        self._events.append(event)

    def status(self, status: Status) -> None:
        if status.results and (not self._status or status.results is not self._status.results):
            self._estimates.append(status)
        self._status = status

    def sample(self, sample: Sample) -> None:
        delay_s, self._ticked_s = sample.time_s - self._ticked_s - self._period_s, sample.time_s
        self._ticks += 1
        self._missed_ticks += delay_s >= self._period_s
        self._worst_delay_s = max(self._worst_delay_s, delay_s)
        if sample.time_s - self._kept_s >= _SAMPLE_EVERY_S:
            self._kept_s = sample.time_s
            self._samples.append(sample)

    def close(self, ending: Ending) -> None:
        self._ending = ending.model_dump()
        self._closing.set()
        self._thread.join(2)

    def _work(self) -> None:
        with suppress(OSError):
            while not self._closing.wait(_EVERY_S):
                write(self._pipe, self._news())
            write(self._pipe, {**self._news(), "ending": self._ending})

    def _news(self) -> Message:
        events = _drained(self._events)
        news: Message = {
            "remarks": [event._asdict() for event in events],
            "trip": next((event.text for event in events if event.text.startswith(TRIPPED)), None),
            "samples": [_sample(sample) for sample in _drained(self._samples)],
            "estimates": [
                {"sweeps": status.taken, "results": results_to_json(status.results)}
                for status in _drained(self._estimates)
            ],
        }
        if status := self._status:
            news["paused"] = status.paused
            news["progress"] = {
                "activity": status.activity,
                "sweeps": status.taken,
                "planned_sweeps": status.planned,
                "time_left_s": status.time_left_s,
                "sample": _sample(status.sample) if status.sample else None,
                "drive_unit": self._drive_unit,
                "fits": results_to_json(status.fits),
                "results": results_to_json(status.results),
                "ticks": self._ticks,
                "missed_ticks": self._missed_ticks,
                "worst_delay_s": self._worst_delay_s,
            }
        return news


def _sample(sample: Sample) -> Message:
    return dict(zip(Sample._fields, finite(list(sample)), strict=True))


def _drained(items: deque[Any]) -> list[Any]:
    return [items.popleft() for _ in range(len(items))]
