"""API keys. Only a digest is stored, so a copy of the database lets no one in."""

import hashlib
import secrets
from dataclasses import dataclass, fields
from datetime import datetime

from sqlalchemy import bindparam, func, select

from store.clock import now
from store.database import Database
from store.tables import api_keys

PREFIX = "epikal_"
DEFAULT_ORGANISATION = "default"
"""Owns whatever is done while there are no keys."""


@dataclass(frozen=True)
class Key:
    id: str
    organisation: str
    name: str
    read_only: bool
    created_at: datetime
    revoked_at: datetime | None


_COLUMNS = [api_keys.c[field.name] for field in fields(Key)]
_VALID = select(*_COLUMNS).where(api_keys.c.digest == bindparam("digest"), api_keys.c.revoked_at.is_(None))
_ANY = select(api_keys.c.id).limit(1)


def create(database: Database, organisation: str, name: str, read_only: bool) -> tuple[Key, str]:
    """The key's record and its secret, which cannot be had again."""
    key_id = secrets.token_hex(6)
    # The id is part of the secret, so that whoever finds a leaked key can tell which one to revoke.
    secret = f"{PREFIX}{key_id}_{secrets.token_hex(32)}"
    row = {"id": key_id, "organisation": organisation, "name": name, "read_only": read_only, "digest": _digest(secret)}
    with database.write() as connection:
        return Key(*connection.execute(api_keys.insert().returning(*_COLUMNS), row).one()), secret


def id_of(key_or_id: str) -> str:
    return key_or_id.removeprefix(PREFIX).partition("_")[0]


def find(database: Database, secret: str) -> Key | None:
    """None for a key that is unknown or revoked."""
    with database.read() as connection:
        row = connection.execute(_VALID, {"digest": _digest(secret)}).first()
    return None if row is None else Key(*row)


def ever_made(database: Database) -> bool:
    """Revoked keys count, so that revoking the last one closes the service rather than opening it."""
    with database.read() as connection:
        return connection.execute(_ANY).first() is not None


def every(database: Database) -> list[Key]:
    with database.read() as connection:
        return [Key(*row) for row in connection.execute(select(*_COLUMNS).order_by(api_keys.c.created_at))]


def revoke(database: Database, key_id: str) -> Key | None:
    change = api_keys.update().filter_by(id=key_id).values(revoked_at=func.coalesce(api_keys.c.revoked_at, now()))
    with database.write() as connection:
        row = connection.execute(change.returning(*_COLUMNS)).first()
    return None if row is None else Key(*row)


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow password hash would add only delay.
    return hashlib.sha256(secret.encode()).hexdigest()
