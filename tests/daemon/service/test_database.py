"""The schema is released for good, so a file of its first version must always open."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from thermiv.daemon.service.database import Database
from thermiv.errors import InputError


def test_a_daemon_takes_up_a_database_of_version_1(daemon):
    daemon.home.state.mkdir()
    daemon.home.rigs.mkdir()
    with closing(sqlite3.connect(daemon.home.database)) as old:
        old.executescript((Path(__file__).parent / "version-1.sql").read_text(encoding="utf-8"))
    client = daemon.start().client
    done, waiting = client.jobs()
    assert (done["state"], done["verdict"], done["device"]) == ("complete", "pass", "1N4148")
    assert done["ended"] == "2026-12-21T07:40:00Z"
    assert (waiting["state"], waiting["priority"], waiting["position"]) == ("queued", 5, 1)
    assert client.request("GET", "/jobs/2/campaign") == "cycles = 2"
    assert client.rigs()[0]["hold"]["reason"] == "Safety trip: too hot."


def test_a_newer_or_damaged_file_is_refused_and_left_alone(tmp_path):
    newer, damaged = tmp_path / "newer", tmp_path / "damaged"
    with closing(sqlite3.connect(newer)) as file:
        file.execute("PRAGMA user_version = 999")
    damaged.write_bytes(b"not a database" * 100)
    for path, remedy in ((newer, "upgrade thermiv"), (damaged, "move it away")):
        before = path.read_bytes()
        with pytest.raises(InputError, match=remedy):
            Database(path)
        assert path.read_bytes() == before


def test_a_transaction_that_fails_leaves_nothing(tmp_path):
    with closing(Database(tmp_path / "d")) as database:
        hold = {"rig": "a", "kind": "off", "reason": "", "since": 0}

        def insert_twice():
            with database.transaction():
                with database.transaction():
                    database.insert("holds", hold)
                database.insert("holds", hold)

        with pytest.raises(sqlite3.IntegrityError):
            insert_twice()
        assert not database.rows("SELECT * FROM holds")
