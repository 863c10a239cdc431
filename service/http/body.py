"""Request bodies, read under a limit and only after the caller has been let in."""

from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool
from starlette.types import Message

from service.http import strict_json
from service.http.dependencies import Config
from service.http.problems import past_limit
from service.settings import Settings

# Below this many bytes, parsing takes less time than handing it to a thread.
_WORTH_A_THREAD = 2_000


def limited(request: Request, settings: Settings, limit: str) -> Request:
    """The request, with a body that raises a 413 as soon as it is known to be past the named limit."""
    allowed: int = getattr(settings, limit)
    cause = f"The body is past the limit {limit} of {allowed:,}."
    too_large = past_limit(413, limit, "body", cause, "Send less at once.")
    if int(request.headers.get("content-length", 0)) > allowed:
        raise too_large
    received = 0

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > allowed:
            raise too_large
        return message

    return Request(request.scope, receive)


async def _read_json(request: Request, settings: Config) -> Any:
    text = await limited(request, settings, "max_body_bytes").body()
    if len(text) < _WORTH_A_THREAD:
        return strict_json.parse(text, settings)
    return await run_in_threadpool(strict_json.parse, text, settings)


JsonBody = Annotated[Any, Depends(_read_json)]
"""The body as plain JSON values, whatever its Content-Type says, since `curl -d` calls everything a form."""
