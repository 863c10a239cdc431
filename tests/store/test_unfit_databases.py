"""A database that epikal cannot work on stops it at the start, with the cause and the fix."""

import secrets
import sqlite3
import sys
from contextlib import closing
from types import SimpleNamespace

import psycopg
import pytest
from alembic import command
from sqlalchemy import make_url

from store import schema
from store.database import Database, UnusableDatabase
from tests.support.rows import run_next, submit


def administer(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


def migrate(url):
    with closing(Database(url)) as database:
        schema.migrate(database)


@pytest.fixture
def old_sqlite(monkeypatch):
    """Gives the real driver, with its real version."""
    real = SimpleNamespace(**vars(sqlite3))
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")
    return real


def test_an_old_sqlite_is_refused_before_anything_is_made(old_sqlite, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pysqlite3.dbapi2", None)
    with pytest.raises(UnusableDatabase, match=r"SQLite 3\.34\.1.*3\.35.*pysqlite3-binary"):
        Database(tmp_path / "data" / "epikal.sqlite3")
    assert list(tmp_path.iterdir()) == []


def test_a_newer_sqlite_from_a_package_takes_its_place(old_sqlite, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pysqlite3.dbapi2", old_sqlite)
    with closing(Database(tmp_path / "epikal.sqlite3")) as database:
        schema.migrate(database)
        submit(database, "job")
        assert run_next(database) == "job"


@pytest.mark.parametrize("rights", ["CREATE", "ALL"])
def test_a_role_without_rights_is_told_what_to_ask_for_and_that_works(postgresql, rights):
    url, role = postgresql.new_database(), f"role_{secrets.token_hex(4)}"
    administer(url, f"CREATE ROLE {role} LOGIN PASSWORD 'made up'", f"REVOKE {rights} ON SCHEMA public FROM PUBLIC")
    as_role = make_url(url).set(username=role, password="made up").render_as_string(hide_password=False)
    with pytest.raises(UnusableDatabase, match="GRANT") as refusal:
        migrate(as_role)
    administer(url, str(refusal.value).rpartition("with: ")[2].replace("TO role", f"TO {role}"))
    migrate(as_role)


def test_a_role_that_may_not_read_the_tables_is_not_sent_to_the_backups(postgresql):
    url, role = postgresql.new_database(), f"role_{secrets.token_hex(4)}"
    migrate(url)
    administer(url, f"CREATE ROLE {role} LOGIN PASSWORD 'x'")
    with pytest.raises(UnusableDatabase, match=r"permission denied.*must own"):
        migrate(make_url(url).set(username=role, password="x").render_as_string(hide_password=False))


def test_a_server_that_takes_no_writes_is_named(postgresql):
    with pytest.raises(UnusableDatabase, match="takes writes"):
        migrate(postgresql.new_database() + "?options=-c%20default_transaction_read_only%3Don")


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_new_database_must_be_in_utf8_but_one_in_use_still_opens(postgresql, encoding):
    name = f"epikal_{secrets.token_hex(4)}"
    administer(postgresql.url("postgres"), f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
    with pytest.raises(UnusableDatabase, match=f"{encoding}.*ENCODING 'UTF8'"):
        migrate(postgresql.url(name))
    with closing(Database(postgresql.url(name))) as database:
        with database.write() as connection:
            command.upgrade(schema.alembic_config(connection), "0001")
        schema.migrate(database)
        schema.require_current(database)
