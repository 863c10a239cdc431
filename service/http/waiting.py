"""`Prefer: wait=N` (RFC 7240): how long the caller would like a request held for its job or batch to end."""

import re
from typing import Annotated

from fastapi import Depends, Header, Request

from service.http.dependencies import Config

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]{1,18}(?:\.[0-9]+)?)', re.IGNORECASE)
_Prefer = Annotated[
    str,
    Header(
        alias="Prefer",
        description="`wait=N` holds the answer until the work ends, for at most N seconds.",
        examples=["wait=30"],
    ),
]


async def _seconds(request: Request, settings: Config, _: _Prefer = "") -> float:
    # As the RFC asks, several headers make one list, in which the first wait counts and the rest is ignored.
    asked = _WAIT.search(",".join(request.headers.getlist("prefer")))
    return min(float(asked[1]), settings.max_wait_seconds) if asked else 0


WaitSeconds = Annotated[float, Depends(_seconds)]
"""For `dispatcher.until_ended`; 0 if the caller asked for no wait."""
