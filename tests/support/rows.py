"""Short ways to put jobs in a database and look at them, for tests of the store and the workers."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from sqlalchemy import func, select

from store import batches, jobs, leases
from store.queue import NewJob

ORGANISATION = "default"
EXPIRED = -1
"""As the length of a lease, it has run out already."""


def new_job(name="job", **fields):
    return NewJob("estimate", "sir", {"labels": {"name": name}}, **{"labels": {"name": name}} | fields)


def submit(database, name="job", organisation=ORGANISATION, **fields):
    return jobs.submit(database, organisation, new_job(name, **fields))[0]


def submit_batch(database, names, **fields):
    return batches.submit(database, ORGANISATION, batches.NewBatch([new_job(name) for name in names], **fields))[0]


def reread(database, job):
    return jobs.get(database, job.organisation, job.id)


def claim(database, seconds=600, worker="worker"):
    return leases.claim(database, worker, seconds)


def run_next(database):
    """Finish the next job in line, and give its name."""
    lease = claim(database)
    assert leases.succeed(database, lease, {}, {})
    return lease.request["labels"]["name"]


def count(database, table):
    with database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def at_once(*calls):
    """What each call gives, when all start at one moment."""
    barrier = Barrier(len(calls))
    with ThreadPoolExecutor(len(calls)) as threads:
        return list(threads.map(lambda call: (barrier.wait(), call())[1], calls))
