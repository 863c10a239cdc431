"""Migrates a database, and refuses one whose schema this version does not know."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc, func, inspect, select

from store.database import Database, UnusableDatabase
from store.tables import metadata

_MIGRATION_LOCK = int.from_bytes(b"epikal")
# A wheel has the migrations inside this package, and a checkout beside it.
_SCRIPTS = next(path for folder in Path(__file__).parents[:2] if (path := folder / "alembic").is_dir())


def migrate(database: Database) -> None:
    """Bring the schema up to date, all or nothing. Several processes may do so at once."""
    if _is_current(database):
        return
    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        command.upgrade(alembic_config(connection), "head")


def require_current(database: Database) -> None:
    if not _is_current(database):
        raise UnusableDatabase("The database lacks this version's schema. Run `epikal migrate` first.")


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
    return config


def _is_current(database: Database) -> bool:
    try:
        with database.read() as connection:
            # In this order, a migration that commits in between cannot look like tables without a revision.
            taken = set(inspect(connection).get_table_names()) & set(metadata.tables)
            found = set(MigrationContext.configure(connection).get_current_heads())
    except exc.DatabaseError as error:
        raise UnusableDatabase(f"The database cannot be read ({error.orig}). Restore it from a backup.") from None
    scripts = ScriptDirectory(str(_SCRIPTS))
    if unknown := found - {script.revision for script in scripts.walk_revisions()}:
        raise UnusableDatabase(
            f"The database has schema {', '.join(sorted(unknown))}, which this version of epikal does not know. "
            "Nothing was changed. Upgrade epikal, or restore a backup that this version made."
        )
    if taken and not found:
        raise UnusableDatabase(
            f"The database has tables that epikal did not make ({', '.join(sorted(taken))}). "
            "Nothing was changed. Give epikal a database of its own."
        )
    return found == set(scripts.get_heads())
