"""Writes a report, and never over anything but an earlier one."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from thermiv.daemon.export.saving import check_output

_MARK = b"<!-- thermiv report -->"


def check_report(path: Path, inputs: Iterable[Path]) -> None:
    inputs = list(inputs)
    with suppress(OSError):
        if path.is_file() and not any(o.exists() and path.samefile(o) for o in inputs):
            with path.open("rb") as file:
                if _MARK in file.read(100):
                    return
    check_output(path, inputs)
