"""What every request must pass before any route sees it: Host, Origin, token and size."""

import ipaddress
import secrets
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_BYTES = 1_000_000

_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "no-referrer",
}
# Nothing that the API gives may run as a page of ours, or rest in a cache.
_API_HEADERS = {"Content-Security-Policy": "sandbox", "Cache-Control": "no-store"}


@dataclass(frozen=True, repr=False)
class Policy:
    """`hosts` are the names by which we may be called, besides localhost and its addresses."""

    token: str
    read_token: str
    hosts: frozenset[str] = frozenset()
    beyond_loopback: bool = False

    def knows(self, host: str) -> bool:
        """A web page can point a name of its own at us, but it cannot do so with an address."""
        with suppress(ValueError):
            if ipaddress.ip_address(host).is_loopback or self.beyond_loopback:
                return True
        return host == "localhost" or host in self.hosts


class _Stop(Exception):
    def __init__(self, status: int, sentence: str) -> None:
        challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else None
        self.response = JSONResponse({"error": sentence, "key": None}, status, challenge)


class Gate:
    def __init__(self, app: ASGIApp, policy: Policy) -> None:
        self._app, self._policy = app, policy

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        headers, is_api = Headers(scope=scope), scope["path"].startswith("/api")

        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in (_HEADERS | (_API_HEADERS if is_api else {})).items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        try:
            self._check_caller(headers, scope["scheme"])
            if is_api:
                scope["read_only"] = self._is_read_only(headers)
                if scope["read_only"] and scope["method"] not in ("GET", "HEAD"):
                    raise _Stop(403, "This token may only read; use the one in the file `token`.")
                receive = await _within_limit(headers, receive)
        except _Stop as stop:
            await stop.response(scope, receive, send_marked)
        else:
            await self._app(scope, receive, send_marked)

    def _check_caller(self, headers: Headers, scheme: str) -> None:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not self._policy.knows(_name_in(host)):
            raise _Stop(
                400, "The daemon is not known by that Host; add it to allowed_hosts in daemon.toml."
            )
        # Behind a proxy that adds TLS, the page's own origin is https while we speak http.
        if origin is not None and origin.lower() not in (f"{scheme}://{host}", f"https://{host}"):
            raise _Stop(403, "Pages of another origin may not call the daemon; use its own page.")

    def _is_read_only(self, headers: Headers) -> bool:
        kind, _, given = headers.get("authorization", "").partition(" ")
        for token, read_only in ((self._policy.read_token, True), (self._policy.token, False)):
            is_same = secrets.compare_digest(given.strip().encode(), token.encode())
            if is_same and kind.lower() == "bearer":
                return read_only
        raise _Stop(
            401,
            "The token is missing or wrong; send `Authorization: Bearer TOKEN`, with the one in "
            "the file `token` of the daemon's home.",
        )


def _name_in(host: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(f"//{host}")
        if parts.netloc == host and "@" not in host and parts.port != 0:
            return parts.hostname or ""
    return ""


async def _within_limit(headers: Headers, receive: Receive) -> Receive:
    """Reads the body now, since one that comes in chunks does not state its length."""
    too_large = _Stop(413, f"The request is over {MAX_BODY_BYTES:,} bytes; send less.")
    if int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body, more = bytearray(), True
    while more:
        message = await receive()
        if message["type"] != "http.request":
            raise _Stop(400, "The request was cut short; send it again.")
        body += message.get("body", b"")
        more = message.get("more_body", False)
        if len(body) > MAX_BODY_BYTES:
            raise too_large
    waiting: list[Message] = [{"type": "http.request", "body": bytes(body)}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay
