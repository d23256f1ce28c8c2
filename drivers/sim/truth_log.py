"""The file to which a bench writes its truth, for tests to read."""

import json
import os
from contextlib import suppress
from pathlib import Path

from thermiv.drivers.locks import Claim
from thermiv.settings import BadKey

# The bench of a killed run lingers for a moment, and resuming that run must wait for it.
_WAIT_FOR_EARLIER_BENCH_S = 10.0


class TruthLog:
    """A bench that starts at 0 begins a new log. A later one goes on where the log ends."""

    def __init__(self, path: Path, start_s: float) -> None:
        self._claim = Claim(
            [f"The bench log {path.resolve()}"],
            "a bench",
            wait_s=_WAIT_FOR_EARLIER_BENCH_S if start_s else 1.0,
        )
        self.start_s = max(start_s, _last_time_s(path)) if start_s else 0.0
        try:
            self.file = path.open("a" if start_s else "w", encoding="utf-8")
        except OSError as error:
            self._claim.release()
            complaint = f"cannot be written ({error.strerror}); name another file than {path}."
            raise BadKey("bench.log", complaint) from None

    def close(self) -> None:
        self.file.close()
        self._claim.release()


def _last_time_s(path: Path) -> float:
    with suppress(OSError, ValueError, LookupError), path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 400, 0))
        return float(json.loads(file.read().splitlines()[-1])["t_s"])
    return 0.0
