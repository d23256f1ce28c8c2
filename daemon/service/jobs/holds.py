"""The rigs that take no job until a person clears them."""

import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress

from thermiv.daemon.service.database import Database
from thermiv.daemon.service.shapes.common import moment_of
from thermiv.daemon.service.shapes.rigs import Hold, HoldKind


class Holds:
    """Memory decides, so that a hold counts even while the disk is too full to store it."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._held = self._stored()
        self.on_change: Callable[[str], None] = lambda rig: None

    def rigs(self) -> set[str]:
        return set(self._held)

    def get(self, rig: str) -> Hold | None:
        if (held := self._held.get(rig)) is None:
            return None
        kind, reason, since = held
        return Hold(kind=kind, reason=reason, since=moment_of(since))

    def put(self, rig: str, kind: HoldKind, reason: str) -> None:
        """A trip is never hidden by a later "outputs off"."""
        with self._database.transaction():
            if kind == "tripped" or rig not in self._held:
                self._held = {**self._held, rig: (kind, reason, time.time())}
        self.store()
        self.on_change(rig)

    def clear(self, rig: str) -> None:
        with self._database.transaction():
            self._database.rows("DELETE FROM holds WHERE rig = ?", rig)
            self._held = {name: held for name, held in self._held.items() if name != rig}
        self.on_change(rig)

    def store(self) -> None:
        """Write those that the disk lacks, if it has room."""
        with suppress(sqlite3.OperationalError), self._database.transaction():
            for rig, held in self._held.items() - self._stored().items():
                self._database.rows("REPLACE INTO holds VALUES (?, ?, ?, ?)", rig, *held)

    def _stored(self) -> dict[str, tuple[HoldKind, str, float]]:
        rows = self._database.rows("SELECT rig, kind, reason, since FROM holds")
        return {rig: (kind, reason, since) for rig, kind, reason, since in rows}
