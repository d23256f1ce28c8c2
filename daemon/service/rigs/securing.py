"""Has a process of its own switch a rig off, since that takes its drivers."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from thermiv.daemon.alerts import Alert
from thermiv.daemon.service.files import Shelf, tables_of
from thermiv.daemon.service.home import Home
from thermiv.daemon.service.processes.helper import Helper
from thermiv.daemon.service.shared import Shared
from thermiv.errors import InputError

_LONGEST_S = 300.0


def is_bench(home: Home, rig: str) -> bool:
    """A bench has no instruments outside its own runs."""
    return "bench" in (tables_of(Shelf(home.rigs, "rig").text(rig)) or {})


def secure(home: Home, rig: str, task: str, **arguments: bool) -> dict[str, str]:
    """The reason for each output that is not confirmed off."""
    if is_bench(home, rig):
        return {}
    files = {"rig": str(Shelf(home.rigs, "rig").path(rig)), "last_used": str(home.last_used(rig))}
    # Not from runs/, which may be a share that has dropped out.
    helper = Helper(home.state, "switching a rig off", _LONGEST_S)
    try:
        return dict(helper.call(task, **files, **arguments))
    except (InputError, OSError) as error:
        return {"rig": str(error)}
    finally:
        with suppress(OSError):
            helper.close()


def secure_all(home: Home) -> str:
    """For a daemon that cannot start after a crash. Gives a sentence on what may still be on."""
    names = Shelf(home.rigs, "rig").names()
    with ThreadPoolExecutor() as pool:
        found = list(pool.map(lambda rig: secure(home, rig, "make_safe", after_crash=False), names))
    unsure = ", ".join(rig for rig, unconfirmed in zip(names, found, strict=True) if unconfirmed)
    return f"ALARM: these rigs MAY STILL BE ON, so switch off by hand: {unsure}." if unsure else ""


def raise_alarm(shared: Shared, rig: str, unconfirmed: dict[str, str]) -> None:
    reason = (
        f"ALARM: the {' and the '.join(unconfirmed)} MAY STILL BE ON, so switch off by hand. "
        + " ".join(unconfirmed.values())
    )
    shared.alerter.send(Alert("tripped", f"The rig {rig} is not confirmed off", reason))
    shared.jobs.holds.put(rig, "tripped", reason)
