"""Each place's forecast as it was issued. It is written with the job's result, and outlives it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, bindparam, select

from store import packing
from store.database import Database
from store.monitors.runs import Run
from store.tables import jobs, monitor_forecasts, monitor_runs

_column = monitor_forecasts.c
_RUN_AND_PLACE = (
    select(monitor_runs.c.number.label("run_number"), jobs.c.place)
    .join(jobs, jobs.c.batch_id == monitor_runs.c.batch_id)
    .where(jobs.c.id == bindparam("job_id"), jobs.c.place.is_not(None))
)


@dataclass(frozen=True)
class Issued:
    run: Run
    place: str
    job_id: str
    forecast: dict[str, Any]


def is_wanted(connection: Connection, batch_id: str | None) -> bool:
    return bool(batch_id and connection.scalar(select(monitor_runs.c.number).filter_by(batch_id=batch_id)))


def add(connection: Connection, job_id: str, forecast: dict[str, Any], warm_start: dict[str, Any] | None) -> None:
    if row := connection.execute(_RUN_AND_PLACE, {"job_id": job_id}).mappings().first():
        packed = {"packed": packing.pack(forecast), "warm_start": warm_start and packing.pack(warm_start)}
        connection.execute(monitor_forecasts.insert(), {**row, "job_id": job_id, **packed})


def of(database: Database, runs: Sequence[Run]) -> Iterator[Issued]:
    """Run after run."""
    query = select(_column.place, _column.job_id, _column.packed).order_by(_column.place)
    for run in runs:
        with database.read() as connection:
            rows = connection.execute(query.filter_by(run_number=run.number)).all()
        yield from (Issued(run, row.place, row.job_id, packing.unpack(row.packed)) for row in rows)


def warm_starts(database: Database, runs: Sequence[Run]) -> dict[str, dict[str, Any]]:
    """Of each place, that of the last of these runs to have left one."""
    query = select(_column.place, _column.warm_start).where(_column.warm_start.is_not(None))
    packed: dict[str, bytes] = {}
    with database.read() as connection:
        for run in (run for run in runs if not run.is_trimmed):
            packed |= {row.place: row.warm_start for row in connection.execute(query.filter_by(run_number=run.number))}
    return {place: packing.as_values(each) for place, each in packed.items()}
