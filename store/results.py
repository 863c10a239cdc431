"""Stored results. Each is one JSON document, with its trajectories, that changes only by being trimmed."""

from collections.abc import Sequence
from typing import Any

import orjson
from sqlalchemy import Connection, bindparam, select

from store import packing
from store.clock import now
from store.database import Database
from store.tables import job_requests, jobs, results

FORMAT_VERSION = 1
"""Raise it when a field of a result changes its meaning or goes. A new field needs no new version."""

_ADD = results.insert().values(format_version=FORMAT_VERSION, document="")
_READ = (
    select(results.c.document, results.c.packed, results.c.trimmed_at)
    .join(jobs)
    .where(jobs.c.id == bindparam("job_id"), jobs.c.organisation == bindparam("owner"))
)
# What the exports of forecasts read.
_KEPT = ("format_version", "kind", "forecast", "nowcast", "findings", "warnings")


class Trimmed(Exception):
    """Only the result's forecasts are kept."""


def encode(result: dict[str, Any]) -> bytes:
    return packing.pack({"format_version": FORMAT_VERSION} | result)


def add(connection: Connection, job_id: str, packed: bytes) -> None:
    connection.execute(_ADD, {"job_id": job_id, "packed": packed})


def read_json(database: Database, organisation: str, job_id: str, whole: bool = False) -> str | None:
    """None unless the job has succeeded. Raises `Trimmed` if it is needed `whole`, and is no longer."""
    with database.read() as connection:
        row = connection.execute(_READ, {"job_id": job_id, "owner": organisation}).first()
    if row is None:
        return None
    if whole and row.trimmed_at is not None:
        raise Trimmed
    return str(row.document) if row.packed is None else packing.as_json(row.packed)


def read(database: Database, organisation: str, job_id: str) -> dict[str, Any] | None:
    text = read_json(database, organisation, job_id)
    return None if text is None else orjson.loads(text)


def trim(database: Database, job_ids: Sequence[str]) -> None:
    """Keep only these jobs' forecasts, and erase their requests."""
    whole = select(results.c.job_id, results.c.packed).where(results.c.job_id.in_(job_ids)).filter_by(trimmed_at=None)
    with database.read() as connection:
        rows = [{"id": row.job_id, "kept": _trimmed(row.packed)} for row in connection.execute(whole).all()]
    with database.write() as connection:
        connection.execute(job_requests.delete().where(job_requests.c.job_id.in_(job_ids)))
        if rows:
            trimming = results.update().where(results.c.job_id == bindparam("id"))
            connection.execute(trimming.values(packed=bindparam("kept"), trimmed_at=now()), rows)


def _trimmed(packed: bytes) -> bytes:
    result = packing.unpack(packed)
    kept = {name: result[name] for name in _KEPT if name in result}
    if observations := result.get("provenance", {}).get("request", {}).get("observations"):
        calendar = {"times": observations["times"][-2:], "cadence": observations["cadence"]}
        kept["provenance"] = {"request": {"observations": calendar}}
    return packing.pack(kept)
