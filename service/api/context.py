"""What the routes are given."""

from typing import Annotated

from fastapi import Depends, Request

from ..live.service import Service


async def _service(request: Request) -> Service:
    return request.app.state.service


Live = Annotated[Service, Depends(_service)]
