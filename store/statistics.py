"""The figures behind the metrics. Their cost does not grow with the number of jobs that have ended."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, func, select, text

from store.clock import now
from store.database import Database
from store.presence import LIVE_WORKERS
from store.tables import job_totals, jobs, webhook_deliveries

_BOUNDS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, math.inf)
# Both databases read this alike, where SQLAlchemy would need a statement for each.
_ADD_TO_TOTALS = text("""
    INSERT INTO job_totals (kind, status, up_to_seconds, jobs, seconds) VALUES (:kind, :status, :bound, :jobs, :seconds)
    ON CONFLICT (kind, status, up_to_seconds)
    DO UPDATE SET jobs = job_totals.jobs + excluded.jobs, seconds = job_totals.seconds + excluded.seconds
""")


@dataclass(frozen=True)
class Durations:
    """How long the jobs of one kind and outcome ran, since the database was made."""

    kind: str
    status: str
    jobs: int
    seconds: float
    buckets: list[tuple[float, int]]
    """Each bound in seconds, up to infinity, with the number of jobs that took no longer."""


@dataclass(frozen=True)
class Statistics:
    queued: int
    running: int
    oldest_queued_seconds: float
    live_workers: int
    pending_webhooks: int
    durations: list[Durations]


def count_endings(connection: Connection, ended: Sequence[Row[Any]]) -> None:
    groups: defaultdict[tuple[str, str, float], list[float]] = defaultdict(list)
    for job in ended:
        seconds = max((job.finished_at - (job.started_at or job.finished_at)).total_seconds(), 0)
        groups[job.kind, job.status, next(bound for bound in _BOUNDS if seconds <= bound)].append(seconds)
    for (kind, status, bound), times in sorted(groups.items()):
        row = {"kind": kind, "status": status, "bound": bound, "jobs": len(times), "seconds": sum(times)}
        connection.execute(_ADD_TO_TOTALS, row)


def read(database: Database) -> Statistics:
    waiting = select(func.count(), func.min(jobs.c.created_at), now()).where(jobs.c.status == "queued")
    pending = select(func.count()).where(webhook_deliveries.c.next_attempt_at.is_not(None))
    with database.read() as connection:
        queued, oldest, present = connection.execute(waiting).one()
        return Statistics(
            queued=queued,
            running=connection.execute(select(func.count()).where(jobs.c.status == "running")).scalar_one(),
            oldest_queued_seconds=(present - (oldest or present)).total_seconds(),
            live_workers=connection.execute(LIVE_WORKERS).scalar_one(),
            pending_webhooks=connection.execute(pending).scalar_one(),
            durations=_durations(connection.execute(job_totals.select()).all()),
        )


def _durations(totals: Sequence[Row[Any]]) -> list[Durations]:
    groups: defaultdict[tuple[str, str], list[Row[Any]]] = defaultdict(list)
    for row in totals:
        groups[row.kind, row.status].append(row)
    return [
        Durations(
            kind,
            status,
            jobs=sum(row.jobs for row in rows),
            seconds=sum(row.seconds for row in rows),
            buckets=[(bound, sum(row.jobs for row in rows if row.up_to_seconds <= bound)) for bound in _BOUNDS],
        )
        for (kind, status), rows in sorted(groups.items())
    ]
