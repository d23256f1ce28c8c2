"""Runs autotune on a rig, and writes what it finds into the rig's file."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import tomlkit

from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.rigs.session import RigSession
from thermiv.drivers.safety import alarm
from thermiv.errors import InputError, RunEnded
from thermiv.procedures.autotune import AutotuneProcedure, tuning_targets_K
from thermiv.procedures.hosting import host
from thermiv.procedures.station import Station, Stopped
from thermiv.runfile.parts import publish
from thermiv.settings import Document
from thermiv.system import on_stop_signal


def autotune(file: RigFile, say: Callable[[str], None]) -> AutotuneProcedure:
    tuning_targets_K(file.rig)
    procedure = AutotuneProcedure()
    # A terminal that is blocked, as by Ctrl-S, must hold up neither control nor switching off.
    speaker = ThreadPoolExecutor(1)

    def report(level: str, text: str) -> None:
        speaker.submit(say, text)

    session = RigSession(file, "`thermiv autotune`", report=report)
    try:
        with speaker, session:
            station = Station(session.rig, report)
            with on_stop_signal(lambda _: setattr(station, "stop_requested", True)):
                session.tasks.append(station.control.start())
                try:
                    host(
                        procedure,
                        station,
                        lambda _, done: report("info", f"Tuning: {done:.0f} % done."),
                    )
                finally:
                    station.control.stop(timeout_s=0.5)
    except Stopped:
        raise RunEnded("Tuning was stopped, and the rig file is as it was.") from None
    if session.unconfirmed:
        raise RunEnded(alarm(session.unconfirmed))
    procedure.conclude()
    return procedure


def with_settings(document: Document, tables: Mapping[str, Mapping[str, Any]]) -> str:
    """The rig file with these tables of [stage] set, and every comment and other key kept."""
    parsed = tomlkit.parse(document.text)
    stage = parsed.setdefault("stage", tomlkit.table(is_super_table=True))
    for name, values in tables.items():
        if name in stage:
            stage[name].update(values)
        else:
            stage[name] = values
    text = tomlkit.dumps(parsed)
    RigFile(Document(text, document.path))
    return text


def save(text: str, path: Path, *, replace: bool) -> None:
    try:
        mode = path.stat().st_mode if replace else None
        publish(text.encode(), path.resolve(), scratch=path.resolve().parent, replace=replace)
        if mode is not None:
            path.chmod(mode)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}); copy the settings into it by hand."
        ) from None
