"""Makes a repeated submission return the first one. A key lasts as long as its job or batch."""

import hashlib
import json
from dataclasses import dataclass
from typing import Self

from sqlalchemy import Connection, func, select

from store.database import Database
from store.tables import idempotency_keys


@dataclass(frozen=True)
class Idempotency:
    key: str
    fingerprint: str

    @classmethod
    def of(cls, key: str, route: str, body: object) -> Self:
        """`body` is the JSON document as it was posted. Spacing and the order of its keys do not matter."""
        return cls(key, hashlib.sha256(json.dumps([route, body], sort_keys=True).encode()).hexdigest())


class KeyReused(Exception):
    """The key was first sent with another request."""


def replayed(database: Database, organisation: str, key: Idempotency | None) -> str | None:
    """The id of the job or batch that this key made, if any. Raises `KeyReused`.

    Ask before checking the request, whose dataset may be gone by now.
    """
    if key is None:
        return None
    with database.read() as connection:
        return _find(connection, organisation, key)


def is_known(database: Database, organisation: str, key: str) -> bool:
    with database.read() as connection:
        known = idempotency_keys.select().filter_by(organisation=organisation, key=key)
        return connection.execute(known).first() is not None


def reserve(connection: Connection, organisation: str, key: Idempotency | None) -> str | None:
    """As `replayed`, and any other submission with this key waits until the transaction ends."""
    if key is None:
        return None
    # On SQLite, the transaction has the whole database to itself already.
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(func.hashtext(organisation), func.hashtext(key.key))))
    return _find(connection, organisation, key)


def remember(connection: Connection, organisation: str, key: Idempotency | None, **subject: str) -> None:
    """`subject` is the `job_id` or the `batch_id`."""
    if key is not None:
        row = {"organisation": organisation, "key": key.key, "fingerprint": key.fingerprint, **subject}
        connection.execute(idempotency_keys.insert(), row)


def _find(connection: Connection, organisation: str, key: Idempotency) -> str | None:
    known = idempotency_keys.select().filter_by(organisation=organisation, key=key.key)
    if (row := connection.execute(known).first()) is None:
        return None
    if row.fingerprint != key.fingerprint:
        raise KeyReused
    return str(row.job_id or row.batch_id)
