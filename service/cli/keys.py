"""`epikal keys`."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager

import click

from models.errors import printable
from service.cli.startup import configured, print_table
from store import keys
from store.database import Database
from worker.startup import open_database

_ORGANISATION = re.compile(r"[a-z0-9][a-z0-9._-]{0,62}")


@contextmanager
def _database() -> Iterator[Database]:
    with configured() as settings, closing(open_database(settings)) as database:
        yield database


@click.group("keys")
def command() -> None:
    """Make, list and revoke API keys.

    Once the first key is made, every request needs one. Changes take effect at once, also in a running service.
    """


@command.command()
@click.option(
    "--organisation",
    "--organization",
    "--org",
    default=keys.DEFAULT_ORGANISATION,
    show_default=True,
    help="Whose key it is. Work done before there were keys belongs to the default.",
)
@click.option("--name", default="", help="A note on who holds it.")
@click.option("--read-only", is_flag=True, help="It may read, but not submit, cancel or delete.")
def create(organisation: str, name: str, read_only: bool) -> None:
    """Make a key and print it. It cannot be shown again."""
    if not _ORGANISATION.fullmatch(organisation):
        # With one spelling only, "Dinkes" and "dinkes" cannot become two organisations by accident.
        raise click.BadParameter("Use up to 63 lower-case letters, digits and - _ .", param_hint="--organisation")
    with _database() as database:
        key, secret = keys.create(database, organisation, printable(name), read_only)
    click.echo(f"Made {_access(key)} key {key.id} for {organisation}. Keep it now: it is not stored.", err=True)
    click.echo(secret)


@command.command("list")
def list_keys() -> None:
    """Show every key, without its secret."""
    with _database() as database:
        found = keys.every(database)
    rows = [("ID", "ORGANISATION", "ACCESS", "CREATED", "REVOKED", "NAME")]
    for key in found:
        revoked = f"{key.revoked_at:%Y-%m-%d}" if key.revoked_at else "-"
        rows.append((key.id, key.organisation, _access(key), f"{key.created_at:%Y-%m-%d}", revoked, key.name))
    print_table(rows)


@command.command()
@click.argument("key")
def revoke(key: str) -> None:
    """Revoke a key, given its id or the key itself. The organisation's work stays."""
    with _database() as database:
        revoked = keys.revoke(database, printable(keys.id_of(key)))
    if revoked is None:
        raise click.ClickException("There is no such key. `epikal keys list` shows their ids.")
    click.echo(f"Revoked key {revoked.id} of {revoked.organisation}.")


def _access(key: keys.Key) -> str:
    return "read-only" if key.read_only else "read-write"
