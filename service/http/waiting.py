"""Answers about a job or a batch, which `Prefer: wait=N` (RFC 7240) holds for up to N seconds until it has ended."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar

from fastapi import Depends, Header, Request, Response

from service.http.dependencies import Dispatcher
from service.http.idempotency import REPLAYED
from service.http.problems import not_found
from store import batches, jobs

_Subject = TypeVar("_Subject", jobs.Job, batches.Batch)

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]{1,18}(?:\.[0-9]+)?)', re.IGNORECASE)
_Prefer = Annotated[
    str,
    Header(
        alias="Prefer",
        description="`wait=N` holds the answer until the work ends, for at most N seconds.",
        examples=["wait=30"],
    ),
]


@dataclass(frozen=True)
class _Waiter:
    seconds: float
    response: Response
    dispatcher: Dispatcher

    async def follow(self, subject: _Subject, read: Callable[[], _Subject | None]) -> _Subject:
        """As it stands after the wait, if one was asked for. `read` gets it again."""
        if self.seconds and not subject.has_ended:
            if (later := await self.dispatcher.until_ended(subject.id, read, self.seconds)) is None:
                raise not_found("job" if isinstance(subject, jobs.Job) else "batch")
            subject = later
        if not subject.has_ended:
            self.response.headers["Retry-After"] = "1"
        return subject

    async def follow_submitted(self, subject: _Subject, read: Callable[[], _Subject | None], is_new: bool) -> _Subject:
        """The same in answer to a submission, which may be a replay. It is a 200 if the work ended in time."""
        route = "jobs" if isinstance(subject, jobs.Job) else "batches"
        self.response.headers.update({"Location": f"/v1/{route}/{subject.id}", **({} if is_new else REPLAYED)})
        subject = await self.follow(subject, read)
        if self.seconds and subject.has_ended:
            self.response.status_code = 200
        return subject


async def _waiter(request: Request, response: Response, _: _Prefer = "") -> _Waiter:
    # As the RFC asks, several headers make one list, in which the first wait counts and the rest is ignored.
    asked, state = _WAIT.search(",".join(request.headers.getlist("prefer"))), request.app.state
    return _Waiter(min(float(asked[1]), state.settings.max_wait_seconds) if asked else 0, response, state.dispatcher)


Waiter = Annotated[_Waiter, Depends(_waiter)]
