"""Puts jobs in line.

Workers take the queued job with the lowest `turn`. Whatever is submitted joins just behind the head of the line, and
the jobs of a batch leave a gap after each. So a single job waits for one job of each batch, batches take turns with
each other, single jobs keep their order, and nothing waits for ever.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Row, bindparam, func, select

from store import endings, requests
from store.tables import job_labels, job_requests, jobs, new_id
from store.turns import HEAD_OF_LINE, PARKED, POOL

_IS_QUEUED = jobs.c.status == "queued"
_LINE = select(
    HEAD_OF_LINE.scalar_subquery(),
    select(func.count())
    .where(_IS_QUEUED, jobs.c.organisation == bindparam("owner"), jobs.c.role.is_(None))
    .scalar_subquery(),
)
_ADD_JOBS = jobs.insert().returning(jobs)
_ADD_REQUESTS = job_requests.insert()
_ADD_LABELS = job_labels.insert()
_REFUSE = endings.ending(jobs.c.id == bindparam("job_id"), "failed")


@dataclass(frozen=True)
class NewJob:
    kind: str
    model: str
    request: dict[str, Any]
    """Checked, and with its dataset and stored model written in."""
    labels: dict[str, str] = field(default_factory=dict)
    webhook_url: str | None = None
    dataset_id: str | None = None
    place: str | None = None
    origin: dict[str, Any] | None = None
    error: dict[str, str] | None = None
    """A `code` and a `message`, for a member of a batch that was refused. It is stored as failed, and never runs."""
    role: str | None = None
    """Makes it an auxiliary job of its batch: run like any other, but in no listing, count or limit."""


class QueueFull(Exception):
    """The organisation would have more jobs waiting than it may."""

    def __init__(self, queued: int) -> None:
        super().__init__(queued)
        self.queued = queued


def add(
    connection: Connection,
    organisation: str,
    new_jobs: Sequence[NewJob],
    max_queued: int | None,
    batch_id: str | None = None,
) -> Sequence[Row[Any]]:
    """The jobs' rows, as they were inserted."""
    head_of_line, queued = connection.execute(_LINE, {"owner": organisation}).one()
    if max_queued is not None and queued + sum(job.error is None and job.role is None for job in new_jobs) > max_queued:
        raise QueueFull(queued)

    by_id = {new_id(): job for job in new_jobs}
    shared = {"organisation": organisation, "batch_id": batch_id, "status": "queued"}
    first_turn = PARKED if any(job.role == POOL for job in new_jobs) else head_of_line
    rows = [
        {
            name: getattr(job, name)
            for name in ("kind", "model", "labels", "webhook_url", "dataset_id", "place", "origin", "role")
        }
        | {"id": job_id, "turn": (head_of_line if job.role else first_turn) + 1 + 2 * position, **shared}
        for position, (job_id, job) in enumerate(by_id.items())
    ]
    inserted = connection.execute(_ADD_JOBS, rows).all()
    connection.execute(_ADD_REQUESTS, [requests.row_of(key, job.request) for key, job in by_id.items()])
    labels = [
        {"job_number": row.number, "organisation": organisation, "name": name, "value": value}
        for row in inserted
        for name, value in row.labels.items()
    ]
    if labels:
        connection.execute(_ADD_LABELS, labels)
    for job_id, job in by_id.items():
        if job.error is not None:
            endings.end_jobs(connection, _REFUSE, {"job_id": job_id, "error": job.error})
    return inserted
