"""`Idempotency-Key`: a submission that is sent again returns the first one."""

from typing import Annotated

from fastapi import Depends, Header, Request
from starlette.concurrency import run_in_threadpool

from service.http.body import JsonBody
from store.idempotency import Idempotency

REPLAYED = {"Idempotent-Replayed": "true"}
"""Headers for the answer to a replay."""

_Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text of yours that names this submission. Sent again with the same body, it returns the "
        "first submission; with another body it is refused. It lasts until that submission is deleted.",
    ),
]


async def read_key(request: Request, body: JsonBody, key: _Key = None) -> Idempotency | None:
    return None if key is None else await run_in_threadpool(Idempotency.of, key, request.scope["route"].path, body)


IdempotencyKey = Annotated[Idempotency | None, Depends(read_key)]
