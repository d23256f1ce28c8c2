"""The folder beside an unfinished run, and the durable writing of files."""

import os
import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from thermiv.system import is_locked, sync_file, sync_folder

_RENAME_TRIES, _RENAME_WAIT_S = 10, 0.2


class Parts:
    """`night.h5.parts/` holds 0000001.h5, 0000002.h5, ... and the lock of whoever writes them."""

    def __init__(self, run_path: Path) -> None:
        run_path = run_path.resolve()
        self.folder = run_path.with_name(f"{run_path.name}.parts")
        self._lock_path = self.folder / "lock"

    def path(self, number: int) -> Path:
        return self.folder / f"{number:07d}.h5"

    def numbers(self) -> list[int]:
        return sorted(int(path.stem) for path in self.folder.glob("*.h5") if path.stem.isdigit())

    def lock(self) -> FileLock:
        return FileLock(self._lock_path, thread_local=False)

    def has_writer(self) -> bool:
        """Whether a live process holds the lock. The system frees it when that process dies."""
        if not self._lock_path.exists():
            return False
        if (is_held := is_locked(self._lock_path)) is not None:
            return is_held
        try:
            # A short wait, lest another reader's look be taken for a writer.
            with self.lock().acquire(timeout=0.1):
                return False
        except Timeout:
            return True
        except OSError:
            return False

    def remove(self, held: FileLock) -> None:
        """Remove the folder and let go of its lock, sparing whatever the next writer puts there."""
        for path in self.folder.glob("*"):
            if path != self._lock_path:
                _unlink(path)
        is_gone = _unlink(self._lock_path)
        held.release()
        if not is_gone:
            # Windows cannot remove a lock file that is held, by us or by the next writer.
            _unlink(self._lock_path)
        with suppress(OSError):
            self.folder.rmdir()


def publish(data: bytes, path: Path, *, scratch: Path, replace: bool) -> None:
    """Write, fsync and rename, so that `path` is whole or absent whenever we are stopped.

    Without `replace`, an existing file raises FileExistsError.
    """
    temporary = scratch / f"{path.name}.{os.getpid()}.tmp"
    try:
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            sync_file(file.fileno())
        if not replace:
            try:
                os.link(temporary, path)
            except FileExistsError:
                raise
            except OSError:
                # FAT and some network shares have no hard links: claim the name, then fill it.
                path.touch(exist_ok=False)
                replace = True
        if replace:
            _rename(temporary, path)
        sync_folder(path.parent)
    finally:
        _unlink(temporary)


def _rename(temporary: Path, path: Path) -> None:
    for _ in range(_RENAME_TRIES - 1):
        # Windows refuses while a virus scanner or a viewer holds either file.
        with suppress(PermissionError):
            temporary.replace(path)
            return
        time.sleep(_RENAME_WAIT_S)
    temporary.replace(path)


def _unlink(path: Path) -> bool:
    with suppress(OSError):
        path.unlink()
        return True
    return False
