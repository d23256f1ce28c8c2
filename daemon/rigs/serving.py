"""Serves a bench for other programs to use."""

from collections.abc import Callable
from pathlib import Path

import tomli_w

from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.drivers.sim.server import BenchServer
from thermiv.errors import InputError
from thermiv.runfile.parts import publish
from thermiv.settings import Document
from thermiv.system import on_stop_signal

_HEADING = "# Written by `thermiv sim`. Its addresses hold for as long as that bench runs.\n"


def serve_bench(bench_path: Path, rig_path: Path, say: Callable[[str], None]) -> None:
    document = Document.read(bench_path, "bench")
    if "bench" not in document.tables():
        document = Document(f"{document.text}\n[bench]\n", document.path)
    tables = RigFile(document).tables
    _clear_the_way(rig_path)
    signals: list[str] = []
    try:
        server = BenchServer(tables, bench_path.parent)
    except InputError as error:
        raise document.blame(error) from None
    with on_stop_signal(signals.append), server:
        rig = dict(server.rig)
        if server.settings.speed is not None:
            rig["clock"] = {"address": server.clock_address}
        text = f"{_HEADING}\n{tomli_w.dumps(rig)}"
        try:
            publish(text.encode(), rig_path, scratch=rig_path.parent, replace=False)
        except OSError as error:
            raise _unwritable(rig_path, error) from None
        say(f"The bench is ready, and {rig_path} reaches it. Ctrl-C stops it.")
        server.serve(until=lambda: bool(signals))


def _clear_the_way(rig_path: Path) -> None:
    """An earlier bench's rig file goes, so that its appearing means ready. No other file does."""
    try:
        if rig_path.exists():
            with rig_path.open("rb") as file:
                if file.readline().strip() != _HEADING.strip().encode():
                    raise InputError(
                        f"{rig_path} exists and no bench wrote it; choose another --write-rig."
                    )
            rig_path.unlink()
        rig_path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(rig_path, error) from None


def _unwritable(rig_path: Path, error: OSError) -> InputError:
    return InputError(
        f"{rig_path} cannot be written ({error.strerror}); choose another --write-rig."
    )
