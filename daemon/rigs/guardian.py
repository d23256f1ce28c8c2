"""The runner's end of its guardian: it starts it, and tells it that it is still alive."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from thermiv.errors import InstrumentError
from thermiv.system import abandon, close_pipes, start_detached

BEAT, DISMISS, KEEP_TRYING = "beat", "dismiss", "keep trying"
_BEAT_S = 0.25


class Guardian:
    def __init__(self) -> None:
        # Started before it is needed, so that it loads while the rest does.
        self._process = _start()
        self._orders = ""
        self._leaving = threading.Event()
        self._heart = threading.Thread(target=self._beat, name="heartbeat", daemon=True)

    def post(
        self, tables: Mapping[str, Any], locked: Mapping[str, list[str]], run_path: Path | None
    ) -> None:
        """Return once the guardian is ready to act."""
        run = str(run_path.absolute()) if run_path else None
        orders = {"rig": tables, "locked": locked, "run": run, "pid": os.getpid()}
        self._orders = json.dumps(orders, default=str)
        self._send(self._orders)
        assert self._process.stdout
        answer = self._process.stdout.readline().decode(errors="replace").strip()
        if answer != "ready":
            raise InstrumentError(
                f"The guardian did not start ({answer or 'it gave no reason'}), so nothing was "
                "switched on; check that the rig's drivers are installed."
            )
        self._heart.start()

    def leave(self, *, keep_trying: Collection[str]) -> None:
        """`keep_trying` names the outputs that are not confirmed off."""
        self._leaving.set()
        if self._heart.is_alive():
            self._heart.join()
        if keep_trying:
            self._send(" ".join([KEEP_TRYING, *keep_trying]))
            abandon(self._process)
            return
        # It holds no instrument, so there is nothing to wait for.
        self._send(DISMISS)
        self._process.kill()
        self._process.wait()
        close_pipes(self._process)

    def _beat(self) -> None:
        while not self._leaving.wait(_BEAT_S):
            if self._process.poll() is not None:
                close_pipes(self._process)
                # What ended it, such as a want of memory, may also keep the next from starting.
                with suppress(OSError):
                    self._process = _start()
                    self._send(self._orders)
            self._send(BEAT)

    def _send(self, line: str) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):
            self._process.stdin.write(f"{line}\n".encode())
            self._process.stdin.flush()


def _start() -> "subprocess.Popen[bytes]":
    # It may outlive us, and must not then hold open a pipe whose end our caller waits for.
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    return start_detached(
        "thermiv.daemon.rigs.guardian_process", stderr=None if on_terminal else subprocess.DEVNULL
    )
