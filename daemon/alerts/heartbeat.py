"""Tells an outside monitor that we are alive. With urllib, which unlike httpx logs no URL."""

import base64
import urllib.request
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit

_TIMEOUT_S = 10.0


def beat(url: str) -> str | None:
    """GET the URL. Returns what went wrong, in words that never hold any part of it."""
    try:
        parts = urlsplit(url)
        login, _, host = parts.netloc.rpartition("@")
        request = urllib.request.Request(parts._replace(netloc=host).geturl())
        request.add_header("User-Agent", "thermiv")
        if login:
            encoded = base64.b64encode(unquote(login).encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {encoded}")
        with urllib.request.urlopen(request, timeout=_TIMEOUT_S):
            return None
    except HTTPError as error:
        error.close()
        return f"answers with status {error.code}; check the address"
    except Exception as error:
        cause = type(getattr(error, "reason", error)).__name__
        return f"cannot be reached ({cause}); check the address and the network"
