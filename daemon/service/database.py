"""The daemon's SQLite file. Times are seconds since 1970."""

import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from thermiv.errors import InputError

# Each script makes the next version of the schema. Add to the list; never edit what is in it.
_MIGRATIONS = [
    """
    CREATE TABLE jobs (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        rig TEXT NOT NULL,
        state TEXT NOT NULL,
        reason TEXT,
        verdict TEXT,
        name TEXT NOT NULL,
        device TEXT NOT NULL,
        campaign TEXT NOT NULL,             -- as submitted
        plan TEXT NOT NULL,                 -- JSON: what checking it found
        priority INTEGER NOT NULL,
        place REAL NOT NULL,                -- orders the jobs of one priority
        not_before REAL,
        schedule TEXT,
        due REAL,                           -- when its schedule was to fire
        submitted REAL NOT NULL,
        started REAL,
        ended REAL,
        file TEXT,                          -- within runs/
        sweeps INTEGER NOT NULL DEFAULT 0,
        crashes INTEGER NOT NULL DEFAULT 0, -- since its last sweep
        active INTEGER NOT NULL DEFAULT 0,  -- a process was started, and its end is not yet booked
        request TEXT                        -- pause, abort or again, until it is carried out
    );
    CREATE INDEX jobs_by_state ON jobs (state, rig);
    CREATE INDEX jobs_by_file ON jobs (file);
    CREATE UNIQUE INDEX jobs_by_fire ON jobs (schedule, due);
    CREATE TABLE holds (
        rig TEXT PRIMARY KEY, kind TEXT NOT NULL, reason TEXT NOT NULL, since REAL NOT NULL
    );
    CREATE TABLE runs (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        file TEXT NOT NULL UNIQUE,          -- within runs/
        stamp TEXT NOT NULL,                -- changes when the file does
        started REAL,                       -- NULL if it is no run
        name TEXT,
        device TEXT,
        state TEXT,
        verdict TEXT,
        heading TEXT                        -- JSON
    );
    CREATE INDEX runs_by_date ON runs (started);
    CREATE INDEX runs_by_device ON runs (device, started);
    CREATE TABLE baselines (device TEXT PRIMARY KEY, run INTEGER NOT NULL);
    CREATE TABLE last_fires (schedule TEXT PRIMARY KEY, iso_time TEXT NOT NULL);
    CREATE TABLE misses (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        schedule TEXT NOT NULL, due REAL NOT NULL, count INTEGER NOT NULL,
        cause TEXT NOT NULL, reason TEXT NOT NULL
    );
    CREATE INDEX misses_by_schedule ON misses (schedule);
    """,
    """
    CREATE TABLE run_values (run INTEGER PRIMARY KEY, zipped_json BLOB NOT NULL);
    UPDATE runs SET stamp = 'stale' WHERE started IS NOT NULL;
    """,
    "CREATE INDEX jobs_by_rig ON jobs (rig);",
]

Row = sqlite3.Row


class Database:
    """One connection for all threads. What a call has written outlasts a power cut."""

    def __init__(self, path: Path) -> None:
        self._turn = threading.RLock()
        try:
            self._connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            self._connection.row_factory = Row
            self._connection.create_function("casefold", 1, lambda text: (text or "").casefold())
            self._prepare(path)
        except sqlite3.OperationalError as error:
            raise InputError(
                f"{path} cannot be used ({error}); check that it is writable, and that its disk "
                "has room."
            ) from None
        except sqlite3.Error as error:
            raise InputError(
                f"{path} cannot be used ({error}); restore it from a backup, or move it away to "
                "start with an empty queue. The runs are not in it."
            ) from None

    def _prepare(self, path: Path) -> None:
        version = self.rows("PRAGMA user_version")[0][0]
        if version > len(_MIGRATIONS):
            self.close()
            raise InputError(
                f"{path} has version {version}, and this thermiv reads up to {len(_MIGRATIONS)}; "
                "upgrade thermiv."
            )
        self.rows("PRAGMA journal_mode = WAL")
        self.rows("PRAGMA synchronous = FULL")
        for number, script in enumerate(_MIGRATIONS[version:], version + 1):
            self._connection.executescript(f"BEGIN; {script} PRAGMA user_version={number}; COMMIT;")

    def rows(self, statement: str, *values: Any) -> list[Row]:
        with self._turn:
            return self._connection.execute(statement, values).fetchall()

    def row(self, statement: str, *values: Any) -> Row | None:
        return next(iter(self.rows(statement, *values)), None)

    def insert(self, table: str, columns: Mapping[str, Any]) -> int:
        marks = ", ".join("?" * len(columns))
        statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})"
        with self._turn:
            return self._connection.execute(statement, [*columns.values()]).lastrowid or 0

    def update(self, table: str, row_id: int, columns: Mapping[str, Any]) -> None:
        changes = ", ".join(f"{name} = ?" for name in columns)
        self.rows(f"UPDATE {table} SET {changes} WHERE id = ?", *columns.values(), row_id)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing, with no other thread in between. One may lie within another."""
        with self._turn:
            if self._connection.in_transaction:
                yield
                return
            self._connection.execute("BEGIN")
            with self._connection:
                yield

    def close(self) -> None:
        with self._turn:
            self._connection.close()


def where(conditions: Mapping[str, Any]) -> tuple[str, list[Any]]:
    """A clause of those conditions, each with one ?, whose value is not None."""
    given = {text: value for text, value in conditions.items() if value is not None}
    return " AND ".join(given) or "1", [*given.values()]
