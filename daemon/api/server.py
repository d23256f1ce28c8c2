"""Runs the daemon until it is told to stop."""

import ipaddress
import json
import logging
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import uvicorn
from anyio.to_thread import current_default_thread_limiter

from thermiv.daemon.api.app import make_app
from thermiv.daemon.api.gate import Policy
from thermiv.daemon.service.errors import unusable
from thermiv.daemon.service.files import write_durably
from thermiv.daemon.service.home import Home
from thermiv.daemon.service.logs import logging_to
from thermiv.daemon.service.opening import occupied, token_in
from thermiv.daemon.service.rigs.securing import secure_all
from thermiv.daemon.service.service import Service
from thermiv.daemon.service.settings import ServerSettings, read_settings
from thermiv.errors import InputError
from thermiv.settings import validate
from thermiv.system import on_stop_signal, tell_service_manager

_WATCHDOG_S = 2.0
# More than can be waiting for the helpers.
_THREADS = 120

_log = logging.getLogger(__name__)


def serve(home: Home, options: dict[str, Any], on_ready: Callable[[str, str], None]) -> None:
    """`options` override [server] of daemon.toml. `on_ready` gets our URL and the token."""
    stopped = threading.Event()
    with on_stop_signal(lambda name: stopped.set()), occupied(home):
        has_crashed = home.address_file.exists()
        try:
            _serve(home, options, on_ready, stopped)
        except (InputError, OSError) as error:
            why = str(error) if isinstance(error, InputError) else unusable(error)
            # What the last daemon left on must not wait until somebody has mended this.
            raise InputError(f"{why} {secure_all(home) if has_crashed else ''}".strip()) from None


def _serve(
    home: Home,
    options: dict[str, Any],
    on_ready: Callable[[str, str], None],
    stopped: threading.Event,
) -> None:
    with ExitStack() as stack:
        settings = read_settings(home)
        wanted = validate(ServerSettings, settings.server.model_dump() | options)
        tls = _tls_files(home, wanted)
        listener = stack.enter_context(_listen(wanted))
        policy = _policy(home, wanted, listener)
        url = _url(wanted, listener)
        stack.enter_context(logging_to(home))
        if policy.beyond_loopback and not tls:
            _log.warning(
                "Warning: the daemon listens beyond loopback without TLS, so anybody on the way "
                "can read its token and switch heaters on; give --tls-cert and --tls-key."
            )
        service = stack.enter_context(Service(home, settings))
        address = {"url": url, "certificate": tls.get("ssl_certfile")}
        write_durably(home.address_file, json.dumps(address).encode())
        stack.callback(home.address_file.unlink, missing_ok=True)
        config = uvicorn.Config(
            make_app(service, policy),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            # Longer than clients keep one, so that no request meets a connection as it closes.
            timeout_keep_alive=30,
            timeout_graceful_shutdown=2,
            **tls,
        )
        _log.info("The daemon of %s listens at %s", home.folder, url)
        on_ready(url, policy.token)
        _Server(config, service, stopped).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, service: Service, stopped: threading.Event) -> None:
        super().__init__(config)
        self._service, self._stopped = service, stopped
        self._vouched_at = time.monotonic()

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Ours stay, since uvicorn's would end the process before the rigs are off."""
        yield

    async def main_loop(self) -> None:
        current_default_thread_limiter().total_tokens = _THREADS
        tell_service_manager("READY=1")
        await super().main_loop()
        tell_service_manager("STOPPING=1")
        _log.info("The daemon is stopping.")
        self._service.begin_stopping()

    async def on_tick(self, counter: int) -> bool:
        # From the web server's own loop, so that a hung server is noticed too.
        if time.monotonic() - self._vouched_at > _WATCHDOG_S and not self._service.problems():
            self._vouched_at = time.monotonic()
            tell_service_manager("WATCHDOG=1")
        return await super().on_tick(counter) or self._stopped.is_set()


def _listen(wanted: ServerSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in wanted.host else socket.AF_INET
    try:
        listener = socket.create_server((wanted.host, wanted.port), family=family, backlog=1024)
    except (OSError, TypeError, ValueError) as error:
        why = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"The daemon cannot listen on port {wanted.port} of {wanted.host} ({why}); "
            "choose another --port or --host."
        ) from None
    # Connections inherit it. Without it each answer waits 40 ms between its head and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _tls_files(home: Home, wanted: ServerSettings) -> dict[str, Any]:
    if not wanted.tls_cert:
        return {}
    certificate = home.folder / Path(wanted.tls_cert).expanduser()
    key = home.folder / Path(wanted.tls_key).expanduser() if wanted.tls_key else None
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise InputError(
            f"The TLS certificate {certificate} or its key cannot be used ({error.strerror}); "
            "give a matching pair in PEM, with no passphrase."
        ) from None
    return {"ssl_certfile": str(certificate), "ssl_keyfile": key}


def _policy(home: Home, wanted: ServerSettings, listener: socket.socket) -> Policy:
    beyond = not ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    computer = socket.gethostname()
    hosts = [*wanted.allowed_hosts, wanted.host, *[computer, f"{computer}.local"] * beyond]
    tokens = token_in(home.token_file), token_in(home.read_token_file)
    return Policy(*tokens, frozenset(host.lower() for host in hosts), beyond)


def _url(wanted: ServerSettings, listener: socket.socket) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(wanted.host, wanted.host)
    host = f"[{host}]" if ":" in host else host
    return f"{'https' if wanted.tls_cert else 'http'}://{host}:{listener.getsockname()[1]}"
