"""What `epikal migrate`, `serve` and `worker` do before anything else. Each may raise `UnusableDatabase`."""

import os
import time
from collections.abc import Callable
from contextlib import closing
from importlib import import_module

import structlog

from store import presence, schema
from store.database import Database, DatabaseUnavailable, UnusableDatabase
from worker.logs import describe_failure
from worker.settings import WorkerSettings

log = structlog.get_logger()

_SECONDS_TO_CONNECT = 15


def migrate(settings: WorkerSettings) -> None:
    _open(settings, schema.migrate).close()


def open_database(settings: WorkerSettings) -> Database:
    """With its schema checked. SQLite migrates by itself; PostgreSQL is shared, so its operator says when."""
    return _open(
        settings, lambda database: (schema.migrate if database.is_sqlite else schema.require_current)(database)
    )


def run_worker(settings: WorkerSettings, broker_url: str) -> int:
    """Run a Celery node until SIGTERM, and give its exit code."""
    open_database(settings).close()
    # The node forks, which a pool of BLAS threads would not survive.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    try:
        # By name, since the gateway imports this module and must never load the numerical core.
        import_module("models.runner").warm_up()
        node = import_module("worker.distributed.node").Node(settings, broker_url)
    except Exception as error:
        reason = describe_failure(error)
        log.error("worker_cannot_start", reason=reason)
        with closing(settings.database()) as database:
            presence.report_failure(database, reason)
        return 1
    return int(node.run())


def _open(settings: WorkerSettings, prepare: Callable[[Database], None]) -> Database:
    deadline = time.monotonic() + _SECONDS_TO_CONNECT
    database = settings.database()
    try:
        while True:
            try:
                prepare(database)
                if (encoding := schema.encoding(database)) != "UTF8":
                    log.warning("database_not_utf8", encoding=encoding, fix="Restore a backup into a UTF-8 database.")
                return database
            except DatabaseUnavailable as error:
                # After a reboot, PostgreSQL may be a few seconds behind us.
                if database.is_sqlite or time.monotonic() > deadline:
                    setting = "EPIKAL_DATABASE_URL" if settings.database_url else "EPIKAL_DATA_DIR"
                    raise UnusableDatabase(f"Cannot open the database: {error}\nCheck {setting}.") from None
                log.warning("waiting_for_database", reason=str(error))
                time.sleep(1)
    except BaseException:
        database.close()
        raise
