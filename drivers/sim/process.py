"""A bench in a process of its own, which outlives a killed runner as real instruments would."""

import json
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from thermiv.drivers.sim.server import BenchServer
from thermiv.drivers.sim.settings import Fault
from thermiv.drivers.sim.workbench import overlaid
from thermiv.errors import InputError, InstrumentError
from thermiv.settings import validate
from thermiv.system import abandon, close_pipes, start_detached

# Once its starter is gone, a bench stays until it has been safe for a while, or at most so long.
_LINGER_SAFE_S, _LINGER_S = 2.0, 60.0


class BenchProcess:
    """`rig` holds the tables of the rig that reaches it, which names the bench's clock."""

    def __init__(self, tables: Mapping[str, Any], folder: Path, start_s: float = 0.0) -> None:
        with tempfile.TemporaryFile() as complaints:
            self._process = start_detached("thermiv.drivers.sim.process", stderr=complaints)
            order = {"tables": {"bench": tables.get("bench", {})}, "start_s": start_s}
            self._send(json.dumps({**order, "folder": str(folder.absolute())}))
            assert self._process.stdout
            answer = json.loads(self._process.stdout.readline() or "{}")
            if "rig" not in answer:
                self.stop()
                complaints.seek(0)
                if "refusal" in answer:
                    raise InputError(answer["refusal"])
                said = complaints.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise InstrumentError(f"The bench did not start ({said}); reinstall thermiv.")
        self.clock_address: str = answer["clock"]
        own = {key: table for key, table in tables.items() if key != "bench"}
        self.rig = overlaid({**answer["rig"], "clock": {"address": self.clock_address}}, own)

    def inject(self, kind: str, **details: Any) -> None:
        """Start a fault, now unless `at_s` is given. The details are those of [[bench.fault]]."""
        validate(Fault, {"kind": kind, **details})
        host, _, port = self.clock_address.partition(":")
        with socket.create_connection((host, int(port)), timeout=10) as line:
            line.sendall(f"fault {json.dumps({'kind': kind, **details})}\n".encode())
            line.recv(64)

    def stop(self) -> None:
        self._send("stop")
        close_pipes(self._process)
        try:
            self._process.wait(10)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def abandon(self) -> None:
        """Leave the bench to end by itself, once something has switched it off."""
        abandon(self._process)

    def _send(self, line: str) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):
            self._process.stdin.write(f"{line}\n".encode())
            self._process.stdin.flush()


def main() -> None:
    order = json.loads(sys.stdin.readline())
    try:
        server = BenchServer(order["tables"], Path(order["folder"]), order["start_s"])
    except InputError as error:
        print(json.dumps({"refusal": str(error)}), flush=True)
        return
    finished = threading.Event()

    def watch_starter() -> None:
        if sys.stdin.readline().strip() != "stop":
            server.awaits_follower = False
            orphaned = busy = time.monotonic()
            while (now := time.monotonic()) < min(busy + _LINGER_SAFE_S, orphaned + _LINGER_S):
                truth = server.world.truth()
                if truth["source_on"] or truth["stage_on"] or server.has_clients:
                    busy = now
                time.sleep(0.1)
        finished.set()

    with server:
        server.awaits_follower = True
        print(json.dumps({"rig": server.rig, "clock": server.clock_address}), flush=True)
        threading.Thread(target=watch_starter, daemon=True).start()
        server.serve(until=finished.is_set)


if __name__ == "__main__":
    main()
