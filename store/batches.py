"""Batches: jobs that were submitted together, and are followed and cancelled together.

Its members are the jobs that were asked for. Work across them is done by auxiliary jobs, which have a `role`. They
follow the job protocol like any other, and the batch ends only when they have, but its outcome is that of its members.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, func, select

from store import endings, idempotency, queue
from store.database import Database
from store.idempotency import Idempotency
from store.jobs import SELECT_JOBS, Job
from store.queue import NewJob
from store.tables import Status, batches, jobs, new_id


@dataclass(frozen=True)
class NewBatch:
    jobs: Sequence[NewJob]
    """At least one."""
    labels: dict[str, str] = field(default_factory=dict)
    webhook_url: str | None = None
    dataset_id: str | None = None
    auxiliary: Sequence[NewJob] = ()
    """Each has a `role`. They go first in line."""


@dataclass(frozen=True)
class Batch:
    number: int
    id: str
    dataset_id: str | None
    labels: dict[str, str]
    status: Status
    """Unless it was cancelled, a batch that has ended has succeeded if any of its jobs has."""
    progress: float
    total: int
    queued: int
    running: int
    succeeded: int
    failed: int
    cancelled: int
    created_at: datetime
    finished_at: datetime | None
    unfinished: int
    """Auxiliary jobs included: how many workers it could still occupy."""

    @property
    def has_ended(self) -> bool:
        return self.finished_at is not None


_RUNNING = (jobs.c.batch_id == batches.c.id, jobs.c.status == "running")
_SELECT_BATCHES = select(
    batches,
    select(func.count()).where(*_RUNNING, jobs.c.role.is_(None)).scalar_subquery().label("running"),
    select(func.sum(jobs.c.progress)).where(*_RUNNING).scalar_subquery().label("partly_done"),
)


def submit(
    database: Database,
    organisation: str,
    batch: NewBatch,
    key: Idempotency | None = None,
    max_queued: int | None = None,
) -> tuple[Batch, bool]:
    """The batch, and whether it is new rather than a replay. Raises `QueueFull` or `KeyReused`."""
    with database.write() as connection:
        batch_id = idempotency.reserve(connection, organisation, key)
        is_new = batch_id is None
        if batch_id is None:
            batch_id = add(connection, organisation, batch, max_queued)
            idempotency.remember(connection, organisation, key, batch_id=batch_id)
        return _batch(connection.execute(_SELECT_BATCHES.where(batches.c.id == batch_id)).one()), is_new


def add(connection: Connection, organisation: str, batch: NewBatch, max_queued: int | None) -> str:
    """Its id. Raises `QueueFull`."""
    batch_id = new_id()
    row = {
        "id": batch_id,
        "organisation": organisation,
        "total": len(batch.jobs),
        "auxiliary": len(batch.auxiliary),
        "labels": batch.labels,
    }
    connection.execute(batches.insert(), row | {"webhook_url": batch.webhook_url, "dataset_id": batch.dataset_id})
    queue.add(connection, organisation, [*batch.auxiliary, *batch.jobs], max_queued, batch_id)
    return batch_id


def get(database: Database, organisation: str, batch_id: str) -> Batch | None:
    owned = _SELECT_BATCHES.where(batches.c.id == batch_id, batches.c.organisation == organisation)
    with database.read() as connection:
        row = connection.execute(owned).first()
    return None if row is None else _batch(row)


def page(database: Database, organisation: str, limit: int, before: int | None = None) -> list[Batch]:
    """Newest first. `before` is the `number` of the last batch on the previous page."""
    query = _SELECT_BATCHES.where(batches.c.organisation == organisation).order_by(batches.c.number.desc()).limit(limit)
    if before is not None:
        query = query.where(batches.c.number < before)
    with database.read() as connection:
        return [_batch(row) for row in connection.execute(query)]


def members(database: Database, organisation: str, batch_id: str) -> list[Job]:
    """The batch's jobs, in the order in which they were given."""
    return _jobs(database, organisation, batch_id, jobs.c.role.is_(None))


def auxiliary(database: Database, organisation: str, batch_id: str) -> list[Job]:
    return _jobs(database, organisation, batch_id, jobs.c.role.is_not(None))


def _jobs(database: Database, organisation: str, batch_id: str, which: ColumnElement[bool]) -> list[Job]:
    query = SELECT_JOBS.where(jobs.c.batch_id == batch_id, jobs.c.organisation == organisation, which)
    with database.read() as connection:
        return [Job(*row) for row in connection.execute(query.order_by(jobs.c.turn))]


def cancel(database: Database, organisation: str, batch_id: str) -> Batch | None:
    """Cancel the jobs that have not ended. The others keep their results."""
    with database.write() as connection:
        _cancel_members(connection, organisation, batch_id)
    return get(database, organisation, batch_id)


def delete(database: Database, organisation: str, batch_id: str) -> bool:
    """Erase the batch with its jobs. False if there was none."""
    with database.write() as connection:
        _cancel_members(connection, organisation, batch_id)
        return connection.execute(batches.delete().filter_by(id=batch_id, organisation=organisation)).rowcount > 0


def _cancel_members(connection: Connection, organisation: str, batch_id: str) -> None:
    which = (jobs.c.batch_id == batch_id) & (jobs.c.organisation == organisation)
    # Locked in order, or two cancellations could each hold a job that the other waits for.
    connection.execute(select(jobs.c.number).where(which).order_by(jobs.c.number).with_for_update()).all()
    unfinished = batches.update().filter_by(id=batch_id, organisation=organisation, finished_at=None)
    connection.execute(unfinished.values(outcome="cancelled"))
    endings.end_jobs(connection, endings.ending(which, "cancelled"))


def _batch(row: Row[Any]) -> Batch:
    ended = row.succeeded + row.failed + row.cancelled
    values: dict[str, Any] = row._asdict() | {
        "status": row.outcome
        or ("running" if row.partly_done is not None or row.succeeded or row.auxiliary_ended else "queued"),
        "progress": (ended + row.auxiliary_ended + (row.partly_done or 0)) / (row.total + row.auxiliary),
        "unfinished": row.total - ended + row.auxiliary - row.auxiliary_ended,
        "queued": row.total - ended - row.running,
    }
    return Batch(**{each.name: values[each.name] for each in fields(Batch)})
