"""The one way in which a job ends, with all that must happen in the same transaction.

Rows are always locked in the same order (jobs, their batch, its monitor, the totals), so endings cannot deadlock.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Update, bindparam, func, select

from store import deliveries, statistics, turns
from store.clock import now
from store.database import Database
from store.monitors import changes
from store.tables import Status, batches, jobs

_CHANNEL = "epikal_endings"
_NOTIFY = select(func.pg_notify(_CHANNEL, bindparam("id")))
_BATCH = batches.update().where(batches.c.id == bindparam("batch_id")).returning(batches)
_COUNT_IN_BATCH = {
    tally: _BATCH.values({tally: batches.c[tally] + bindparam("count")})
    for tally in ("succeeded", "failed", "cancelled", "auxiliary_ended")
}


def ending(which: ColumnElement[bool], status: Status, **values: Any) -> Update:
    """The statement that ends the chosen jobs, unless they have ended. `values` go into their rows."""
    return (
        jobs.update()
        .where(which, jobs.c.finished_at.is_(None))
        .values(status=status, finished_at=now(), lease_expires_at=None, **values)
        .returning(jobs)
    )


def end_jobs(connection: Connection, statement: Update, parameters: Mapping[str, Any] | None = None) -> int:
    """Run an `ending`, and say how many jobs it ended."""
    ended = connection.execute(statement, parameters).all()
    for job in ended:
        if job.role == turns.POOL:
            turns.join_line(connection, job.batch_id)
        _announce(connection, "job", job, job.status, ("kind", "model", "batch_id", "place", "summary", "error"))
    tallies = Counter((job.batch_id, "auxiliary_ended" if job.role else job.status) for job in ended if job.batch_id)
    for (batch_id, tally), count in tallies.items():
        _count_in_batch(connection, batch_id, tally, count)
    statistics.count_endings(connection, ended)
    return len(ended)


def listen(database: Database, heard: Callable[[str], None], should_stop: Callable[[], bool]) -> None:
    """On PostgreSQL, pass on the id of each job and batch as it ends, whichever process ended it."""
    with database.read() as connection:
        driver: Any = connection.connection.driver_connection
        try:
            while not should_stop():
                # Saying it again now and then finds out a connection that has died in silence.
                connection.exec_driver_sql(f"LISTEN {_CHANNEL}")
                for notice in driver.notifies(timeout=1):
                    heard(notice.payload)
        finally:
            connection.invalidate()


def _count_in_batch(connection: Connection, batch_id: str, tally: str, count: int) -> None:
    batch = connection.execute(_COUNT_IN_BATCH[tally], {"batch_id": batch_id, "count": count}).one()
    if batch.succeeded + batch.failed + batch.cancelled == batch.total and batch.auxiliary_ended == batch.auxiliary:
        is_cancelled = batch.outcome == "cancelled" or batch.cancelled == batch.total
        outcome: Status = "cancelled" if is_cancelled else "succeeded" if batch.succeeded else "failed"
        batch = connection.execute(_BATCH.values(outcome=outcome, finished_at=now()), {"batch_id": batch_id}).one()
        changes.settle(connection, batch)
        _announce(connection, "batch", batch, outcome, ("total", "succeeded", "failed", "cancelled"))


def _announce(connection: Connection, subject: str, row: Row[Any], status: Status, details: Sequence[str]) -> None:
    if row.webhook_url:
        data = {name: getattr(row, name) for name in ("id", "organisation", "labels", *details)} | {"status": status}
        event = {"type": f"{subject}.{status}", "timestamp": row.finished_at.isoformat(), "data": data}
        deliveries.add(connection, row.organisation, row.webhook_url, event, **{f"{subject}_id": row.id})
    if connection.dialect.name == "postgresql":
        connection.execute(_NOTIFY, {"id": row.id})
