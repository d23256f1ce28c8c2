"""The process in which plugins run, so that nothing they do can harm the run."""

import os
import pickle
import queue
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from thermiv import extraction, registry
from thermiv.curve import Curve, count_temperatures
from thermiv.errors import describe
from thermiv.result import Result


class Worker:
    """Each public method is a request that the runner can make."""

    def __init__(self) -> None:
        self._sweeps: dict[int, Curve] = {}

    def check(self, method: str, options: dict[str, Any], values: Iterable[str] = ()) -> None:
        plugin = registry.load(extraction.group_of(method), method)
        extraction.check_options(method, plugin, options)
        extraction.check_values(method, plugin, values)

    def keep(self, number: int, curve: Curve) -> None:
        self._sweeps[number] = curve

    def sweep(self, method: str, options: dict[str, Any], curve: Curve) -> Result:
        # A pickle comes back with writable arrays; a copy has them read-only again.
        return extraction.extract(method, curve.replace(), **options)

    def run(
        self, method: str, options: dict[str, Any], path: Path, numbers: list[int]
    ) -> Result | None:
        """None while the plugin has too few temperatures."""
        if not self._sweeps.keys() >= set(numbers):
            # We have replaced a worker that crashed, or the run was resumed.
            from thermiv.runfile import open_run

            self._sweeps = open_run(path).sweeps
        curves = [self._sweeps[number] for number in numbers if number in self._sweeps]
        if count_temperatures(curves) < extraction.min_temperatures(method):
            return None
        return extraction.extract(method, curves, **options)


def main() -> None:
    # The pipes are moved aside, so that a plugin's print() or input() cannot garble them.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[tuple[str, tuple[Any, ...]]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(incoming))
        finally:
            # The runner is gone, and a hung plugin must not outlive it.
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    worker = Worker()
    reply: tuple[Result | None, str | None]
    while True:
        name, arguments = requests.get()
        try:
            answer = getattr(worker, name)(*arguments)
            # A subclass would make the runner import the plugin's module.
            reply = (Result(**_fields(answer)) if answer is not None else None, None)
        except BaseException as error:
            reply = (None, describe(error))
        sys.stdout.flush()
        pickle.dump(reply, outgoing)
        outgoing.flush()


def _fields(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in Result.__dataclass_fields__}


if __name__ == "__main__":
    main()
