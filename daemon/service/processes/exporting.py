"""Makes the files that can be downloaded."""

from pathlib import Path

from thermiv.daemon.export import FORMATS
from thermiv.daemon.report import write_report
from thermiv.daemon.service.processes.remembering import recall
from thermiv.runfile.layout import Piece, to_bytes


def export(path: str, cache: str, kind: str, out: str) -> None:
    run = recall(Path(path), Path(cache))
    if kind == "report":
        write_report(run, Path(out))
    elif kind == "hdf5":
        Path(out).write_bytes(to_bytes(Piece.of(run)))
    else:
        # Without the mark, a spreadsheet takes UTF-8 for its own code page.
        encoding = "utf-8" if kind == "spice" else "utf-8-sig"
        Path(out).write_bytes(FORMATS[kind](run).encode(encoding))
