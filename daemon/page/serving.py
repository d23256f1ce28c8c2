"""Serves the page's files, and plotly's JavaScript from where pip put it."""

import re
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import FileResponse, HTMLResponse, PlainTextResponse, Response

_STATIC = Path(__file__).with_name("static")
# Not from `mimetypes`: a Windows registry may call .js plain text, which no browser then runs.
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
# plotly adds an empty <style>, and fills it rule by rule. This is the hash of no text at all.
_EMPTY = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY}; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-cache",
}


def add_page(app: FastAPI) -> None:
    """Adds "/" and "/page/...", which need no token."""
    app.add_route("/", _send_index, include_in_schema=False)
    app.add_route("/page/{name:path}", _send_file, include_in_schema=False)


def _send_index(request: Request) -> Response:
    text = (_STATIC / "index.html").read_text(encoding="utf-8")
    return HTMLResponse(text.replace("<!-- stand-ins -->", _stand_ins()), headers=_HEADERS)


def _send_file(request: Request) -> Response:
    path = _files().get(request.path_params["name"])
    if path is None or not path.is_file():
        return PlainTextResponse("The page has no such file.", 404)
    found = path.stat()
    headers = {**_HEADERS, "ETag": f'"{found.st_mtime_ns}-{found.st_size}"'}
    if request.headers.get("If-None-Match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return FileResponse(path, headers=headers, media_type=_TYPES[path.suffix])


@cache
def _files() -> dict[str, Path]:
    """A request only picks from these, so it cannot name any other path."""
    own = (path for path in _STATIC.rglob("*") if path.suffix in _TYPES)
    files = {path.relative_to(_STATIC).as_posix(): path for path in own}
    # Found, not imported: the daemon would carry its memory for months.
    plotly = find_spec("plotly")
    if plotly and plotly.origin:
        files["plotly.js"] = Path(plotly.origin).parent / "package_data" / "plotly.min.js"
    return files


@cache
def _stand_ins() -> str:
    """plotly inlines a stylesheet for maps, which our policy forbids, unless its id is taken.

    That id changes from release to release.
    """
    with suppress(KeyError, OSError):
        ids = re.findall(rb'getElementById\("([0-9a-f]{64})"\)', _files()["plotly.js"].read_bytes())
        return "".join(f'<template id="{found.decode()}"></template>' for found in ids)
    return ""
