"""`epikal worker`."""

import os

import click

from service.cli.startup import configured, workers_option
from worker import startup


@click.command("worker")
@workers_option
def command(workers: int | None) -> None:
    """Run jobs for a gateway that has a broker.

    Needs the same EPIKAL_DATABASE_URL and EPIKAL_BROKER_URL as `epikal serve`. Start one on each machine.
    """
    if not hasattr(os, "fork"):
        raise click.ClickException("Celery's workers do not run on Windows. There, `epikal serve` runs its own.")
    with configured(workers=workers) as settings:
        if settings.broker_url is None:
            raise click.ClickException("Set EPIKAL_BROKER_URL. Without a broker, `epikal serve` runs its own workers.")
        raise SystemExit(startup.run_worker(settings, settings.broker_url))
