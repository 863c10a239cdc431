"""Jobs, as their owners see them: submit, read, cancel and erase. `store.leases` is the workers' side."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import and_, bindparam, select

from store import endings, idempotency, queue, requests
from store.database import Database
from store.idempotency import Idempotency
from store.queue import NewJob
from store.tables import UNFINISHED, Status, jobs


@dataclass(frozen=True)
class Job:
    number: int
    id: str
    organisation: str
    kind: str
    model: str
    labels: dict[str, str]
    batch_id: str | None
    dataset_id: str | None
    place: str | None
    origin: dict[str, Any] | None
    status: Status
    progress: float
    attempts: int
    summary: dict[str, Any] | None
    error: dict[str, str] | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    role: str | None = None

    @property
    def has_ended(self) -> bool:
        return self.status not in UNFINISHED


SELECT_JOBS = select(*(jobs.c[field.name] for field in fields(Job)))
"""Each of its rows makes a `Job(*row)`."""

_OWNED = and_(jobs.c.id == bindparam("job_id"), jobs.c.organisation == bindparam("owner"))
_GET = SELECT_JOBS.where(_OWNED)
_CANCEL = endings.ending(_OWNED, "cancelled")


def submit(
    database: Database, organisation: str, job: NewJob, key: Idempotency | None = None, max_queued: int | None = None
) -> tuple[Job, bool]:
    """The job, and whether it is new rather than a replay. Raises `QueueFull` or `KeyReused`."""
    with database.write() as connection:
        if first := idempotency.reserve(connection, organisation, key):
            return Job(*connection.execute(_GET, {"job_id": first, "owner": organisation}).one()), False
        (row,) = queue.add(connection, organisation, [job], max_queued)
        idempotency.remember(connection, organisation, key, job_id=row.id)
    return Job(*(getattr(row, field.name) for field in fields(Job))), True


def get(database: Database, organisation: str, job_id: str) -> Job | None:
    with database.read() as connection:
        row = connection.execute(_GET, {"job_id": job_id, "owner": organisation}).first()
    return None if row is None else Job(*row)


def request(database: Database, organisation: str, job_id: str) -> dict[str, Any] | None:
    """The request as it was queued."""
    with database.read() as connection:
        is_owned = connection.scalar(select(jobs.c.id).where(_OWNED), {"job_id": job_id, "owner": organisation})
        return requests.read(connection, job_id) if is_owned else None


def cancel(database: Database, organisation: str, job_id: str) -> Job | None:
    """The job as it now stands: cancelled, unless it had ended first. Its worker stops at the next heartbeat."""
    with database.write() as connection:
        endings.end_jobs(connection, _CANCEL, {"job_id": job_id, "owner": organisation})
    return get(database, organisation, job_id)


def delete(database: Database, organisation: str, job_id: str) -> bool:
    """Erase the job with its request and result. False if there was none."""
    owned = {"job_id": job_id, "owner": organisation}
    with database.write() as connection:
        # Its batch must count it, or would never end.
        endings.end_jobs(connection, _CANCEL, owned)
        return connection.execute(jobs.delete().where(_OWNED), owned).rowcount > 0
