"""How much an organisation stores.

It is read off the schema, so a new table or column counts as soon as it is declared. A table is an organisation's if
it has an `organisation` column, or is part of a table that is.
"""

from functools import cache
from typing import Any

from sqlalchemy import (
    JSON,
    Column,
    ColumnElement,
    LargeBinary,
    Select,
    String,
    Table,
    bindparam,
    cast,
    func,
    literal,
    select,
)

from store.database import Database
from store.tables import api_keys, metadata, organisations

# The operator makes these, and an organisation could not free them.
_NOT_COUNTED = (api_keys, organisations)
_BYTES_OF_A_NUMBER = 8


def stored_bytes(database: Database, organisation: str) -> int:
    """The size of its values as they are stored, without indexes. It reads every one of its rows."""
    with database.read() as connection:
        return sum(
            int(connection.scalar(query, {"owner": organisation}) or 0) for query in _queries(database.is_sqlite)
        )


def owned_rows(table: Table) -> ColumnElement[bool] | None:
    """Chooses the rows of the organisation `owner`. None for a table of the service's own."""
    if "organisation" in table.c:
        return table.c.organisation == bindparam("owner")
    for key in table.foreign_keys:
        if not key.parent.nullable and (parents := owned_rows(key.column.table)) is not None:
            return key.parent.in_(select(key.column).where(parents))
    return None


@cache
def _queries(on_sqlite: bool) -> list[Select[Any]]:
    return [
        select(func.sum(sum((_size(column, on_sqlite) for column in table.c), literal(0)))).where(owned)
        for table in metadata.tables.values()
        if table not in _NOT_COUNTED and (owned := owned_rows(table)) is not None
    ]


def _size(column: Column[Any], on_sqlite: bool) -> ColumnElement[int]:
    if not isinstance(column.type, String | JSON | LargeBinary):
        return literal(_BYTES_OF_A_NUMBER)
    if not on_sqlite:
        return func.coalesce(func.pg_column_size(column), 0)
    # SQLite counts text in characters. It knows the length of a plain blob without reading it.
    return func.coalesce(func.length(column if isinstance(column.type, LargeBinary) else cast(column, LargeBinary)), 0)
