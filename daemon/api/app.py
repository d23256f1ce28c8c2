"""The web application."""

import json
import socket
import sqlite3
from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import PlainTextResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from thermiv.daemon.api.gate import Gate, Policy
from thermiv.daemon.api.routes import campaigns, devices, events, jobs, rigs, runs, schedules
from thermiv.daemon.page import add_page
from thermiv.daemon.service.errors import unusable
from thermiv.daemon.service.service import Service
from thermiv.daemon.service.shapes.common import Access, Health, Problem
from thermiv.errors import InputError

_REFUSALS = {
    400: "The Host is unknown, or the body is not JSON.",
    401: "The token is missing or wrong.",
    403: "The token may only read, or the Origin is foreign.",
    404: "There is no such thing.",
    409: "It cannot be done in the present state.",
    413: "The request is too large.",
    422: "Something given cannot be used.",
    429: "A limit on counts is reached.",
}


def make_app(service: Service, policy: Policy) -> FastAPI:
    installed = version("thermiv")
    # FastAPI's own pages of documentation load their scripts from the internet.
    app = FastAPI(
        title="thermiv",
        version=installed,
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.add_middleware(Gate, policy=policy)
    for kind in (InputError, RequestValidationError, HTTPException, OSError, sqlite3.Error):
        app.add_exception_handler(kind, _explain)

    # The gate checks the token. This only tells OpenAPI of it.
    api = APIRouter(
        prefix="/api/v1",
        dependencies=[Depends(HTTPBearer(auto_error=False))],
        responses={code: {"model": Problem, "description": why} for code, why in _REFUSALS.items()},
    )

    @api.get("/access", tags=["daemon"])
    async def get_access(request: Request) -> Access:
        """What this token may do."""
        read_only = request.scope["read_only"]
        return Access(read_only=read_only, version=installed, computer=socket.gethostname())

    for module in (rigs, jobs, campaigns, schedules, runs, devices, events):
        api.include_router(module.router)
    app.include_router(api)
    add_page(app)

    @app.get("/healthz", tags=["daemon"], responses={503: {"model": Health}})
    async def get_health(response: Response) -> Health:
        problems = service.problems()
        response.status_code = 503 if problems else 200
        return Health(status="failing" if problems else "ok", problems=problems)

    @app.get("/metrics", tags=["daemon"], response_class=PlainTextResponse)
    def get_metrics() -> Response:
        from thermiv.daemon.api.metrics import metrics_of

        return Response(metrics_of(service), media_type="text/plain; version=0.0.4")

    return app


async def _explain(request: Request, error: Exception) -> Response:
    key, headers = getattr(error, "key", None), getattr(error, "headers", None)
    if isinstance(error, InputError):
        status, sentence = getattr(error, "status", 422), str(error)
    elif isinstance(error, RequestValidationError):
        first = error.errors()[0]
        key = ".".join(step for step in first["loc"][1:] if isinstance(step, str))[:100] or None
        subject = f"'{key}'" if key else "The body"
        status, sentence = 422, f"{subject} cannot be used ({first['msg']}); see /openapi.json."
    elif isinstance(error, HTTPException):
        status, sentence = error.status_code, f"{error.detail}; see /openapi.json."
    else:
        status, sentence = 507, unusable(error)
    # What a client sent may hold half of a surrogate pair, which only an escape can carry.
    body = json.dumps({"error": sentence, "key": key})
    return Response(body, status, headers, "application/json")
