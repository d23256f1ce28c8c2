"""Takes a home for one daemon, and sets it up on its first start."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from thermiv.config import example
from thermiv.daemon.service.home import Home
from thermiv.errors import InputError
from thermiv.system import keep_private

_SHORTEST_TOKEN = 16


@contextmanager
def occupied(home: Home) -> Iterator[None]:
    """The system lets go of the lock when this process dies."""
    lock = FileLock(home.state / "daemon.lock")
    try:
        home.folder.mkdir(parents=True, exist_ok=True)
        home.state.mkdir(mode=0o700, exist_ok=True)
        lock.acquire(timeout=1)
        _furnish(home)
    except Timeout:
        raise InputError(
            f"A daemon is already running in {home.folder}; use that one, or choose another --home."
        ) from None
    except OSError as error:
        lock.release()
        raise InputError(
            f"{error.filename or home.folder} cannot be written ({error.strerror}); "
            "choose another --home."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _furnish(home: Home) -> None:
    # Only a home with no rigs/ is new: what its owner has deleted stays deleted.
    is_new = not home.rigs.exists()
    for folder in (home.rigs, home.campaigns, home.schedules, home.runs, home.logs):
        folder.mkdir(exist_ok=True)
    home.cache.mkdir(mode=0o700, exist_ok=True)
    starters = {
        home.rigs / "bench.toml": "benches/bench.toml",
        home.campaigns / "band-gap.toml": "campaigns/band-gap.toml",
        home.settings_file: "service/daemon.toml",
    }
    for path, source in starters.items():
        if is_new and not path.exists():
            path.write_bytes(example(source).read_bytes())
            if path == home.settings_file:
                # The alerts' URLs will go there.
                keep_private(path)


def token_in(path: Path) -> str:
    """The token that the file holds, or a new one."""
    try:
        os.close(os.open(path, os.O_CREAT | os.O_RDONLY, 0o600))
        keep_private(path)
        token = path.read_text(encoding="utf-8-sig", errors="replace").strip()
        if not token:
            token = secrets.token_hex(32)
            path.write_text(f"{token}\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be used ({error.strerror}); delete it.") from None
    if len(token) < _SHORTEST_TOKEN or not all("!" <= letter <= "~" for letter in token):
        raise InputError(
            f"{path} must hold one word of at least {_SHORTEST_TOKEN} ASCII characters; "
            "delete it to get a new token."
        )
    return token
