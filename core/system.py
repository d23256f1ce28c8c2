"""All that differs between Windows and POSIX."""

import os
import shutil
import signal
import socket
import struct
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


def abandon(process: "subprocess.Popen[bytes]") -> None:
    """Let a child go on without us."""
    close_pipes(process)
    threading.Thread(target=process.wait, name="reaper", daemon=True).start()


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


def sync_file(descriptor: int) -> None:
    """Make what was written outlast a power cut."""
    os.fsync(descriptor)
    if sys.platform == "darwin":
        import fcntl

        # There fsync stops at the drive's cache. Network file systems refuse this.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def is_locked(path: Path) -> bool | None:
    """Whether a `FileLock` is held, for one who may only read it. None if that cannot be told."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError), path.open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
            return False
    return None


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


def reset_on_close(connection: socket.socket) -> None:
    """With a linger of zero, close() resets the connection, which its peer sees at once."""
    linger = struct.pack("hh" if sys.platform == "win32" else "ii", 1, 0)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


def shared_lock_folder() -> Path:
    """One folder for all users of this computer, since they share its instruments."""
    if chosen := os.environ.get("THERMIV_LOCK_DIR"):
        folder = Path(chosen)
    elif sys.platform == "win32":
        folder = Path(os.environ.get("PROGRAMDATA", "C:/ProgramData"), "thermiv", "locks")
    else:
        folder = Path("/tmp/thermiv-locks")
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):
            folder.chmod(0o777)
    return folder


def keep_private(path: Path) -> None:
    """Let nobody but its owner read a file."""
    if sys.platform == "win32":
        import getpass

        command = ["icacls", str(path), "/inheritance:r", "/grant:r", f"{getpass.getuser()}:F"]
        subprocess.run(command, capture_output=True, check=False)
    else:
        path.chmod(0o600)


def tell_service_manager(message: str) -> None:
    """Send systemd a line such as READY=1, if it started us and asked for them."""
    address = os.environ.get("NOTIFY_SOCKET")
    if sys.platform != "win32" and address:
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.setblocking(False)
            # A leading @ stands for the abstract namespace.
            line.sendto(message.encode(), f"\0{address[1:]}" if address[0] == "@" else address)


@contextmanager
def staying_awake() -> Iterator[None]:
    """Keep the computer from sleeping, where it lets us. The hold ends with our process."""
    if sys.platform == "win32":
        import ctypes

        continuous, system_required = 0x80000000, 0x1
        ctypes.windll.kernel32.SetThreadExecutionState(continuous | system_required)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetThreadExecutionState(continuous)
    else:
        command = ["systemd-inhibit", "--what=sleep:idle", "--who=thermiv", "--why=Measuring"]
        if sys.platform == "darwin":
            command = ["caffeinate", "-i", "-s"]
        if not shutil.which(command[0]):
            yield
            return
        # `cat` holds the lock until our end of its pipe closes. Without a terminal, the command
        # cannot stop to ask for a password.
        holder = subprocess.Popen(
            [*command, "cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        try:
            yield
        finally:
            abandon(holder)
