"""The first stage of a pooled batch: read the places' requests, and write into each what it borrows."""

from itertools import islice

from models import runner
from models.context import Progress
from store import leases, stages
from store.database import Database


def lend(database: Database, lease: leases.Lease, progress: Progress) -> runner.Outcome:
    """It can run again from any point, since it reads nothing that it writes."""
    places = dict(stages.waiting(database, lease))
    documents = stages.requests_of(database, list(places))
    lent = zip(places, runner.pool(zip(places.values(), documents, strict=True), progress), strict=True)
    while some := {job_id: {"borrowed": borrowed} for job_id, borrowed in islice(lent, stages.AT_ONCE)}:
        if not stages.amend(database, lease, some):
            break
    return runner.Outcome({"places": len(places)}, {})
