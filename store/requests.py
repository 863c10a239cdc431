"""Stored requests, compressed."""

import json
import zlib
from typing import Any

from sqlalchemy import Connection, bindparam, select

from store.tables import job_requests

_READ = select(job_requests.c.document, job_requests.c.packed).where(job_requests.c.job_id == bindparam("job_id"))


def row_of(job_id: str, request: dict[str, Any]) -> dict[str, Any]:
    # Not by orjson: a request that was refused may hold numbers or text that it would not write.
    packed = zlib.compress(json.dumps(request, separators=(",", ":")).encode(), 2)
    return {"job_id": job_id, "document": {}, "packed": packed}


def read(connection: Connection, job_id: str) -> dict[str, Any] | None:
    if (row := connection.execute(_READ, {"job_id": job_id}).first()) is None:
        return None
    request: dict[str, Any] = row.document if row.packed is None else json.loads(zlib.decompress(row.packed))
    return request
