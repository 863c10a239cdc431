"""Repairs what a crash or a lost message left behind, and erases what is old. Any number of processes may do so."""

from collections.abc import Callable

import structlog

from store import leases, presence, retention
from store.database import Database
from store.monitors import erasing
from worker.background import Chores
from worker.settings import WorkerSettings

log = structlog.get_logger()

_SECONDS_BETWEEN_ERASURES = 600


def keep_jobs_moving(chores: Chores, settings: WorkerSettings, database: Database, wake: Callable[[int], None]) -> None:
    def sweep() -> None:
        for job_id in leases.sweep(database):
            log.warning("lease_expired", job_id=job_id)
        wake(presence.workers_to_wake(database))

    chores.every(settings.lease_seconds / 8, sweep)


def keep_tidy(chores: Chores, settings: WorkerSettings, database: Database) -> None:
    def erase_old_rows() -> None:
        retention.forget_dead_workers(database)
        erasing.forget_unclaimed_datasets(database)
        if runs := erasing.trim(database, settings.monitor_whole_runs):
            log.info("runs_trimmed", runs=runs)
        while settings.retention_days and (rows := retention.erase_some(database, settings.retention_days)):
            log.info("retention_erased", rows=rows)
            # On SQLite, the pause lets other writers in.
            if chores.stopping.wait(0.2):
                return

    chores.every(_SECONDS_BETWEEN_ERASURES, erase_old_rows)
