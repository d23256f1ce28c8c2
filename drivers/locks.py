"""One user for each instrument, across all the processes of this computer."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from thermiv.errors import InputError
from thermiv.system import shared_lock_folder


class Busy(InputError):
    """Another process holds an instrument. `run` is the path of its run, if it has one."""

    def __init__(self, address: str, holder: str, run: str) -> None:
        super().__init__(f"{address} is in use by {holder}; wait for that to end, or stop it.")
        self.run = run


class Claim:
    """Holds all the addresses or none. The system lets go of them when this process dies."""

    def __init__(
        self, addresses: Iterable[str], holder: str, wait_s: float = 0.0, run: Path | None = None
    ) -> None:
        about = f"{holder} (process {os.getpid()})\n{run.absolute() if run else ''}"
        with ExitStack() as taken:
            # In one order, so that two claims cannot each hold what the other waits for.
            for address in sorted(set(addresses)):
                _take(address, about, wait_s, taken)
            self._held = taken.pop_all()

    def release(self) -> None:
        self._held.close()


def _take(address: str, about: str, wait_s: float, taken: ExitStack) -> None:
    name = hashlib.sha256(address.encode(errors="replace")).hexdigest()[:24]
    try:
        folder = shared_lock_folder()
        note = folder / f"{name}.holder"
        lock = FileLock(folder / f"{name}.lock", mode=0o666, thread_local=False)
        taken.enter_context(lock.acquire(timeout=wait_s))
    except Timeout:
        holder, _, run = _about_holder(note).partition("\n")
        raise Busy(address, holder, run) from None
    except OSError as error:
        raise InputError(
            f"{address} cannot be locked ({error.strerror}: {error.filename}); "
            "set THERMIV_LOCK_DIR to a folder that every user of the rig can write."
        ) from None
    taken.callback(_remove, note)
    _remove(note)
    with suppress(OSError), note.open("x", encoding="utf-8", errors="replace") as file:
        file.write(about)


def _about_holder(note: Path) -> str:
    with suppress(OSError):
        return note.read_text(encoding="utf-8", errors="replace")
    return "another process"


def _remove(note: Path) -> None:
    with suppress(OSError):
        note.unlink()
