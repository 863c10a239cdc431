"""The job protocol: claim, renew, record once, and sweep up after workers that were lost.

Each claim raises the job's `attempts`, and every later write is conditional on that number. So a job may run twice, but
only its latest attempt can record an outcome.
"""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, bindparam, select

from store import endings, requests, results
from store.clock import now
from store.database import Database
from store.monitors import forecasts
from store.tables import NUMERIC_FIGURES, TEXT_FIGURES, jobs
from store.turns import IS_IN_LINE

MOST_LOST_ATTEMPTS = 3

_BACK_IN_LINE = {"status": "queued", "progress": 0, "worker_id": None, "lease_expires_at": None, "started_at": None}
_NEXT_IN_LINE = (
    select(jobs.c.number)
    .where(IS_IN_LINE)
    .order_by(jobs.c.turn, jobs.c.number)
    .limit(1)
    .with_for_update(skip_locked=True)
)
_CLAIM = (
    jobs.update()
    .where(jobs.c.number == _NEXT_IN_LINE.scalar_subquery())
    .values(
        status="running",
        attempts=jobs.c.attempts + 1,
        worker_id=bindparam("worker"),
        started_at=now(),
        lease_expires_at=now(bindparam("seconds")),
    )
    .returning(jobs.c.id, jobs.c.attempts, jobs.c.batch_id, jobs.c.role)
)
_HELD = and_(jobs.c.id == bindparam("job_id"), jobs.c.attempts == bindparam("attempt"), jobs.c.status == "running")
_RENEW = jobs.update().where(_HELD).values(lease_expires_at=now(bindparam("seconds")), progress=bindparam("done"))
# The summary and its figures come as parameters that are named after their columns.
_SUCCEED = endings.ending(_HELD, "succeeded", progress=1)


@dataclass(frozen=True)
class Lease:
    job_id: str
    attempt: int
    batch_id: str | None
    request: dict[str, Any]
    is_monitored: bool = False
    role: str | None = None

    @property
    def key(self) -> dict[str, Any]:
        return {"job_id": self.job_id, "attempt": self.attempt}


def claim(database: Database, worker_id: str, seconds: float) -> Lease | None:
    """Take the next job in line, if there is one."""
    with database.write() as connection:
        if (job := connection.execute(_CLAIM, {"worker": worker_id, "seconds": seconds}).first()) is None:
            return None
        request = requests.read(connection, job.id)
        assert request is not None
        return Lease(
            job.id, job.attempts, job.batch_id, request, forecasts.is_wanted(connection, job.batch_id), job.role
        )


def is_held(connection: Connection, lease: Lease) -> bool:
    """If so, it stays so until the transaction ends."""
    return connection.execute(select(jobs.c.id).where(_HELD).with_for_update(), lease.key).first() is not None


def renew(database: Database, lease: Lease, seconds: float, progress: float) -> bool:
    """False when the job is no longer this attempt's: it was cancelled, erased, or given to another worker."""
    with database.write() as connection:
        return connection.execute(_RENEW, lease.key | {"seconds": seconds, "done": progress}).rowcount > 0


def succeed(
    database: Database,
    lease: Lease,
    result: dict[str, Any],
    summary: dict[str, Any],
    issued: dict[str, Any] | None = None,
) -> bool:
    """Write the result and the status together. False, and nothing written, if the lease has gone.

    `issued` is the forecast for a monitor's record.
    """
    figures = {name: summary.get(name) for name in NUMERIC_FIGURES + TEXT_FIGURES}
    # Before the transaction, in which other workers may be waiting for us.
    document = results.encode(result)
    with database.write() as connection:
        if not endings.end_jobs(connection, _SUCCEED, lease.key | figures | {"summary": summary}):
            return False
        results.add(connection, lease.job_id, document)
        if issued is not None:
            forecasts.add(connection, lease.job_id, issued, result.get("warm_start"))
        return True


def fail(database: Database, lease: Lease, code: str, message: str) -> bool:
    failure = endings.ending(_HELD, "failed", error={"code": code, "message": message})
    with database.write() as connection:
        return endings.end_jobs(connection, failure, lease.key) > 0


def release(database: Database, lease: Lease) -> bool:
    """Hand the job back, through no fault of its own. It keeps its turn."""
    with database.write() as connection:
        return connection.execute(jobs.update().where(_HELD).values(_BACK_IN_LINE), lease.key).rowcount > 0


def abandon(database: Database, lease: Lease, code: str, message: str) -> None:
    """Count the attempt as lost. The job runs again, or fails with this error if that was its last chance."""
    _lose(database, _HELD, lease.key, code, message)


def sweep(database: Database, dead_worker: str | None = None) -> list[str]:
    """Take back the jobs whose lease has run out, and give their ids.

    The job of a worker that is known to be dead need not wait for its lease.
    """
    abandoned = jobs.c.lease_expires_at < now() if dead_worker is None else jobs.c.worker_id == dead_worker
    lost = and_(jobs.c.status == "running", abandoned)
    with database.read() as connection:
        job_ids = list(connection.scalars(select(jobs.c.id).where(lost)))
    message = (
        f"The job's worker was lost {MOST_LOST_ATTEMPTS} times while running it, perhaps for lack of memory. "
        "Make the job smaller, or ask the operator to look for its id in the workers' log."
    )
    for job_id in job_ids:
        _lose(database, and_(jobs.c.id == bindparam("job_id"), lost), {"job_id": job_id}, "worker_lost", message)
    return job_ids


def _lose(database: Database, which: ColumnElement[bool], key: dict[str, Any], code: str, message: str) -> None:
    lost = jobs.c.lost_attempts + 1
    with database.write() as connection:
        requeue = jobs.update().where(which, lost < MOST_LOST_ATTEMPTS)
        connection.execute(requeue.values(lost_attempts=lost, **_BACK_IN_LINE), key)
        hopeless = and_(which, lost >= MOST_LOST_ATTEMPTS)
        error = {"code": code, "message": message}
        endings.end_jobs(connection, endings.ending(hopeless, "failed", lost_attempts=lost, error=error), key)
