"""One user for each instrument, across all the processes of this computer."""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from thermiv.errors import InputError
from thermiv.system import shared_lock_folder


class Busy(InputError):
    """Another process holds an instrument.

    `run` is the path of its run, if it has one. `is_driving` says that it has made the rig safe,
    has a guardian, and may now switch outputs on.
    """

    def __init__(self, address: str, about: dict[str, Any]) -> None:
        self.pid: int | None = about.get("pid")
        self.run: str = about.get("run", "")
        self.is_driving: bool = about.get("is_driving", False)
        self.holder = f"{about.get('holder')} (process {self.pid})" if about else "another process"
        super().__init__(f"{address} is in use by {self.holder}; wait for that to end, or stop it.")


class Claim:
    """Holds all the addresses or none. The system lets go of them when this process dies."""

    def __init__(
        self, addresses: Iterable[str], holder: str, wait_s: float = 0.0, run: Path | None = None
    ) -> None:
        self._about = {
            "holder": holder,
            "pid": os.getpid(),
            "run": str(run.absolute()) if run else "",
        }
        self._notes: list[Path] = []
        with ExitStack() as taken:
            # In one order, so that two claims cannot each hold what the other waits for.
            for address in sorted(set(addresses)):
                self._notes.append(_take(address, wait_s, taken))
                _write(self._notes[-1], self._about)
            self._held = taken.pop_all()

    def start_driving(self) -> None:
        for note in self._notes:
            _write(note, {**self._about, "is_driving": True})

    def release(self) -> None:
        self._held.close()


def _take(address: str, wait_s: float, taken: ExitStack) -> Path:
    """Gives the path of the note that says who holds the address."""
    name = hashlib.sha256(address.encode(errors="replace")).hexdigest()[:24]
    try:
        folder = shared_lock_folder()
        note = folder / f"{name}.holder"
        lock = FileLock(folder / f"{name}.lock", mode=0o666, thread_local=False)
        taken.enter_context(lock.acquire(timeout=wait_s))
    except Timeout:
        raise Busy(address, _read(note)) from None
    except OSError as error:
        raise InputError(
            f"{address} cannot be locked ({error.strerror}: {error.filename}); "
            "set THERMIV_LOCK_DIR to a folder that every user of the rig can write."
        ) from None
    taken.callback(_remove, note)
    return note


def _write(note: Path, about: dict[str, Any]) -> None:
    _remove(note)
    with suppress(OSError), note.open("x", encoding="utf-8") as file:
        json.dump(about, file)


def _read(note: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(note.read_bytes()))
    return {}


def _remove(note: Path) -> None:
    with suppress(OSError):
        note.unlink()
