"""What the operator has set for one organisation. Where nothing is set, the service's own settings hold."""

import base64
import secrets

from sqlalchemy import bindparam, select

from store.database import Database, upsert
from store.keys import DEFAULT_ORGANISATION
from store.tables import api_keys, organisations

_OWN = organisations.c.organisation == bindparam("owner")
_QUOTA = select(organisations.c.max_stored_bytes).where(_OWN)
_SECRET = select(organisations.c.webhook_secret).where(_OWN)


def names(database: Database) -> list[str]:
    """An organisation exists from its first key on."""
    with database.read() as connection:
        return sorted({DEFAULT_ORGANISATION, *connection.scalars(select(api_keys.c.organisation))})


def quota(database: Database, organisation: str) -> int | None:
    with database.read() as connection:
        found: int | None = connection.scalar(_QUOTA, {"owner": organisation})
    return found


def set_quota(database: Database, organisation: str, max_stored_bytes: int | None) -> None:
    _set(database, organisation, max_stored_bytes=max_stored_bytes)


def webhook_secret(database: Database, organisation: str) -> str | None:
    with database.read() as connection:
        found: str | None = connection.scalar(_SECRET, {"owner": organisation})
    return found


def new_webhook_secret(database: Database, organisation: str) -> str:
    """It replaces any earlier one."""
    secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
    _set(database, organisation, webhook_secret=secret)
    return secret


def forget_webhook_secret(database: Database, organisation: str) -> None:
    _set(database, organisation, webhook_secret=None)


def _set(database: Database, organisation: str, **values: object) -> None:
    with database.write() as connection:
        row = upsert(connection, organisations).values(organisation=organisation, **values)
        connection.execute(row.on_conflict_do_update(index_elements=["organisation"], set_=values))
