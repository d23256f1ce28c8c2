"""Switches a rig off from outside, whoever holds it."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import tomli_w

from thermiv.daemon.rigs.building import make_rig
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.runner import remote
from thermiv.drivers.locks import Busy, Claim
from thermiv.drivers.safety import alarm, make_safe
from thermiv.errors import InputError
from thermiv.settings import Document

_HANDOVER_S = 3.0
_QUIET_TRY_S = 1.0
_KEEP_TRYING_S = 10.0
# These say nothing of where the instruments are.
_NOT_NEEDED = ("limits", "guards", "recovery", "room", "thermometer", "pid", "model")


def read_rig(path: str | Path) -> RigFile:
    """Passes over a mistake in a table that switching off does not need."""
    document = Document.read(path, "rig")
    try:
        return RigFile(document)
    except InputError:
        tables = document.tables()
        for table in (tables, tables.get("stage")):
            if isinstance(table, dict):
                for name in _NOT_NEEDED:
                    table.pop(name, None)
        return RigFile(Document(tomli_w.dumps(tables), document.path))


def switch_off(file: RigFile, say: Callable[[str], None]) -> dict[str, str]:
    """Returns the reason for each output that is not confirmed off."""
    if file.is_bench:
        say("A bench file has no instruments outside its own runs.")
        return {}
    rig = make_rig(file.tables)
    addresses = set().union(*rig.addresses().values())
    claim, rival = _claim(addresses, say)
    try:
        unconfirmed = make_safe(rig.outputs, rig.clock, _QUIET_TRY_S)
        if unconfirmed:
            say(f"{alarm(unconfirmed)} Still trying.")
            left = {name: rig.outputs[name] for name in unconfirmed}
            unconfirmed = make_safe(left, rig.clock, _KEEP_TRYING_S)
        if rival:
            threat = f"The rig is held by {rival}, which may switch it on again; stop that."
            return {**dict.fromkeys(rig.outputs, threat), **unconfirmed}
        return unconfirmed
    finally:
        rig.close()
        claim.release()


def _claim(addresses: set[str], say: Callable[[str], None]) -> tuple[Claim, str | None]:
    """A run that holds the rig would only switch it on again, so it is aborted first.

    Also gives a holder that may still switch it on, since it could not be told to end.
    """
    end_s, rival, is_aborted = time.monotonic() + _HANDOVER_S, None, False
    while time.monotonic() < end_s:
        try:
            return Claim(addresses, "`thermiv off`", wait_s=0.1), None
        except Busy as busy:
            if busy.run and not is_aborted:
                # One that is still starting cannot be told yet.
                with suppress(InputError):
                    remote.send(Path(busy.run), "abort")
                    is_aborted = True
                    say(f"The run {busy.run} held the rig, and is aborted.")
            rival = busy.holder if (busy.run or busy.is_driving) and not is_aborted else None
            if rival and not busy.run:
                break
        except InputError:
            break
    # Off matters more than the lock.
    return Claim((), ""), rival
