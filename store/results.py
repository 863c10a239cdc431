"""Stored results. Each is one JSON document, with its trajectories, that never changes."""

from typing import Any

import orjson
from sqlalchemy import Connection, bindparam, select

from store.database import Database
from store.tables import jobs, results

FORMAT_VERSION = 1
"""Raise it when a field of a result changes its meaning or goes. A new field needs no new version."""

_ADD = results.insert().values(format_version=FORMAT_VERSION)
_READ = (
    select(results.c.document)
    .join(jobs)
    .where(jobs.c.id == bindparam("job_id"), jobs.c.organisation == bindparam("owner"))
)


def encode(result: dict[str, Any]) -> str:
    return orjson.dumps({"format_version": FORMAT_VERSION} | result).decode()


def add(connection: Connection, job_id: str, document: str) -> None:
    connection.execute(_ADD, {"job_id": job_id, "document": document})


def read_json(database: Database, organisation: str, job_id: str) -> str | None:
    """None unless the job has succeeded."""
    with database.read() as connection:
        text: str | None = connection.scalar(_READ, {"job_id": job_id, "owner": organisation})
    return text


def read(database: Database, organisation: str, job_id: str) -> dict[str, Any] | None:
    text = read_json(database, organisation, job_id)
    return None if text is None else orjson.loads(text)
