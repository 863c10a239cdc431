"""`Prefer: wait=N` (RFC 7240): how long the caller would like a request held for its job or batch to end."""

import re
from typing import Annotated

from fastapi import Depends, Header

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


async def _seconds(settings: Config, prefer: _Prefer = "") -> float:
    # Other preferences, and ones that cannot be read, are ignored, as the RFC asks.
    asked = _WAIT.search(prefer)
    return min(float(asked[1]), settings.max_wait_seconds) if asked else 0


WaitSeconds = Annotated[float, Depends(_seconds)]
"""For `dispatcher.until_ended`; 0 if the caller asked for no wait."""
