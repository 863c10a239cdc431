"""Puts jobs in line.

Workers take the queued job with the lowest `turn`. Whatever is submitted joins just behind the head of the line, and
the jobs of a batch leave a gap after each. So a single job waits for one job of each batch, batches take turns with
each other, single jobs keep their order, and nothing waits for ever.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, func, select

from store import endings
from store.tables import job_labels, job_requests, jobs, new_id

_HEAD_OF_LINE = select(func.coalesce(func.min(jobs.c.turn), 0)).where(jobs.c.status == "queued")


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
) -> list[str]:
    """The ids of the jobs, in order."""
    if max_queued is not None:
        waiting = select(func.count()).where(jobs.c.organisation == organisation, jobs.c.status == "queued")
        queued = connection.execute(waiting).scalar_one()
        if queued + sum(job.error is None for job in new_jobs) > max_queued:
            raise QueueFull(queued)

    by_id = {new_id(): job for job in new_jobs}
    first_turn = connection.execute(_HEAD_OF_LINE).scalar_one() + 1
    shared = {"organisation": organisation, "batch_id": batch_id, "status": "queued"}
    rows = [
        {
            name: getattr(job, name)
            for name in ("kind", "model", "labels", "webhook_url", "dataset_id", "place", "origin")
        }
        | {"id": job_id, "turn": first_turn + 2 * position, **shared}
        for position, (job_id, job) in enumerate(by_id.items())
    ]
    numbered = connection.execute(jobs.insert().returning(jobs.c.id, jobs.c.number), rows).all()
    connection.execute(job_requests.insert(), [{"job_id": key, "document": job.request} for key, job in by_id.items()])
    labels = [
        {"job_number": number, "organisation": organisation, "name": name, "value": value}
        for job_id, number in numbered
        for name, value in by_id[job_id].labels.items()
    ]
    if labels:
        connection.execute(job_labels.insert(), labels)
    for job_id, job in by_id.items():
        if job.error is not None:
            endings.end_jobs(connection, jobs.c.id == job_id, "failed", error=job.error)
    return list(by_id)
