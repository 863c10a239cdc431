"""What each file said, whole, so that any of them can be withdrawn and an earlier one can still be added."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, select

from store.database import Database
from store.monitors.settings import Monitor, Overtaken
from store.tables import monitor_snapshots, monitor_uploads

_column = monitor_uploads.c
_UPLOADS_AT_ONCE = 20


@dataclass(frozen=True)
class NewUpload:
    id: str
    as_of: date
    digest: str
    name: str | None
    cells: int
    reading: dict[str, Any]
    packed: bytes


@dataclass(frozen=True)
class Upload:
    number: int
    id: str
    as_of: date
    digest: str
    name: str | None
    cells: int
    created_at: datetime


def add(connection: Connection, monitor: Monitor, upload: NewUpload) -> None:
    row = asdict(upload) | {"monitor_id": monitor.id}
    packed = row.pop("packed")
    connection.execute(monitor_uploads.insert(), row)
    connection.execute(monitor_snapshots.insert(), {"upload_id": upload.id, "packed": packed})


def of(database: Database, monitor: Monitor) -> list[Upload]:
    """By date, and within one in the order of arrival."""
    query = select(*(_column[field.name] for field in fields(Upload))).filter_by(monitor_id=monitor.id)
    with database.read() as connection:
        return [Upload(*row) for row in connection.execute(query.order_by(_column.as_of, _column.number))]


def readings(database: Database, uploads: Sequence[Upload]) -> dict[str, dict[str, Any]]:
    query = select(_column.id, _column.reading).where(_column.id.in_([upload.id for upload in uploads]))
    with database.read() as connection:
        return {row.id: row.reading for row in connection.execute(query)}


def contents(database: Database, uploads: Sequence[Upload]) -> Iterator[tuple[Upload, bytes]]:
    """A few at a time. Raises `Overtaken` if one has been withdrawn meanwhile."""
    for start in range(0, len(uploads), _UPLOADS_AT_ONCE):
        some = uploads[start : start + _UPLOADS_AT_ONCE]
        query = monitor_snapshots.select().where(monitor_snapshots.c.upload_id.in_([upload.id for upload in some]))
        with database.read() as connection:
            packed = {row.upload_id: row.packed for row in connection.execute(query)}
        if len(packed) < len(some):
            raise Overtaken
        yield from ((upload, packed[upload.id]) for upload in some)
