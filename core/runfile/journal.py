"""Writes a run, so that nothing it has acknowledged can be lost."""

import threading
from contextlib import suppress
from pathlib import Path

from filelock import Timeout

from thermiv.errors import InputError, RunEnded
from thermiv.runfile.layout import Piece, to_bytes
from thermiv.runfile.parts import Parts, publish
from thermiv.runfile.reading import merge, read_piece
from thermiv.runfile.run import Outcome, Run, Setup


class Journal:
    """The one writer of a run.

    An HDF5 file that is open for writing does not reliably outlive its process. So each addition
    is a small file of its own, and `close` joins them all into the run file.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._parts = Parts(path)
        self._writer = self._parts.lock()
        self._turn = threading.Lock()
        self._last_part = 0

    @classmethod
    def create(cls, path: Path, setup: Setup) -> "Journal":
        check_new(path)
        journal = cls(path)
        header = to_bytes(Piece(setup=setup, outcome=Outcome(updated=setup.started)))
        try:
            journal._parts.folder.mkdir(parents=True)
            try:
                journal._writer.acquire(timeout=2)
                publish(header, path, scratch=journal._parts.folder, replace=False)
            except OSError:
                journal._parts.remove(journal._writer)
                raise
        except OSError as error:
            raise _unwritable(path, error.strerror) from None
        return journal

    @classmethod
    def reopen(cls, path: Path) -> "Journal":
        """Take over a run that nobody is writing."""
        read_piece(path)
        journal = cls(path)
        try:
            journal._parts.folder.mkdir(exist_ok=True)
            journal._writer.acquire(timeout=2)
        except Timeout:
            raise InputError(f"{path} is being written; wait for that run, or stop it.") from None
        except OSError as error:
            raise _unwritable(path, error.strerror) from None
        journal._last_part = max([read_piece(path).parts_merged, *journal._parts.numbers()])
        return journal

    def add(self, piece: Piece) -> None:
        """When this returns, the piece is on the disk."""
        data = to_bytes(piece)
        with self._turn:
            if not self._writer.is_locked:
                # A thread that comes late must not write over the parts of the next writer.
                raise RunEnded(f"{self.path} is closed; `thermiv resume` it to add to it.")
            path = self._parts.path(self._last_part + 1)
            try:
                publish(data, path, scratch=self._parts.folder, replace=True)
            except OSError as error:
                raise RunEnded(
                    f"The run cannot be written to {self.path} ({error.strerror}); "
                    "make room or restore the disk, then `thermiv resume` it."
                ) from None
            self._last_part += 1

    def close(self) -> Run:
        """Join the parts into the one file. Where that fails they stay, and still open whole."""
        with self._turn:
            try:
                try:
                    run, last_part = merge(self.path, strict=True)
                except InputError:
                    # A part that cannot be read now may be readable later, and must not be removed.
                    return merge(self.path)[0]
                data = to_bytes(Piece.of(run, last_part))
                with suppress(OSError):
                    publish(data, self.path.resolve(), scratch=self._parts.folder, replace=True)
                    self._parts.remove(self._writer)
                return run
            finally:
                self._writer.release()

    def release(self) -> None:
        """Let go of the run as it is."""
        if self._writer.is_locked and not self._parts.numbers():
            self._parts.remove(self._writer)
        self._writer.release()


def check_new(path: Path) -> None:
    """Refuse a path that is taken, or that plainly cannot be written."""
    try:
        taken = [p for p in (path, Parts(path).folder) if p.exists() or p.is_symlink()]
        nearest = next(folder for folder in path.absolute().parents if folder.exists())
    except (OSError, ValueError) as error:
        raise _unwritable(path, getattr(error, "strerror", "it is no file name")) from None
    if taken:
        raise InputError(
            f"{taken[0]} already exists and is never overwritten; choose another name with --out."
        )
    if not nearest.is_dir():
        raise _unwritable(path, f"{nearest} is not a folder")


def _unwritable(path: Path, why: str | None) -> InputError:
    return InputError(f"The run cannot be written to {path} ({why}); choose another --out.")
