import json
from contextlib import closing
from functools import partial

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect

from store import schema
from store.database import Database, UnusableDatabase, journal_mode
from store.tables import metadata
from tests.support.rows import at_once, reread, submit


def described(connection):
    """Everything that the database itself says about our tables, with the checks that Alembic does not compare."""
    inspector = inspect(connection)
    parts = ("columns", "indexes", "foreign_keys", "unique_constraints", "check_constraints")
    return {
        table: [inspector.get_pk_constraint(table)]
        + [sorted(json.dumps(each, default=str) for each in getattr(inspector, f"get_{part}")(table)) for part in parts]
        for table in set(inspector.get_table_names()) - {"alembic_version"}
    }


def test_the_migrations_build_exactly_the_schema_that_the_code_declares(database):
    with database.write() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        migrated = described(connection)
        metadata.drop_all(connection)
        metadata.create_all(connection)
        assert migrated == described(connection)


@pytest.mark.parametrize("mode", ["embedded", "production"])
def test_several_processes_may_migrate_at_once_and_again(launch, mode):
    service = launch(mode, start=False)
    at_once(*[partial(service.command, "migrate")] * 2)
    job = submit(service.database)
    schema.migrate(service.database)
    assert reread(service.database, job) == job


def test_an_empty_database_asks_for_a_migration(empty_database):
    with pytest.raises(UnusableDatabase, match="epikal migrate"):
        schema.require_current(empty_database)


def test_another_programs_tables_are_left_alone(empty_database):
    with empty_database.write() as connection:
        connection.exec_driver_sql("CREATE TABLE jobs (title TEXT)")
    with pytest.raises(UnusableDatabase, match=r"did not make \(jobs\)"):
        schema.migrate(empty_database)


@pytest.mark.parametrize(
    ("mode", "command"),
    [
        ("embedded", "serve --port 0"),
        ("production", "serve --port 0"),
        ("production", "worker"),
        ("embedded", "migrate"),
    ],
)
def test_a_schema_from_a_later_version_stops_the_command(launch, mode, command):
    service = launch(mode, start=False)
    schema.migrate(service.database)
    with service.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    done = service.command(*command.split(), check=False, timeout=120)
    assert done.returncode == 1
    assert "schema 9999, which this version of epikal does not know" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_file_that_is_no_database_is_named_and_left_alone(tmp_path):
    path = tmp_path / "epikal.sqlite3"
    path.write_text("district,cases\n" * 100)
    with closing(Database(path)) as database, pytest.raises(UnusableDatabase, match="cannot be read"):
        schema.migrate(database)
    assert path.read_text() == "district,cases\n" * 100


@pytest.mark.parametrize("url", ["mysql://user:hunter2@127.0.0.1/x", "hunter2", "sqlite://", "sqlite:///:memory:"])
def test_a_url_that_cannot_work_is_refused_without_being_quoted(url):
    with pytest.raises(UnusableDatabase, match="EPIKAL_DATABASE_URL") as refusal:
        Database(url)
    assert "hunter2" not in str(refusal.value)


def test_the_write_ahead_log_is_used_only_where_it_is_safe():
    assert {journal_mode(version) for version in [(3, 44, 6), (3, 50, 7), (3, 51, 3), (3, 52, 0)]} == {"WAL"}
    assert "WAL" not in {journal_mode(version) for version in [(3, 40, 1), (3, 44, 5), (3, 45, 1), (3, 51, 2)]}
