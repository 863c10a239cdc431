"""Which workers are alive. A worker appears once it has warmed up, and stays for as long as it keeps saying so."""

import secrets

from sqlalchemy import func, select

from store.clock import now
from store.database import Database, upsert
from store.tables import jobs, workers
from store.turns import IS_IN_LINE

LIVE_WORKERS = select(func.count()).where(workers.c.expires_at > now())
# The row of no worker. It has expired from the start, so it never counts as alive.
_FAILURE = "failure"


def new_worker_id(host: str, process_id: int) -> str:
    """Process ids come round again, above all in containers."""
    return f"{host}:{process_id}:{secrets.token_hex(4)}"


def announce(database: Database, worker_id: str, seconds: float) -> None:
    with database.write() as connection:
        row = upsert(connection, workers).values(id=worker_id, expires_at=now(seconds))
        connection.execute(row.on_conflict_do_update(index_elements=["id"], set_={"expires_at": now(seconds)}))
        connection.execute(workers.delete().where(workers.c.id == _FAILURE))


def report_failure(database: Database, reason: str) -> None:
    """Leave the gateways word of why a worker cannot work. It stays until any worker is alive."""
    with database.write() as connection:
        row = upsert(connection, workers).values(id=_FAILURE, expires_at=now(-1), failure=reason)
        connection.execute(row.on_conflict_do_update(index_elements=["id"], set_={"failure": reason}))


def last_failure(database: Database) -> str | None:
    with database.read() as connection:
        reason: str | None = connection.scalar(select(workers.c.failure).where(workers.c.id == _FAILURE))
    return reason


def withdraw(database: Database, worker_id: str) -> None:
    with database.write() as connection:
        connection.execute(workers.delete().where(workers.c.id == worker_id))


def live_workers(database: Database) -> int:
    with database.read() as connection:
        return connection.execute(LIVE_WORKERS).scalar_one()


def has_worker_on(database: Database, host: str) -> bool:
    with database.read() as connection:
        return bool(connection.scalar(LIVE_WORKERS.where(workers.c.id.startswith(f"{host}:", autoescape=True))))


def workers_to_wake(database: Database) -> int:
    """How many workers are idle although a job is waiting for them."""
    busy = select(jobs.c.worker_id).where(jobs.c.status == "running")
    with database.read() as connection:
        idle = connection.execute(LIVE_WORKERS.where(workers.c.id.not_in(busy))).scalar_one()
        return len(connection.execute(select(jobs.c.number).where(IS_IN_LINE).limit(idle)).all())
