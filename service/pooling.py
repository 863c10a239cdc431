"""Makes the places of a batch wait for the stage that learns what they share."""

from collections.abc import Sequence
from dataclasses import replace

from models.kinds import read_request
from models.schema.estimate import ForecastingRequest
from store.queue import NewJob
from store.turns import POOL


def pooled(members: Sequence[NewJob]) -> tuple[list[NewJob], list[NewJob]]:
    """The members, and the stage if they can inform each other. They run one request, each on its own place."""
    places = [job for job in members if job.error is None]
    if len(places) < 2:
        return list(members), []
    request = read_request(places[0].request)
    if not isinstance(request, ForecastingRequest) or request.bar_to_borrowing() is not None:
        return list(members), []
    # The stage fills it in. A job that finds it still empty runs alone, and says so.
    expecting = [job if job.error else replace(job, request=job.request | {"borrowed": {}}) for job in members]
    return expecting, [NewJob(POOL, places[0].model, {}, role=POOL)]
