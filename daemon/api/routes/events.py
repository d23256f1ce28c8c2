"""What happens, as it happens."""

import asyncio
import time
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Header, Query
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from thermiv.daemon.api.routes.common import Daemon
from thermiv.daemon.service.errors import TooMany
from thermiv.daemon.service.shapes.common import Events
from thermiv.daemon.service.shared import Shared

router = APIRouter(tags=["events"])

_LOOK_S, _PING_S = 0.25, 5.0
_MOST_STREAMS = 100


class _CountedStream(StreamingResponse):
    open = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        _CountedStream.open += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            _CountedStream.open -= 1


@router.get("/events", response_model=Events)
async def get_events(
    daemon: Daemon,
    after: Annotated[int | None, Query(description="The last `id` that you have seen.")] = None,
    last_event_id: Annotated[int | None, Header()] = None,
    accept: Annotated[str, Header(include_in_schema=False)] = "",
) -> Events | StreamingResponse:
    """The events since `after`. With `Accept: text/event-stream`, they go on as server-sent events.

    A stream begins with `hello`, or with `gap` if events were lost, and has a `ping` every 5 s.
    """
    seen = after if last_event_id is None else last_event_id
    if "text/event-stream" not in accept:
        return daemon.shared.events.after(seen)
    if _CountedStream.open >= _MOST_STREAMS:
        raise TooMany(f"{_MOST_STREAMS} event streams are open; close one, or poll.")
    return _CountedStream(_stream(daemon.shared, seen), media_type="text/event-stream")


async def _stream(shared: Shared, seen: int | None) -> AsyncIterator[str]:
    news = shared.events.after(seen)
    if not news.gap:
        yield f"id: {news.last_id - len(news.events)}\nevent: hello\ndata: {{}}\n\n"
    pinged_at = time.monotonic()
    while not shared.stopping.is_set():
        if news.gap:
            yield f"id: {news.last_id}\nevent: gap\ndata: {{}}\n\n"
        for event in news.events:
            yield f"id: {event.id}\nevent: {event.kind}\ndata: {event.model_dump_json()}\n\n"
        if time.monotonic() - pinged_at > _PING_S:
            pinged_at = time.monotonic()
            yield "event: ping\ndata: {}\n\n"
        await asyncio.sleep(_LOOK_S)
        news = shared.events.after(news.last_id)
