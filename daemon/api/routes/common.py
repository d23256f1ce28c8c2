"""What the routes share."""

from typing import Annotated

from fastapi import Depends, Path, Query, Request

from thermiv.daemon.service.service import Service
from thermiv.daemon.service.shapes.common import LARGEST_ID


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Daemon = Annotated[Service, Depends(_service)]
Id = Annotated[int, Path(ge=1, le=LARGEST_ID)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Offset = Annotated[int, Query(ge=0, le=LARGEST_ID)]
Text = Annotated[str | None, Query(max_length=200)]
