"""The alerts that have yet to reach some URL.

They are kept in a file, because the power cut that ends a run often takes the network with it.
The file knows a URL only by its place in the list, so a mended URL gets what its typo held up.
"""

import json
import logging
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path

from thermiv.daemon.alerts.messages import Alert

MAX_WAITING = 200

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Waiting:
    alert: Alert
    # The places of the URLs that are still owed it.
    places: set[int]
    raised: float = field(default_factory=time.time)
    tries: dict[int, int] = field(default_factory=dict)
    next_try: dict[int, float] = field(default_factory=dict)


def trim(waiting: list[Waiting]) -> None:
    """Good news goes first, and a trip last."""
    while len(waiting) > MAX_WAITING:
        least = min(waiting, key=lambda w: (w.alert.kind != "done", w.alert.kind == "tripped"))
        waiting.remove(least)
        log.warning("Too many alerts are unsent, so this one is dropped: %s", least.alert.title)


def to_bytes(waiting: list[Waiting]) -> bytes:
    rows = [{**asdict(w.alert), "places": sorted(w.places), "raised": w.raised} for w in waiting]
    return json.dumps(rows).encode()


def read(path: Path, url_count: int) -> list[Waiting]:
    try:
        found = [
            Waiting(
                Alert(row["kind"], str(row["title"]), str(row["text"]), str(row["topic"])),
                set(row["places"]) & set(range(url_count)),
                float(row["raised"]),
            )
            for row in json.loads(path.read_bytes())
        ]
    except FileNotFoundError:
        return []
    except (OSError, ValueError, KeyError, TypeError):
        log.warning("%s cannot be read, so the unsent alerts in it are lost.", path)
        return []
    return [waiting for waiting in found if waiting.places]


def write(path: Path, data: bytes) -> None:
    from thermiv.runfile.parts import publish

    try:
        publish(data, path, scratch=path.parent, replace=True)
    except OSError as error:
        log.warning("Unsent alerts cannot be kept in %s (%s).", path, error.strerror)
