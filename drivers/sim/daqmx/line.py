"""The bus between a process and the bench's board: a JSON line each way, over loopback."""

import json
import os
import socket
import threading
import uuid
from collections.abc import Mapping
from typing import Any

from nidaqmx.errors import DaqError

_TIMEOUT_S = 1.0


class Line:
    """The board answers at once or not at all, so a thread never waits here for time to pass."""

    def __init__(self, address: str, wiring: Mapping[str, Any]) -> None:
        self._address = address
        self._hello = {"pid": os.getpid(), "client": uuid.uuid4().hex, "wiring": wiring}
        self._socket: socket.socket | None = None
        self._lock = threading.Lock()

    def ask(self, request: Mapping[str, Any]) -> dict[str, Any]:
        with self._lock:
            try:
                return self._exchange(request)
            except TimeoutError:
                self.close()
                if request["do"] == "read":
                    raise DaqError("The samples asked for have not arrived.", -200284) from None
                raise DaqError("The operation timed out.", -200474) from None
            except OSError:
                self.close()
                raise DaqError("The device cannot be accessed.", -201003) from None
            except BaseException:
                # The reply would be taken for that of the next request.
                self.close()
                raise

    def tell(self, request: Mapping[str, Any]) -> None:
        """Needs no reply, nor a connection: the board drops what a lost one had reserved."""
        with self._lock:
            try:
                if self._socket:
                    self._socket.sendall(f"{json.dumps(request)}\n".encode())
            except OSError:
                self.close()

    def close(self) -> None:
        peer, self._socket = self._socket, None
        if peer:
            peer.close()

    def _exchange(self, request: Mapping[str, Any]) -> dict[str, Any]:
        if (peer := self._socket) is None:
            host, _, port = self._address.rpartition(":")
            peer = self._socket = socket.create_connection((host, int(port)), _TIMEOUT_S)
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            request = {**request, "hello": self._hello}
        peer.sendall(f"{json.dumps(request)}\n".encode())
        reply = b""
        while not reply.endswith(b"\n"):
            received = peer.recv(1 << 16)
            if not received:
                raise ConnectionResetError
            reply += received
        answer: dict[str, Any] = json.loads(reply)
        return answer
