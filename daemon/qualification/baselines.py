"""A device's runs in a folder, and the one among them that drift is measured from."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from thermiv.errors import InputError
from thermiv.runfile import Run, open_run
from thermiv.runfile.header import Header, read_header


def headers_in(paths: Iterable[Path]) -> list[Header]:
    """Those of the files that are runs, oldest first."""
    found = [header for path in sorted(paths) if (header := read_header(path))]
    return sorted(found, key=lambda header: start_of(header.started))


def find_baseline(device: str, beside: Path) -> Path | None:
    """The device's earliest complete run in the folder of the run `beside`, whatever its suffix."""
    folder = beside.absolute().parent
    paths = {path for path in folder.glob("*") if path.suffix in (".h5", beside.suffix)}
    headers = headers_in(path for path in paths if path.is_file())
    return next((h.path for h in headers if h.device == device and h.complete), None)


def open_baseline(path: Path) -> Run:
    try:
        baseline = open_run(path)
    except InputError as error:
        why = str(error).partition(";")[0].rstrip(".")
        raise InputError(f"The baseline cannot be read ({why}); name another run.") from None
    if baseline.state != "complete":
        raise InputError(f"The baseline {path} is {baseline.state}; name a run that is complete.")
    return baseline


def start_of(started: str) -> datetime:
    """As text, times with different offsets from UTC would sort wrongly."""
    try:
        return datetime.fromisoformat(started).astimezone(UTC)
    except ValueError:
        return datetime.max.replace(tzinfo=UTC)
