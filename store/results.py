"""Stored results. Each is one JSON document, with its trajectories, that never changes."""

from typing import Any

import orjson
from sqlalchemy import Connection, bindparam, select

from store import packing
from store.database import Database
from store.tables import jobs, results

FORMAT_VERSION = 1
"""Raise it when a field of a result changes its meaning or goes. A new field needs no new version."""

_ADD = results.insert().values(format_version=FORMAT_VERSION, document="")
_READ = (
    select(results.c.document, results.c.packed)
    .join(jobs)
    .where(jobs.c.id == bindparam("job_id"), jobs.c.organisation == bindparam("owner"))
)


def encode(result: dict[str, Any]) -> bytes:
    return packing.pack({"format_version": FORMAT_VERSION} | result)


def add(connection: Connection, job_id: str, packed: bytes) -> None:
    connection.execute(_ADD, {"job_id": job_id, "packed": packed})


def read_json(database: Database, organisation: str, job_id: str) -> str | None:
    """None unless the job has succeeded."""
    with database.read() as connection:
        row = connection.execute(_READ, {"job_id": job_id, "owner": organisation}).first()
    if row is None:
        return None
    return str(row.document) if row.packed is None else packing.as_json(row.packed)


def read(database: Database, organisation: str, job_id: str) -> dict[str, Any] | None:
    text = read_json(database, organisation, job_id)
    return None if text is None else orjson.loads(text)
