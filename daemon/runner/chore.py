"""Work that a disk or a terminal may block, kept away from the thread that switches off."""

import threading
from collections.abc import Callable
from types import TracebackType
from typing import Self

LOOK_S = 0.05


class Chore:
    """Repeats `work` in a thread of its own, and once more on leaving. `fail` takes its errors."""

    def __init__(
        self, name: str, work: Callable[[], None], fail: Callable[[BaseException], None]
    ) -> None:
        self._work, self._fail = work, fail
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._repeat, name=name, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        self._leaving.set()
        self._thread.join()

    def _repeat(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._leaving.wait(LOOK_S)
            try:
                self._work()
            except Exception as error:
                self._fail(error)
