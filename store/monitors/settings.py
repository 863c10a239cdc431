"""A monitor's own row."""

from dataclasses import asdict, dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, func, select

from store.database import Database
from store.tables import monitors, new_id


@dataclass(frozen=True)
class NewMonitor:
    name: str
    plan: dict[str, Any]
    """What to run and how to read its files, as it was posted."""
    webhook_url: str | None = None
    only_new_alerts: bool = False


@dataclass(frozen=True)
class Monitor:
    number: int
    id: str
    organisation: str
    name: str
    plan: dict[str, Any]
    webhook_url: str | None
    only_new_alerts: bool
    version: int
    """Rises with every change to its settings, its files or its runs."""
    created_at: datetime


class Overtaken(Exception):
    """The monitor has changed or gone since it was read. Nothing was written."""


_SELECT = select(*(monitors.c[field.name] for field in fields(Monitor)))


def add(database: Database, organisation: str, monitor: NewMonitor, most: int) -> Monitor | None:
    """None if the organisation has `most` already."""
    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(func.hashtext(f"monitors of {organisation}"))))
        if connection.execute(select(func.count()).where(monitors.c.organisation == organisation)).scalar_one() >= most:
            return None
        monitor_id = new_id()
        connection.execute(monitors.insert(), asdict(monitor) | {"id": monitor_id, "organisation": organisation})
        return Monitor(*connection.execute(_SELECT.where(monitors.c.id == monitor_id)).one())


def get(database: Database, organisation: str, monitor_id: str) -> Monitor | None:
    with database.read() as connection:
        row = connection.execute(_SELECT.filter_by(id=monitor_id, organisation=organisation)).first()
    return None if row is None else Monitor(*row)


def page(database: Database, organisation: str, limit: int, before: int | None, name: str | None) -> list[Monitor]:
    """Newest first. `before` is the `number` of the last monitor on the previous page."""
    query = _SELECT.filter_by(organisation=organisation).order_by(monitors.c.number.desc()).limit(limit)
    if before is not None:
        query = query.where(monitors.c.number < before)
    if name is not None:
        query = query.where(monitors.c.name == name)
    with database.read() as connection:
        return [Monitor(*row) for row in connection.execute(query)]


def change(database: Database, monitor: Monitor, changed: NewMonitor) -> None:
    """Raises `Overtaken`."""
    with database.write() as connection:
        advance(connection, monitor, **asdict(changed))


def advance(connection: Connection, monitor: Monitor, **values: Any) -> None:
    """Hold the monitor for this transaction, provided that it is as it was read. Raises `Overtaken`."""
    unchanged = monitors.update().filter_by(id=monitor.id, version=monitor.version)
    if not connection.execute(unchanged.values(version=monitor.version + 1, **values)).rowcount:
        raise Overtaken


def hold(connection: Connection, monitor_id: str) -> Monitor | None:
    row = connection.execute(_SELECT.filter_by(id=monitor_id).with_for_update(key_share=True)).first()
    return None if row is None else Monitor(*row)
