"""The `epikal` command. A new subcommand is one module with a click `command`, and one name here."""

import io
import sys
from importlib import import_module
from typing import Any

import click

from models import VERSION

_COMMANDS = ("serve", "worker", "migrate", "keys", "organisations", "submit", "chap")


class _LazyGroup(click.Group):
    """Imports only the subcommand that is run, so that a worker does not carry the gateway, nor a client either."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        # On Windows, output that goes to a file is in a code page, which may lack a letter of a place's name.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        # There, Click would also put file names in place of any argument with a * or a ?, such as a hint.
        options["windows_expand_args"] = False
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{cmd_name}").command if cmd_name in _COMMANDS else None


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="epikal")
def main() -> None:
    """Estimate and forecast epidemics. Start with `epikal serve --demo`.

    Settings are EPIKAL_* variables, such as EPIKAL_DATA_DIR, EPIKAL_DATABASE_URL and EPIKAL_BROKER_URL.
    """
