"""Switches a rig off from outside, whoever holds it."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from thermiv.daemon.rigs.building import make_rig
from thermiv.daemon.rigs.rigfile import RigFile
from thermiv.daemon.runner import remote
from thermiv.drivers.locks import Busy, Claim
from thermiv.drivers.safety import alarm, make_safe
from thermiv.errors import InputError

_HANDOVER_S = 3.0
_QUIET_TRY_S = 1.0
_KEEP_TRYING_S = 10.0


def switch_off(file: RigFile, say: Callable[[str], None]) -> dict[str, str]:
    """Returns the reason for each output that is not confirmed off."""
    if file.is_bench:
        say("A bench file has no instruments outside its own runs.")
        return {}
    rig = make_rig(file.tables)
    addresses = set().union(*rig.addresses().values())
    claim = _claim(addresses, say)
    try:
        unconfirmed = make_safe(rig.outputs, rig.clock, _QUIET_TRY_S)
        if unconfirmed:
            say(f"{alarm(unconfirmed)} Still trying.")
            left = {name: rig.outputs[name] for name in unconfirmed}
            unconfirmed = make_safe(left, rig.clock, _KEEP_TRYING_S)
        return unconfirmed
    finally:
        rig.close()
        claim.release()


def _claim(addresses: set[str], say: Callable[[str], None]) -> Claim:
    """A run that holds the rig would only switch it on again, so it is aborted first."""
    with suppress(InputError):
        try:
            return Claim(addresses, "`thermiv off`")
        except Busy as busy:
            if busy.run:
                remote.send(Path(busy.run), "abort")
                say(f"The run {busy.run} held the rig, and is aborted.")
        return Claim(addresses, "`thermiv off`", _HANDOVER_S)
    # Off matters more than the lock.
    return Claim((), "")
