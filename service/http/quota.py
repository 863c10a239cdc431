"""The storage quota. It guards every route that can add to what an organisation stores, before the body is read."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from models.errors import InvalidRequest, Problem
from service.http.dependencies import Organisation
from service.http.idempotency import read_key
from store import idempotency, organisations, usage
from store.database import Database

# Measuring reads all of an organisation's rows, so it may take only this share of the time.
_SHARE_OF_TIME = 0.05


@dataclass
class _Tally:
    stored: int = 0
    good_until: float = float("-inf")
    lock: threading.Lock = field(default_factory=threading.Lock)


class Quota:
    """Between two measurements, it adds the bodies that this gateway has let in."""

    def __init__(self, database: Database, default: int | None, clock: Callable[[], float] = time.monotonic) -> None:
        self._database = database
        self._default = default
        self._clock = clock
        self._tallies: dict[str, _Tally] = defaultdict(_Tally)

    def limit(self, organisation: str) -> int | None:
        return organisations.quota(self._database, organisation) or self._default

    def stored(self, organisation: str) -> int:
        tally = self._tallies[organisation]
        with tally.lock:
            if (started := self._clock()) >= tally.good_until:
                tally.stored = usage.stored_bytes(self._database, organisation)
                tally.good_until = started + (self._clock() - started) / _SHARE_OF_TIME
            return tally.stored

    def measure_again(self, organisation: str) -> None:
        self._tallies[organisation].good_until = float("-inf")

    def admit(self, organisation: str, incoming: int, key: str | None = None) -> None:
        """Raises `InvalidRequest`. A known idempotency `key` passes, since its request stores nothing new."""
        if (limit := self.limit(organisation)) is None:
            return
        stored = self.stored(organisation)
        if stored + incoming <= limit:
            self._tallies[organisation].stored += incoming
        elif not (key and idempotency.is_known(self._database, organisation, key)):
            cause = (
                f"Your organisation stores {stored:,} bytes, and this request has {incoming:,}. "
                f"That is past the limit max_stored_bytes of {limit:,}."
            )
            fix = "Delete what you no longer need. An operator can raise it with `epikal organisations quota`."
            raise InvalidRequest(Problem("request", cause, fix, "max_stored_bytes"))


async def keep_to_quota(request: Request, organisation: Organisation) -> None:
    quota: Quota = request.app.state.quota
    route = request.scope["route"]
    if request.method == "DELETE":
        quota.measure_again(organisation)
    elif request.method == "POST" and not route.path.endswith("/cancel"):
        # A route that ignores the header must not be let past by it.
        is_replayable = any(each.call is read_key for each in route.dependant.dependencies)
        key = request.headers.get("idempotency-key") if is_replayable else None
        await run_in_threadpool(quota.admit, organisation, int(request.headers.get("content-length", 0)), key)
