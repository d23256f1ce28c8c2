"""Opens a run: its file, and whatever parts lie beside it."""

import io
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from thermiv.errors import InputError
from thermiv.runfile.layout import FORMAT_VERSION, Piece, from_file
from thermiv.runfile.parts import Parts
from thermiv.runfile.run import Event, Outcome, Run


def open_run(path: str | Path) -> Run:
    """Read a run whole: finished, interrupted or still going. No file is left open or locked."""
    path = Path(path)
    # Asked first: a runner that finishes while we read is then not taken for a dead one.
    was_live = Parts(path).has_writer()
    run, _ = merge(path)
    mark_if_interrupted(run, was_live)
    return run


def mark_if_interrupted(run: Run, was_live: bool) -> None:
    """A run that says it is going, but had no writer before or after it was read, is not."""
    parts = Parts(run.path)
    if run.state in ("running", "paused") and not was_live and not parts.has_writer():
        reason = "The runner stopped without finishing; `thermiv resume` goes on from here."
        if not parts.folder.exists():
            reason = (
                f"The run is unfinished and its folder {parts.folder.name} is missing; "
                "put that folder beside the file, since it holds the latest sweeps."
            )
        run.outcome = replace(run.outcome, state="interrupted", reason=reason)


def last_outcome(path: Path) -> Outcome:
    """What the run last recorded of itself. Quick, however long a live run has grown."""
    parts = Parts(path)
    for number in reversed(parts.numbers()):
        with suppress(InputError):
            if outcome := read_piece(parts.path(number)).outcome:
                return outcome
    return read_piece(path).outcome or Outcome()


def merge(path: Path, *, strict: bool = False) -> tuple[Run, int]:
    """The run as stored, and the number of its last part.

    A part that cannot be read becomes a warning among the events, or with `strict` an error.
    """
    while True:
        before = identity(path)
        run, first = Run(path), read_piece(path)
        _add(run, [first])
        last_part = read_on(run, first.parts_merged, strict=strict)
        # A finishing runner swaps the file and removes the parts; then we read again.
        if identity(path) == before:
            return run, last_part


def read_on(run: Run, last_part: int, *, strict: bool = False) -> int:
    """Add the parts after `last_part` to the run, and give the number of the last."""
    parts, pieces = Parts(run.path), []
    for number in parts.numbers():
        if number > last_part:
            last_part = number
            try:
                pieces.append(read_piece(parts.path(number)))
            except InputError as error:
                if strict:
                    raise
                # One bad block on the disk must not hide the rest of the night.
                pieces.append(Piece(events=[Event(0.0, "", "warning", str(error))]))
    _add(run, pieces)
    return last_part


def _add(run: Run, pieces: list[Piece]) -> None:
    run.log = np.concatenate([run.log, *(piece.log for piece in pieces)])
    for piece in pieces:
        run.setup = piece.setup or run.setup
        run.outcome = piece.outcome or run.outcome
        run.sweeps.update(piece.sweeps)
        run.results.update(piece.results)
        run.events.extend(piece.events)
        run.superseded.extend(piece.superseded)
        # A run that is resumed has no verdict again, and so no grounds for one.
        run.checks = (piece.checks or run.checks) if run.verdict else []
        run.baseline = piece.baseline or run.baseline
        for number in piece.sweep_results.keys() & run.sweeps.keys():
            run.sweeps[number].results.update(piece.sweep_results[number])
    for number, curve in run.sweeps.items():
        curve.label = f"{run.path.name} #{number}"


def identity(path: Path) -> tuple[int, int]:
    """Changes when the run file is replaced."""
    try:
        status = path.stat()
    except OSError as error:
        raise _unreadable(path, error) from None
    return status.st_mtime_ns, status.st_size


def read_piece(path: Path) -> Piece:
    not_a_run = InputError(
        f"{path} is not a thermiv run, or is damaged; name a file that `thermiv run` wrote, "
        "or use `thermiv fit` for other formats."
    )
    # Read through memory, so that we neither take nor mind a viewer's HDF5 lock.
    try:
        data = path.read_bytes()
    except OSError as error:
        raise _unreadable(path, error) from None
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            version = int(file.attrs["format_version"])
            if version <= FORMAT_VERSION:
                return from_file(file)
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError):
        raise not_a_run from None
    raise InputError(
        f"{path} has format version {version}, and this thermiv reads up to {FORMAT_VERSION}; "
        "upgrade thermiv."
    )


def _unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"The run {path} does not exist; check the path.")
    return InputError(f"The run {path} cannot be read ({error.strerror}); name a readable file.")
