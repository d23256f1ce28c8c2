"""Has a process of its own switch a rig off, since that takes its drivers."""

from contextlib import suppress

from thermiv.daemon.alerts import Alert
from thermiv.daemon.service.files import tables_of
from thermiv.daemon.service.processes.helper import Helper
from thermiv.daemon.service.shared import Shared
from thermiv.errors import InputError

_LONGEST_S = 300.0


def is_bench(shared: Shared, rig: str) -> bool:
    """A bench has no instruments outside its own runs."""
    return "bench" in (tables_of(shared.rigs.text(rig)) or {})


def secure(shared: Shared, rig: str, task: str, **arguments: bool) -> dict[str, str]:
    """The reason for each output that is not confirmed off."""
    if is_bench(shared, rig):
        return {}
    # Not from runs/, which may be a share that has dropped out.
    helper = Helper(shared.home.state, "switching a rig off", _LONGEST_S)
    try:
        return dict(helper.call(task, rig=str(shared.rigs.path(rig)), **arguments))
    except (InputError, OSError) as error:
        return {"rig": str(error)}
    finally:
        with suppress(OSError):
            helper.close()


def raise_alarm(shared: Shared, rig: str, unconfirmed: dict[str, str]) -> None:
    reason = (
        f"ALARM: the {' and the '.join(unconfirmed)} MAY STILL BE ON, so switch off by hand. "
        + " ".join(unconfirmed.values())
    )
    shared.alerter.send(Alert("tripped", f"The rig {rig} is not confirmed off", reason))
    shared.jobs.put_hold(rig, "tripped", reason)
