"""`epikal organisations`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import click

from service.cli.startup import configured, print_table
from store import organisations, usage
from store.database import Database
from worker.startup import open_database


@contextmanager
def _database_with(organisation: str) -> Iterator[Database]:
    with configured() as settings, closing(open_database(settings)) as database:
        if organisation not in organisations.names(database):
            raise click.ClickException("No key belongs to that organisation. `epikal organisations list` names them.")
        yield database


@click.group("organisations")
def command() -> None:
    """Set storage quotas and webhook secrets.

    An organisation exists from its first key on. Changes take effect at once, also in a running service.
    """


@command.command("list")
def list_organisations() -> None:
    """Show what each stores, its quota, and which secret signs its webhooks."""
    rows = [("ORGANISATION", "STORED BYTES", "QUOTA", "WEBHOOK SECRET")]
    with configured() as settings, closing(open_database(settings)) as database:
        for name in organisations.names(database):
            limit = organisations.quota(database, name) or settings.max_stored_bytes
            secret = "own" if organisations.webhook_secret(database, name) else "shared"
            rows.append((name, f"{usage.stored_bytes(database, name):,}", f"{limit:,}" if limit else "-", secret))
    print_table(rows)


@command.command()
@click.argument("organisation")
@click.argument("size", metavar="[BYTES]", type=click.IntRange(1, 2**63 - 1), required=False)
@click.option("--default", is_flag=True, help="Go back to EPIKAL_MAX_STORED_BYTES.")
def quota(organisation: str, size: int | None, default: bool) -> None:
    """Set how many bytes an organisation may store."""
    if default == (size is not None):
        raise click.UsageError("Give either a number of bytes or --default.")
    with _database_with(organisation) as database:
        organisations.set_quota(database, organisation, size)
    click.echo(f"{organisation} may store {size:,} bytes." if size else f"{organisation} has the default quota.")


@command.command("webhook-secret")
@click.argument("organisation")
@click.option("--shared", is_flag=True, help="Go back to EPIKAL_WEBHOOK_SECRET.")
def webhook_secret(organisation: str, shared: bool) -> None:
    """Make and print a secret that signs only this organisation's webhooks. It replaces any earlier one."""
    with _database_with(organisation) as database:
        if shared:
            organisations.forget_webhook_secret(database, organisation)
        else:
            click.echo(organisations.new_webhook_secret(database, organisation))
    click.echo(f"{'The shared' if shared else 'This'} secret now signs the webhooks of {organisation}.", err=True)
