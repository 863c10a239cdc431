"""Withdraws a file, erases a monitor, and trims old runs to what is kept for good. Each can be stopped and repeated."""

from sqlalchemy import ColumnElement, Connection, select

from store import batches, results
from store.clock import now
from store.database import Database
from store.monitors import settings
from store.monitors.settings import Monitor
from store.tables import batches as batch_rows
from store.tables import datasets, jobs, monitor_forecasts, monitor_runs, monitor_uploads, monitors

_run = monitor_runs.c
# A run's dataset is written just before the run. One that still has none after this long never will.
_SECONDS_TO_BE_CLAIMED = 3_600
_JOBS_AT_ONCE = 50


def withdraw(database: Database, monitor: Monitor, upload_id: str) -> list[str]:
    """Erase a file with the runs that it caused, and give the ids of their batches. Raises `Overtaken`."""
    caused = _run.upload_id == upload_id
    for batch_id in (batch_ids := _batch_ids(database, caused)):
        batches.cancel(database, monitor.organisation, batch_id)
    with database.write() as connection:
        settings.advance(connection, monitor)
        _erase_runs(connection, caused)
        connection.execute(monitor_uploads.delete().filter_by(id=upload_id, monitor_id=monitor.id))
    return batch_ids


def delete(database: Database, monitor: Monitor) -> list[str]:
    """With all that it holds. Gives the ids of its batches. Raises `Overtaken`."""
    # One by one, since years of runs in one transaction would hold up every other writer.
    for batch_id in (batch_ids := _batch_ids(database, _run.monitor_id == monitor.id)):
        batches.delete(database, monitor.organisation, batch_id)
    with database.write() as connection:
        settings.advance(connection, monitor)
        connection.execute(datasets.delete().filter_by(monitor_id=monitor.id))
        connection.execute(monitors.delete().filter_by(id=monitor.id))
    return batch_ids


def trim(database: Database, whole_runs: int, monitor_id: str | None = None) -> int:
    """Trim the runs that have ended, but for each monitor's last `whole_runs` and its latest by date. Says how many."""
    query = select(_run.number, _run.monitor_id, _run.as_of, _run.batch_id, _run.dataset_id, batch_rows.c.finished_at)
    query = query.outerjoin(batch_rows).where(~_run.is_trimmed).order_by(_run.number)
    with database.read() as connection:
        whole = connection.execute(query.where(_run.monitor_id == monitor_id) if monitor_id else query).all()
    trimmed = 0
    for each in {run.monitor_id for run in whole}:
        own = [run for run in whole if run.monitor_id == each]
        latest = max(own, key=lambda run: (run.as_of, run.number))
        for run in own[:-whole_runs]:
            if run is not latest and (run.batch_id is None or run.finished_at is not None):
                _trim_run(database, run.number, run.batch_id, run.dataset_id)
                trimmed += 1
    return trimmed


def forget_unclaimed_datasets(database: Database) -> None:
    unclaimed = datasets.delete().where(
        datasets.c.monitor_id.is_not(None),
        datasets.c.created_at < now(-_SECONDS_TO_BE_CLAIMED),
        datasets.c.id.not_in(select(_run.dataset_id)),
    )
    with database.write() as connection:
        connection.execute(unclaimed)


def _trim_run(database: Database, number: int, batch_id: str | None, dataset_id: str) -> None:
    with database.read() as connection:
        job_ids = list(connection.scalars(select(jobs.c.id).where(jobs.c.batch_id == batch_id))) if batch_id else []
    for start in range(0, len(job_ids), _JOBS_AT_ONCE):
        results.trim(database, job_ids[start : start + _JOBS_AT_ONCE])
    with database.write() as connection:
        connection.execute(datasets.delete().filter_by(id=dataset_id))
        connection.execute(monitor_runs.update().filter_by(number=number).values(is_trimmed=True))
        connection.execute(monitor_forecasts.update().filter_by(run_number=number).values(warm_start=None))


def _batch_ids(database: Database, which: ColumnElement[bool]) -> list[str]:
    with database.read() as connection:
        return list(connection.scalars(select(_run.batch_id).where(which, _run.batch_id.is_not(None))))


def _erase_runs(connection: Connection, which: ColumnElement[bool]) -> None:
    connection.execute(batch_rows.delete().where(batch_rows.c.id.in_(select(_run.batch_id).where(which))))
    connection.execute(datasets.delete().where(datasets.c.id.in_(select(_run.dataset_id).where(which))))
