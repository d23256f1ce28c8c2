"""All that differs between Windows and POSIX."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# Ctrl-C, a polite kill, a closed terminal, Ctrl-\ and Windows' Ctrl-Break.
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


def start_detached(module: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Run one of our modules, with pipes, out of reach of signals meant for our process group."""
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    else:
        options["start_new_session"] = True
    # Our arrays are small; a pool of BLAS threads would only cost memory and start-up time.
    environment = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ}
    # -P keeps a stray numpy.py in the user's folder from being imported.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        **options,
    )


def close_pipes(process: "subprocess.Popen[bytes]") -> None:
    for pipe in (process.stdin, process.stdout):
        if pipe is not None:
            with suppress(OSError):
                pipe.close()


@contextmanager
def on_stop_signal(handler: Callable[[str], None]) -> Iterator[None]:
    """Call `handler` with the name of any signal that asks us to end, instead of ending."""
    earlier = {}
    if threading.current_thread() is threading.main_thread():
        for name in _STOP_SIGNALS:
            number = getattr(signal, name, None)
            # Under nohup a hang-up is meant to be ignored.
            if number is None or (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
                continue
            earlier[number] = signal.signal(number, lambda n, _: handler(signal.Signals(n).name))
    try:
        yield
    finally:
        for number, previous in earlier.items():
            signal.signal(number, previous)


def sync_folder(folder: Path) -> None:
    """Make a rename in this folder outlast a power cut. Windows has no such call."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            # Some network file systems refuse it, and their rename is durable as it is.
            with suppress(OSError):
                os.fsync(descriptor)
        finally:
            os.close(descriptor)
