"""The limit on how fast an organisation may call."""

import math
import time
from collections.abc import Callable

from service.http.problems import past_limit


class RateLimit:
    """A token bucket for each organisation, holding one minute's requests. Used only from the event loop."""

    def __init__(self, per_minute: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_minute = per_minute
        self._clock = clock
        self._buckets: dict[str, tuple[float, float]] = {}

    def spend(self, organisation: str) -> None:
        now, per_second = self._clock(), self._per_minute / 60
        tokens, counted_at = self._buckets.get(organisation, (self._per_minute, now))
        tokens = min(self._per_minute, tokens + (now - counted_at) * per_second)
        if tokens < 1:
            cause = f"Your organisation is past the limit max_requests_per_minute of {self._per_minute:,}."
            fix = "Wait as long as Retry-After says, and poll with `Prefer: wait=30`."
            raise past_limit(
                429, "max_requests_per_minute", "request", cause, fix, math.ceil((1 - tokens) / per_second)
            )
        self._buckets[organisation] = (tokens - 1, now)
