"""How a client finds a daemon, and turns what goes wrong on the way into a sentence."""

import json
import os
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx

from thermiv.daemon.service.home import Home
from thermiv.errors import InputError, ThermivError


class Unreachable(ThermivError):
    """No daemon answers."""


class ApiError(InputError):
    """The daemon refused. `status` is HTTP's, and `key` names what is to blame, if anything is."""

    def __init__(self, sentence: str, status: int, key: str | None = None) -> None:
        super().__init__(sentence)
        self.status, self.key = status, key


class Connection:
    def __init__(
        self,
        url: str | None,
        token: str | None,
        home: str | Path | None,
        ca_file: str | Path | None,
    ) -> None:
        self._home, self._names_home = Home(home), bool(home)
        self._url = url or (None if home else os.environ.get("THERMIV_URL"))
        # The environment's token goes with a URL, and may be another daemon's than this home's.
        self._token = token or (None if home and not url else os.environ.get("THERMIV_TOKEN"))
        self._ca_file = ca_file or os.environ.get("THERMIV_CA_FILE")
        self._http: httpx.Client | None = None

    @contextmanager
    def stream(self, method: str, path: str, **options: Any) -> Iterator[httpx.Response]:
        self._http = http = self._http or self._open()
        try:
            with http.stream(method, f"/api/v1{path}", **options) as response:
                if not response.is_success:
                    raise _refusal(response)
                yield response
        except httpx.TransportError as error:
            # The next daemon of this home may listen on another port.
            self.close()
            raise Unreachable(
                f"No daemon answers at {http.base_url} ({error or type(error).__name__}); "
                "start it with `thermiv serve`, or check --home or --url."
            ) from None

    def close(self) -> None:
        http, self._http = self._http, None
        if http:
            http.close()

    def _open(self) -> httpx.Client:
        local: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            local = json.loads(self._home.address_file.read_bytes())
        url = (self._url or local.get("url", "")).rstrip("/")
        if not url:
            raise Unreachable(
                f"No daemon is running in {self._home.folder}; start one with `thermiv serve`, "
                "or name another with --home or --url."
            )
        # A home's token goes to no other daemon, unless both were named.
        numeric = url.replace("//localhost:", "//127.0.0.1:")
        is_local = self._names_home or numeric == local.get("url")
        token = self._token or (self._token_of_home() if is_local else "")
        if not (token and token.isascii() and token.isprintable()):
            raise InputError(f"{url} needs a token; set THERMIV_TOKEN, or give its --home too.")
        try:
            if httpx.URL(url).scheme not in ("http", "https") or not httpx.URL(url).host:
                raise ValueError
            return httpx.Client(
                base_url=url,
                headers={"Authorization": f"Bearer {token.strip()}"},
                verify=self._trust(url, local.get("certificate") if is_local else None),
                timeout=httpx.Timeout(330, connect=10),
                # A proxy of the environment would be sent the token.
                trust_env=False,
            )
        except (ValueError, httpx.InvalidURL):
            raise InputError(f"{url!r} is no URL; write it as http://localhost:8417.") from None

    def _token_of_home(self) -> str:
        try:
            return self._home.token_file.read_text(encoding="utf-8-sig", errors="replace").strip()
        except OSError as error:
            raise InputError(
                f"{self._home.token_file} cannot be read ({error.strerror}); ask as the user who "
                "runs the daemon, or set THERMIV_TOKEN."
            ) from None

    def _trust(self, url: str, own_certificate: str | None) -> ssl.SSLContext:
        if url.startswith("http:"):
            # Never used, and loading the system's certificates takes longer than the request.
            return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        trusted = self._ca_file or own_certificate
        try:
            context = ssl.create_default_context(cafile=trusted)
        except OSError as error:
            raise ThermivError(f"{trusted} cannot be used ({error}); name a PEM file.") from None
        if own_certificate and not self._ca_file:
            # That very certificate, whatever names it has and whoever signed it.
            context.check_hostname = False
            context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        return context


def _refusal(response: httpx.Response) -> ApiError:
    response.read()
    with suppress(ValueError, KeyError, TypeError):
        problem = response.json()
        return ApiError(problem["error"], response.status_code, problem["key"])
    sentence = f"{response.url} answered with status {response.status_code}; check the URL."
    return ApiError(sentence, response.status_code)
