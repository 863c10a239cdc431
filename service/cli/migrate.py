"""`epikal migrate`."""

import click

from service.cli.startup import configured
from worker import startup


@click.command("migrate")
def command() -> None:
    """Bring the database's schema up to date."""
    with configured() as settings:
        startup.migrate(settings)
    click.echo("The database is up to date.")
