"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import selectors
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite

# A transaction that reads first could not wait for the write lock later.
_BEGIN_ON_SQLITE = "BEGIN IMMEDIATE"
# A process that freezes inside a transaction must not keep its rows locked against the sweep.
_BEGIN_ON_POSTGRESQL = "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '20s'"
_SQLITE_BUSY_SECONDS = 30
# The first with RETURNING, by which a job is claimed and ended in one statement.
_OLDEST_SQLITE = (3, 35)
_POSTGRESQL_DEFAULTS = {
    "connect_timeout": "3",
    # Otherwise it follows the database, and from one in SQL_ASCII the driver gives bytes in place of text.
    "client_encoding": "utf8",
    # Notice a server that vanished without closing the socket.
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "25000",
}


class DatabaseUnavailable(Exception):
    """The database is down, busy or full. Trying again later may work."""


class UnusableDatabase(Exception):
    """The service cannot start on this database. The message tells the operator what to do."""


class Database:
    """Make one in each process, after any fork. It connects on first use, and threads may share it."""

    def __init__(self, location: str | Path) -> None:
        """`location` is a URL, or the path of a SQLite file."""
        self.url = URL.create("sqlite", database=str(location)) if isinstance(location, Path) else _read_url(location)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._engine = _sqlite_engine(self.url) if self.is_sqlite else _postgresql_engine(self.url)
        self._driver_error: type[Exception] = self._engine.dialect.loaded_dbapi.OperationalError

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A connection on which each statement stands alone. Fetch all rows before leaving."""
        try:
            with self._engine.connect() as connection:
                yield connection
        except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError, self._driver_error) as error:
            raise DatabaseUnavailable(str(getattr(error, "orig", error)).strip()) from error
        except exc.DBAPIError as error:
            if error.connection_invalidated:
                raise DatabaseUnavailable(str(error.orig).strip()) from error
            raise

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, committed on leaving."""
        with self.read() as connection:
            connection.exec_driver_sql(_BEGIN_ON_SQLITE if self.is_sqlite else _BEGIN_ON_POSTGRESQL)
            yield connection
            connection.commit()

    def close(self) -> None:
        self._engine.dispose()


def upsert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An insert that takes `on_conflict_do_nothing` and `on_conflict_do_update`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def _read_url(text: str) -> URL:
    forms = "Set EPIKAL_DATABASE_URL to postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE."
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise UnusableDatabase(f"The database URL cannot be read. {forms}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRESQL_DEFAULTS, **url.query})
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise UnusableDatabase(f"The database must be PostgreSQL or a SQLite file. {forms}")


def _postgresql_engine(url: URL) -> Engine:
    # The driver starts no transactions of its own: `write` does, and a read then costs one round trip.
    engine = create_engine(url, connect_args={"autocommit": True}, pool_size=10, pool_timeout=10, hide_parameters=True)

    @event.listens_for(engine, "checkout")
    def replace_if_closed(connection: Any, *_: object) -> None:
        # An idle connection has something to read only if it was cut. Looking is far cheaper than a ping.
        with selectors.DefaultSelector() as selector:
            selector.register(connection.fileno(), selectors.EVENT_READ)
            if selector.select(timeout=0):
                raise exc.DisconnectionError

    return engine


def _sqlite_driver() -> Any:
    """Python's own, or where its SQLite is too old, a copy of it that brings a newer one."""
    if sqlite3.sqlite_version_info >= _OLDEST_SQLITE:
        return sqlite3
    with suppress(ImportError):
        if (driver := import_module("pysqlite3.dbapi2")).sqlite_version_info >= _OLDEST_SQLITE:
            return driver
    raise UnusableDatabase(
        f"This Python has SQLite {sqlite3.sqlite_version}, and epikal needs 3.35 or later. Nothing was changed. "
        f"Add a newer one with `{sys.executable} -m pip install pysqlite3-binary`, or set EPIKAL_DATABASE_URL to "
        "use PostgreSQL."
    )


def _sqlite_engine(url: URL) -> Engine:
    driver = _sqlite_driver()
    folder = Path(str(url.database)).parent
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise UnusableDatabase(f"Cannot make {folder}: {error.strerror}. Set EPIKAL_DATA_DIR to another.") from None
    arguments = {"isolation_level": None, "timeout": _SQLITE_BUSY_SECONDS}
    engine = create_engine(
        url, module=driver, connect_args=arguments, pool_size=10, max_overflow=-1, hide_parameters=True
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA journal_mode = {journal_mode(driver.sqlite_version_info)}")
        connection.execute("PRAGMA synchronous = FULL")

    return engine


def journal_mode(version: tuple[int, int, int]) -> str:
    """The write-ahead log is faster, but before these releases a race between processes could lose commits in it."""
    fixed = version >= (3, 51, 3) or (3, 50, 7) <= version < (3, 51) or (3, 44, 6) <= version < (3, 45)
    return "WAL" if fixed else "TRUNCATE"
