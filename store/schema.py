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
_GRANT = (
    "Nothing was changed. The role in EPIKAL_DATABASE_URL must own epikal's tables, and be allowed to make more. "
    "An administrator can allow that, in this database, with: GRANT USAGE, CREATE ON SCHEMA public TO role"
)
# By SQLSTATE: a right is missing, the role can see no schema, and the server takes no writes.
_FIXES = {"42501": _GRANT, "3F000": _GRANT, "25006": "Set EPIKAL_DATABASE_URL to a server that takes writes."}
# A wheel has the migrations inside this package, and a checkout beside it.
_SCRIPTS = next(path for folder in Path(__file__).parents[:2] if (path := folder / "alembic").is_dir())


def migrate(database: Database) -> None:
    """Bring the schema up to date, all or nothing. Several processes may do so at once."""
    if _is_current(database):
        return
    try:
        with database.write() as connection:
            if not database.is_sqlite:
                connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            command.upgrade(alembic_config(connection), "head")
    except exc.DatabaseError as error:
        raise _refusal("migrated", error, "Nothing was changed. Mend that, and run `epikal migrate` again.") from None


def encoding(database: Database) -> str:
    """By PostgreSQL's name for it."""
    if database.is_sqlite:
        return "UTF8"
    with database.read() as connection:
        return str(connection.scalar(select(func.current_setting("server_encoding"))))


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
        raise _refusal("read", error, "Restore it from a backup.") from None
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
    # One that is in use already goes on, with a warning: it holds whatever text it could take.
    if not found and (name := encoding(database)) != "UTF8":
        raise UnusableDatabase(
            f"The database's encoding is {name}, and names and labels need UTF-8. Nothing was changed. "
            "Make one with: CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0"
        )
    return found == set(scripts.get_heads())


def _refusal(action: str, error: exc.DatabaseError, fix: str) -> UnusableDatabase:
    cause = str(error.orig).partition("\n")[0]
    fix = _FIXES.get(getattr(error.orig, "sqlstate", ""), fix)
    return UnusableDatabase(f"The database cannot be {action} ({cause}). {fix}")
