"""The stage of a batch that comes before its members. They wait for it, and it may add to their requests."""

from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import bindparam, select

from store import leases, requests
from store.database import Database
from store.tables import job_requests, jobs
from store.turns import IS_PARKED

AT_ONCE = 100
"""Requests in one transaction, so that none holds up other writers, nor much memory."""

_REWRITE = job_requests.update().where(job_requests.c.job_id == bindparam("id"))


def waiting(database: Database, lease: leases.Lease) -> list[tuple[str, str]]:
    """The id and the place of each job that waits for this one."""
    query = select(jobs.c.id, jobs.c.place).where(jobs.c.batch_id == lease.batch_id, jobs.c.status == "queued")
    with database.read() as connection:
        return [(row.id, row.place or "") for row in connection.execute(query.where(IS_PARKED).order_by(jobs.c.number))]


def requests_of(database: Database, job_ids: list[str]) -> Iterator[dict[str, Any]]:
    """Empty for a job that has been erased meanwhile."""
    for first in range(0, len(job_ids), AT_ONCE):
        with database.read() as connection:
            some = [requests.read(connection, job_id) or {} for job_id in job_ids[first : first + AT_ONCE]]
        yield from some


def amend(database: Database, lease: leases.Lease, fields: Mapping[str, dict[str, Any]]) -> bool:
    """Set these fields in each job's request. False, and nothing written, if the lease has gone."""
    stored = zip(fields, requests_of(database, list(fields)), strict=True)
    rows = [{"id": key, "packed": requests.row_of(key, request | fields[key])["packed"]} for key, request in stored]
    with database.write() as connection:
        if not leases.is_held(connection, lease):
            return False
        connection.execute(_REWRITE, rows)
        return True
