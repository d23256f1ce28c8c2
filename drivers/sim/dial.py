"""Shows the bench's time in shared memory. Asking for it would take half of all the messages."""

import mmap
import struct
import tempfile
from contextlib import suppress
from pathlib import Path


class Dial:
    def __init__(self) -> None:
        with tempfile.NamedTemporaryFile(prefix="thermiv-clock-", delete=False) as file:
            file.write(bytes(8))
            file.flush()
            self._memory = mmap.mmap(file.fileno(), 8)
        self.path = Path(file.name)

    def show(self, time_s: float) -> None:
        # In one piece: pack_into would clear the bytes first, and a reader could see that.
        self._memory[:] = struct.pack("d", time_s)

    def close(self) -> None:
        self._memory.close()
        with suppress(OSError):
            self.path.unlink()
