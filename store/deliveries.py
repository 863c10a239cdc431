"""The outbox of webhooks. A delivery is written in the same transaction as the ending that it announces."""

import json
from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import Connection, Update, select

from store.clock import now
from store.database import Database
from store.tables import new_id, webhook_deliveries

_column = webhook_deliveries.c


@dataclass(frozen=True)
class Delivery:
    id: str
    organisation: str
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
        .returning(*(_column[field.name] for field in fields(Delivery)))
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


def postpone_others(database: Database, delivery: Delivery, seconds: float) -> None:
    """Hold back what else its organisation has waiting for the same address."""
    with database.write() as connection:
        sooner = _to_same_address(delivery).where(_column.next_attempt_at < now(seconds))
        connection.execute(sooner.values(next_attempt_at=now(seconds)))


def give_up_others(database: Database, delivery: Delivery, error: str) -> None:
    with database.write() as connection:
        connection.execute(_to_same_address(delivery).values(next_attempt_at=None, last_error=error))


def _to_same_address(delivery: Delivery) -> Update:
    others = webhook_deliveries.update().where(_column.id != delivery.id, _column.next_attempt_at.is_not(None))
    return others.filter_by(organisation=delivery.organisation, url=delivery.url)
