"""The guardian: a small process that switches the rig off when its runner dies or freezes.

It opens no instrument until then, since many take one connection only.
"""

import json
import queue
import socket
import sys
import threading
import time
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil

import thermiv.drivers.visa  # noqa: F401 - slow to load, so it loads while we wait for orders
from thermiv.daemon.rigs.building import make_rig
from thermiv.daemon.rigs.guardian import BEAT, DISMISS, KEEP_TRYING
from thermiv.drivers.locks import Busy, Claim
from thermiv.drivers.rig import Rig
from thermiv.drivers.safety import alarm, make_safe
from thermiv.errors import ThermivError, describe
from thermiv.system import on_stop_signal

_FROZEN_AFTER_S = 3.5
_RETRY_S = 0.2
_FIRST_VERDICT_S = 2.5
_GIVE_UP_AFTER_S = 24 * 3600


def main() -> None:
    first = sys.stdin.readline()
    if not first.startswith("{"):
        return
    orders = json.loads(first)
    try:
        # A driver that prints as it loads must not garble our answer.
        with redirect_stdout(sys.stderr):
            rig = make_rig(orders["rig"])
    except Exception as error:
        print(describe(error), flush=True)
        return
    # A service manager signals every process at once, and we must be the last to go.
    with on_stop_signal(lambda name: None):
        with suppress(OSError):
            print("ready", flush=True)
        if (cause := _watch(orders["pid"])) != DISMISS:
            _take_over(rig, orders, cause)


def _watch(pid: int) -> str:
    try:
        runner = psutil.Process(pid)
    except psutil.Error:
        # It went while we, the stand-in for a lost guardian, were still loading.
        return "died"
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        # Unbuffered, or the interpreter could not exit while this thread waits.
        with open(0, "rb", buffering=0, closefd=False) as pipe:
            for line in pipe:
                lines.put(line.decode().strip())
        lines.put("died")

    threading.Thread(target=listen, daemon=True).start()
    last_beat = time.monotonic()
    while True:
        try:
            line = lines.get(timeout=0.25)
        except queue.Empty:
            # A child that the runner forked may hold the pipe open after its death.
            with suppress(psutil.Error):
                if runner.is_running() and runner.status() != psutil.STATUS_ZOMBIE:
                    if time.monotonic() - last_beat < _FROZEN_AFTER_S:
                        continue
                    # Only its end frees its connections, and ensures that it switches nothing on.
                    runner.kill()
                    return "froze and was ended"
            return "died"
        if line.startswith((DISMISS, KEEP_TRYING, "died")):
            return line
        last_beat = time.monotonic() if line == BEAT else last_beat


def _take_over(rig: Rig, orders: dict[str, Any], cause: str) -> None:
    run = Path(orders["run"]) if orders["run"] else None
    was_asked = cause.startswith(KEEP_TRYING)
    names = [name for name in rig.outputs if name in cause.split()] or list(rig.outputs)
    unconfirmed = dict.fromkeys(names, "It has not answered yet.")
    started = time.monotonic()

    def worth_trying() -> bool:
        return time.monotonic() - started < _GIVE_UP_AFTER_S and not _bench_is_gone(rig)

    def insist(name: str) -> None:
        addresses, dead_pid = orders["locked"].get(name, []), None if was_asked else orders["pid"]
        while worth_trying():
            if (problem := _try_off(rig, name, addresses, dead_pid)) is None:
                del unconfirmed[name]
                return
            unconfirmed[name] = problem

    threads = [threading.Thread(target=insist, args=(name,)) for name in names]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(started + _FIRST_VERDICT_S - time.monotonic(), 0))
    problems = dict(unconfirmed)
    if not was_asked:
        outcome = alarm(problems) if problems else "The guardian switched all outputs off."
        _tell(run, f"The runner {cause}. {outcome}")
    for thread in threads:
        thread.join()
    if not unconfirmed and (problems or was_asked):
        _tell(run, "The guardian has now confirmed all outputs off.")


def _try_off(rig: Rig, name: str, addresses: list[str], dead_pid: int | None) -> str | None:
    """None once the output is confirmed off, by us or by a new run. Otherwise, why it is not."""
    try:
        # Both outputs may be on one board, which is then locked by the other's thread, in turn.
        claim = Claim(addresses, "the guardian of an earlier run", wait_s=0.1)
    except Busy as busy:
        if dead_pid is None or busy.pid != dead_pid:
            # Any other holder, such as `thermiv off`, may give up without having reached it.
            return None if busy.is_driving else f"It is held by {busy.holder}."
        # A child that the runner forked has inherited its lock.
        claim = Claim((), "")
    except ThermivError:
        claim = Claim((), "")
    problem = make_safe({name: rig.outputs[name]}, rig.clock, 0).get(name)
    with suppress(Exception):
        rig.outputs[name].close()
    claim.release()
    if problem:
        time.sleep(_RETRY_S)
    return problem


def _bench_is_gone(rig: Rig) -> bool:
    if rig.settings.clock is None:
        return False
    host, _, port = rig.settings.clock.address.rpartition(":")
    try:
        socket.create_connection((host, int(port)), timeout=1).close()
    except ConnectionRefusedError:
        return True
    except OSError:
        pass
    return False


def _tell(run: Path | None, text: str) -> None:
    """On the terminal if there is one, and in the run for whoever looks in the morning."""
    with suppress(OSError):
        print(f"thermiv: {text}", file=sys.stderr, flush=True)
    if run is None:
        return
    from thermiv.runfile.journal import Journal
    from thermiv.runfile.layout import Piece
    from thermiv.runfile.reading import last_outcome
    from thermiv.runfile.run import Event, timestamp

    with suppress(ThermivError):
        outcome = last_outcome(run)
        journal = Journal.reopen(run)
        try:
            # The run may have been resumed, and even finished, since we looked.
            if last_outcome(run) == outcome:
                if outcome.state in ("running", "paused"):
                    outcome = replace(outcome, state="interrupted", reason=text)
                else:
                    outcome = replace(outcome, reason=f"{outcome.reason or ''} {text}".strip())
                event = Event(outcome.duration_s, timestamp(), "error", text)
                journal.add(Piece(outcome=outcome, events=[event]))
        finally:
            journal.release()


if __name__ == "__main__":
    main()
