"""Reads the settings for a command, and turns what an operator can mend into a message without a stack trace."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import click
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from service.settings import Settings
from store.database import DatabaseUnavailable, UnusableDatabase
from worker.logs import configure_logging

workers_option = click.option(
    "--workers", type=click.IntRange(min=1), help="Worker processes. [default: one for each core, up to 4]"
)


@contextmanager
def configured(**options: Any) -> Iterator[Settings]:
    """The settings, with the command's options written over the environment's."""
    try:
        settings = Settings(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        raise click.ClickException("\n".join(map(_explain, error.errors()))) from None
    configure_logging(settings.log_level)
    _warn_of_misspellings()
    try:
        yield settings
    except (UnusableDatabase, DatabaseUnavailable) as error:
        raise click.ClickException(str(error)) from None


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def _variable(setting: object) -> str:
    return f"EPIKAL_{setting}".upper()


def _explain(detail: ErrorDetails) -> str:
    # The value is left out, since it may be a password.
    message = detail["msg"].removeprefix("Value error, ")
    return f"{_variable(detail['loc'][0])}: {message}" if detail["loc"] else message


def _warn_of_misspellings() -> None:
    """A misspelt EPIKAL_DATABASE_URL would quietly put everything in SQLite."""
    known = set(map(_variable, Settings.model_fields))
    for name in {name.upper() for name in os.environ} - known:
        if name.startswith("EPIKAL_") and (nearest := get_close_matches(name, known, n=1, cutoff=0.88)):
            click.echo(f"Warning: {name} is not a setting. Did you mean {nearest[0]}?", err=True)
