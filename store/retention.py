"""Erases what has outlived its use. Keys and stored models are never erased."""

from sqlalchemy import select

from store.clock import now
from store.database import Database
from store.tables import batches, datasets, jobs, workers

_ROWS_AT_ONCE = 200


def erase_some(database: Database, days: float) -> int:
    """Erase a few of the jobs and batches that ended, and the datasets that came, over `days` ago. Says how many.

    A batch stays whole until its last job is that old. Call again until none is left: each transaction is kept short.
    """
    cutoff = now(-days * 86_400)
    recent_batch = select(batches.c.id).where(
        batches.c.id == jobs.c.batch_id, batches.c.finished_at.is_(None) | (batches.c.finished_at >= cutoff)
    )
    has_jobs = select(jobs.c.id).where(jobs.c.batch_id == batches.c.id)
    expired = [
        (jobs, (jobs.c.finished_at < cutoff) & ~recent_batch.exists()),
        (batches, (batches.c.finished_at < cutoff) & ~has_jobs.exists()),
        (datasets, datasets.c.created_at < cutoff),
    ]
    erased = 0
    for table, is_old in expired:
        some = select(table.c.number).where(is_old).limit(_ROWS_AT_ONCE).with_for_update(skip_locked=True)
        with database.write() as connection:
            erased += connection.execute(table.delete().where(table.c.number.in_(some))).rowcount
    return erased


def forget_dead_workers(database: Database) -> None:
    with database.write() as connection:
        connection.execute(workers.delete().where(workers.c.expires_at < now(), workers.c.failure.is_(None)))
