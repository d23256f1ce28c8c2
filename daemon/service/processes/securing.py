"""Switches a rig off. Each function returns the reason for each output not confirmed off."""

import sys
from contextlib import suppress
from pathlib import Path

from thermiv.daemon.rigs import emergency
from thermiv.daemon.rigs.building import make_rig
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.drivers import safety
from thermiv.drivers.locks import Busy, Claim
from thermiv.errors import InputError
from thermiv.runfile.parts import Parts

_HOLDER = "the daemon, which is making it safe"
_LOCK_WAIT_S, _BRIEF_TRY_S = 3.0, 1.0


def make_safe(rig: str, last_used: str, after_crash: bool) -> dict[str, str]:
    """Leaves alone a rig that somebody is using, who began by making it safe."""
    file = _read(rig, last_used)
    if file.is_bench:
        return {}
    built = make_rig(file.tables)
    try:
        claim = Claim(set().union(*built.addresses().values()), _HOLDER, _LOCK_WAIT_S)
    except Busy as busy:
        if not after_crash or (busy.run and Parts(Path(busy.run)).has_writer()):
            return {}
        # The guardian is still trying, and off matters more than the lock.
        claim = Claim((), "")
    try:
        # After a power cut the instruments may be slower to start than we were.
        patience_s = built.settings.recovery.off_wait_s if after_crash else _BRIEF_TRY_S
        return safety.make_safe(built.outputs, built.clock, patience_s)
    finally:
        built.close()
        claim.release()


def switch_off(rig: str, last_used: str) -> dict[str, str]:
    return emergency.switch_off(_read(rig, last_used), lambda text: print(text, file=sys.stderr))


def _read(path: str, fallback: str) -> RigFile:
    try:
        return emergency.read_rig(path)
    except InputError:
        with suppress(InputError):
            return emergency.read_rig(fallback)
        raise
