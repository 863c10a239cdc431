"""A monitor's runs. Each is a batch, and is written in one transaction with the file that caused it."""

from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Any

from sqlalchemy import select

from store import batches
from store.batches import NewBatch
from store.database import Database
from store.monitors import settings, uploads
from store.monitors.settings import Monitor
from store.monitors.uploads import NewUpload
from store.tables import monitor_runs

_column = monitor_runs.c


@dataclass(frozen=True)
class NewRun:
    batch: NewBatch
    upload_id: str
    """The last file that it has seen."""
    as_of: date
    basis: str
    """A digest of the files and the settings that it ran on."""
    changes: dict[str, Any]
    """Those that the counts alone show."""


@dataclass(frozen=True)
class Run:
    number: int
    monitor_id: str
    upload_id: str
    as_of: date
    batch_id: str | None
    """None once the batch has been erased."""
    basis: str
    is_trimmed: bool
    created_at: datetime


_SELECT = select(*(_column[field.name] for field in fields(Run)))


def add(
    database: Database, monitor: Monitor, upload: NewUpload | None, run: NewRun | None, max_queued: int | None = None
) -> str | None:
    """The id of the run's batch. Raises `Overtaken` or `QueueFull`."""
    with database.write() as connection:
        settings.advance(connection, monitor)
        if upload is not None:
            uploads.add(connection, monitor, upload)
        if run is None:
            return None
        batch_id = batches.add(connection, monitor.organisation, run.batch, max_queued)
        row = {name: getattr(run, name) for name in ("upload_id", "as_of", "basis", "changes")}
        row |= {"monitor_id": monitor.id, "batch_id": batch_id, "dataset_id": run.batch.dataset_id}
        connection.execute(monitor_runs.insert(), row)
        return batch_id


def of(database: Database, monitor: Monitor) -> list[Run]:
    """By date, and within one in the order of arrival."""
    query = _SELECT.filter_by(monitor_id=monitor.id).order_by(_column.as_of, _column.number)
    with database.read() as connection:
        return [Run(*row) for row in connection.execute(query)]


def of_batch(database: Database, batch_id: str) -> Run | None:
    with database.read() as connection:
        row = connection.execute(_SELECT.filter_by(batch_id=batch_id)).first()
    return None if row is None else Run(*row)


def changes(database: Database, run: Run) -> dict[str, Any] | None:
    """None until the run has ended, and if it was cancelled."""
    query = select(_column.changes).where(_column.number == run.number, _column.standing.is_not(None))
    with database.read() as connection:
        found: dict[str, Any] | None = connection.scalar(query)
    return found
