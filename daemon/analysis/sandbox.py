"""Calls into the plugin process, and replaces it when a plugin hangs, swells or crashes."""

import pickle
import queue
import subprocess
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

from thermiv.result import Result
from thermiv.system import close_pipes, start_detached

_LOOK_S = 0.05

_Replies = queue.SimpleQueue[tuple[Result | None, str | None] | None]


class PluginError(Exception):
    """The plugin raised. Its message is a whole sentence."""


class PluginLost(Exception):
    """The plugin took its process with it. Its message follows the plugin's name."""


class PluginTimeout(PluginLost):
    pass


class Sandbox:
    def __init__(self, max_memory_MB: float) -> None:
        self._max_memory_MB = max_memory_MB
        self._closed = False
        self._start()

    def call(self, request: str, *arguments: Any, timeout_s: float) -> Result | None:
        """Make a request of `worker.Worker`."""
        if self._process.returncode is not None and not self._closed:
            self._start()
        assert self._process.stdin
        with suppress(OSError, ValueError):
            pickle.dump((request, arguments), self._process.stdin)
            self._process.stdin.flush()
        try:
            result, error = self._await_reply(timeout_s)
        except PluginLost:
            self._end()
            raise
        if error is not None:
            raise PluginError(error)
        return result

    def close(self) -> None:
        self._closed = True
        self._end()

    def _await_reply(self, timeout_s: float) -> tuple[Result | None, str | None]:
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline:
            with suppress(queue.Empty):
                if reply := self._replies.get(timeout=_LOOK_S):
                    return reply
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(1)
                raise PluginLost(f"crashed, with exit status {self._process.returncode}")
            if self._memory_MB() > self._max_memory_MB:
                raise PluginLost(
                    f"was stopped at its limit max_memory_MB = {self._max_memory_MB:g}"
                )
        raise PluginTimeout(f"was stopped at its time limit timeout_s = {timeout_s:g}")

    def _family(self) -> list[psutil.Process]:
        """The worker and whatever it started. On Windows a venv's python is only a launcher."""
        with suppress(psutil.Error):
            if self._process.poll() is None:
                worker = psutil.Process(self._process.pid)
                return [worker, *worker.children(recursive=True)]
        return []

    def _memory_MB(self) -> float:
        with suppress(psutil.Error):
            return sum(member.memory_info().rss for member in self._family()) / 1e6
        return 0.0

    def _start(self) -> None:
        self._process = process = start_detached("thermiv.daemon.analysis.worker")
        self._replies = replies = _Replies()

        def listen() -> None:
            assert process.stdout
            with suppress(Exception):
                while True:
                    replies.put(pickle.load(process.stdout))
            replies.put(None)
            close_pipes(process)

        threading.Thread(target=listen, name="plugin replies", daemon=True).start()

    def _end(self) -> None:
        for member in self._family():
            with suppress(psutil.Error):
                member.kill()
        self._process.wait()
