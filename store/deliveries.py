"""The outbox of webhooks. A delivery is written in the same transaction as the ending that it announces."""

import json
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, select

from store.clock import now
from store.database import Database
from store.tables import new_id, webhook_deliveries

_column = webhook_deliveries.c


@dataclass(frozen=True)
class Delivery:
    id: str
    job_id: str | None
    batch_id: str | None
    url: str
    body: str
    attempts: int
    """Counting the one that is about to be made."""


def add(connection: Connection, organisation: str, url: str, event: dict[str, Any], **subject: str) -> None:
    """`subject` is the `job_id` or the `batch_id`."""
    row = {"id": new_id(), "organisation": organisation, "url": url, "body": json.dumps(event), **subject}
    connection.execute(webhook_deliveries.insert().values(next_attempt_at=now(), **row))


def claim(database: Database, seconds: float) -> Delivery | None:
    """Take a delivery that is due. It falls due again after `seconds`, in case its sender dies."""
    due = select(_column.id).where(_column.next_attempt_at <= now()).order_by(_column.next_attempt_at).limit(1)
    with database.read() as connection:
        if connection.scalar(due) is None:
            return None
    taking = (
        webhook_deliveries.update()
        .where(_column.id == due.with_for_update(skip_locked=True).scalar_subquery())
        .values(attempts=_column.attempts + 1, next_attempt_at=now(seconds))
        .returning(_column.id, _column.job_id, _column.batch_id, _column.url, _column.body, _column.attempts)
    )
    with database.write() as connection:
        row = connection.execute(taking).first()
    return None if row is None else Delivery(*row)


def record(database: Database, delivery: Delivery, error: str | None, retry_in: float | None = None) -> None:
    """The result of an attempt. An error without `retry_in` gives the delivery up."""
    update = webhook_deliveries.update().filter_by(id=delivery.id, delivered_at=None)
    with database.write() as connection:
        connection.execute(
            update.values(
                last_error=error,
                delivered_at=now() if error is None else None,
                next_attempt_at=None if retry_in is None else now(retry_in),
            )
        )
