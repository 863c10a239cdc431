"""An organisation's own models. A version, once stored, is never changed or erased."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, func, select

from store.database import Database, upsert
from store.tables import stored_models


@dataclass(frozen=True)
class StoredModel:
    name: str
    version: int
    definition: dict[str, Any]
    created_at: datetime


class TooManyModels(Exception):
    """The organisation holds as many versions as it may."""


_column = stored_models.c
_COLUMNS = [_column[field.name] for field in fields(StoredModel)]


def add(
    database: Database, organisation: str, name: str, definition: dict[str, Any], max_versions: int
) -> tuple[StoredModel, bool]:
    """The next version, and True; or the latest and False, if it has this definition already."""
    held = select(func.count()).where(_column.organisation == organisation)
    while True:
        with database.write() as connection:
            latest = _get(connection, organisation, name, None)
            if latest is not None and latest.definition == definition:
                return latest, False
            if connection.execute(held).scalar_one() >= max_versions:
                raise TooManyModels
            version = 1 if latest is None else latest.version + 1
            row = {"organisation": organisation, "name": name, "version": version, "definition": definition}
            insert = upsert(connection, stored_models).values(row).on_conflict_do_nothing().returning(*_COLUMNS)
            # Nothing comes back if another request took this version first. Then the next one is tried.
            if (added := connection.execute(insert).first()) is not None:
                return StoredModel(*added), True


def get(database: Database, organisation: str, name: str, version: int | None = None) -> StoredModel | None:
    """Without a version, the latest."""
    with database.read() as connection:
        return _get(connection, organisation, name, version)


def latest_of_each(database: Database, organisation: str) -> list[StoredModel]:
    other = stored_models.alias().c
    latest = select(func.max(other.version)).where(other.organisation == organisation, other.name == _column.name)
    query = select(*_COLUMNS).where(_column.organisation == organisation, _column.version == latest.scalar_subquery())
    with database.read() as connection:
        return [StoredModel(*row) for row in connection.execute(query.order_by(_column.name))]


def names(database: Database, organisation: str) -> list[str]:
    with database.read() as connection:
        return list(connection.scalars(select(_column.name).where(_column.organisation == organisation).distinct()))


def _get(connection: Connection, organisation: str, name: str, version: int | None) -> StoredModel | None:
    query = select(*_COLUMNS).filter_by(organisation=organisation, name=name).order_by(_column.version.desc()).limit(1)
    row = connection.execute(query if version is None else query.filter_by(version=version)).first()
    return None if row is None else StoredModel(*row)
