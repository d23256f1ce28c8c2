"""Makes a rig safe."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from thermiv.clock import Clock
from thermiv.drivers.rig import Rig
from thermiv.drivers.roles import Output
from thermiv.errors import InstrumentError, LinkError, describe

_RETRY_S = 0.2


def make_safe(outputs: Mapping[str, Output], clock: Clock, deadline_s: float) -> dict[str, str]:
    """Switch the outputs off and read that back, trying again until the deadline.

    Each has a thread of its own, so that one that hangs cannot delay another. Returns the reason
    for each output that is not confirmed off.
    """
    unconfirmed = dict.fromkeys(outputs, "It did not answer in time.")
    end_s = clock.now() + deadline_s

    def insist(name: str) -> None:
        while True:
            try:
                outputs[name].off()
                if outputs[name].is_off():
                    del unconfirmed[name]
                    return
                unconfirmed[name] = "It reports that its output is still on."
            except Exception as error:
                unconfirmed[name] = describe(error)
            if clock.now() + _RETRY_S >= end_s:
                return
            clock.sleep(_RETRY_S)

    tasks = [clock.spawn(partial(insist, name), f"{name} off") for name in outputs]
    for task in tasks:
        # The last attempt may outlast the deadline by its own time-out.
        task.join(end_s + 3 - clock.now())
    return dict(unconfirmed)


def alarm(unconfirmed: Mapping[str, str]) -> str:
    reasons = " ".join(dict.fromkeys(unconfirmed.values()))
    return (
        f"ALARM: the {' and the '.join(unconfirmed)} MAY STILL BE ON, so switch "
        f"{'them' if len(unconfirmed) > 1 else 'it'} off by hand. {reasons}"
    )


class NotOff(InstrumentError):
    """An instrument answers to its name, but its output is not confirmed off."""

    def __init__(self, unconfirmed: dict[str, str], besides: str = "") -> None:
        super().__init__(f"{alarm(unconfirmed)} {besides}".strip())
        self.unconfirmed = unconfirmed


def connect_safely(rig: Rig, deadline_s: float = 3.0) -> None:
    """Identify every instrument and switch off what an earlier user left on.

    One that is absent does not keep the others from being made safe. One that is not what the rig
    file says is sent nothing, since it may be somebody else's.
    """
    errors = []
    unconfirmed: dict[str, str] = {}
    # The stage goes off first, and does not wait for the time-outs of an absent source.
    for name, output in rig.outputs.items():
        try:
            _connect(output)
        except Exception as error:
            errors.append(error)
        switched = (part for _, part in output.walk(name) if isinstance(part, Output))
        if all(part.identity or not part.address for part in switched):
            unconfirmed |= make_safe({name: output}, rig.clock, deadline_s)
    if unconfirmed:
        raise NotOff(unconfirmed, " ".join(map(describe, errors)))
    if errors:
        raise errors[0]


def _connect(output: Output) -> None:
    try:
        output.connect()
    except LinkError:
        # Some instruments answer nothing while they finish a dead process's sweep.
        with suppress(InstrumentError):
            output.off()
        output.connect()
