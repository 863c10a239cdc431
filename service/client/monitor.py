"""Sends a file to a monitor that is known by its name or its id."""

from collections.abc import Sequence
from urllib.parse import quote

import click

from service.client.connection import Connection, Document, Refused
from service.client.summary import print_remarks, say
from service.languages import Language
from service.monitors.wording import change_lines

# Sending a file again is always safe, so a service that is restarting is waited for.
_PATIENCE_SECONDS = 60


def find_monitor(connection: Connection, name: str, plan: Document) -> str:
    """Its path. If there is none of that name, it is set up from `plan`, which holds the options that were given."""
    found = connection.call("GET", "/v1/monitors", params={"name": name}).json()["items"]
    if len(found) > 1:
        ids = ", ".join(each["id"] for each in found)
        raise click.UsageError(f"Several monitors are called {name!r}. Give the id of one: {ids}.")
    monitor = found[0] if found else _by_id(connection, name)
    if monitor is None:
        if "model" not in plan["request"]:
            raise click.UsageError(f"There is no monitor called {name!r}. To set it up, add a model: --model dengue.")
        monitor = connection.call("POST", "/v1/monitors", json={"name": name} | plan).json()
        say(f"Set up the monitor {name!r}: {monitor['id']}", err=True)
    elif differing := [key for key, value in plan.items() if key != "hints" and not _within(value, monitor[key])]:
        raise click.UsageError(
            f"The monitor {name!r} has other settings, in its `{differing[0]}`. Leave those options out, or change it "
            f"with PATCH /v1/monitors/{monitor['id']}."
        )
    return f"/v1/monitors/{monitor['id']}"


def send_file(connection: Connection, path: str, content: bytes, query: Sequence[tuple[str, str]]) -> Document:
    """The run or, if none was asked for, the upload."""
    answer = connection.call("POST", f"{path}/data", _PATIENCE_SECONDS, content=content, params=tuple(query))
    taken: Document = answer.json()
    if "Idempotent-Replayed" in answer.headers:
        say(f"The monitor already has this file, as of {taken['as_of']}.", err=True)
    for upload in connection.call("GET", f"{path}/uploads", params={"limit": 5}).json()["items"]:
        if upload["id"] == taken.get("upload_id", taken["id"]) and (reading := upload["reading"]):
            span = f"{reading['periods']:,} {reading['cadence']} periods from {reading['first']} to {reading['last']}"
            say(f"Read {span}, as of {upload['as_of']}.", err=True)
            print_remarks(reading)
    return taken


def print_changes(changes: Document) -> None:
    for label, text in (lines := change_lines(changes, Language("en"))):
        say(f"{label}: {text}".replace("→", "to"))
    click.echo("\n" * bool(lines), nl=False)


def _by_id(connection: Connection, name: str) -> Document | None:
    try:
        found = connection.call("GET", f"/v1/monitors/{quote(name, safe='')}").json() if len(name) == 36 else None
    except Refused as refusal:
        if refusal.problem.get("status") != 404:
            raise
        return None
    return found


def _within(given: object, held: object) -> bool:
    if isinstance(given, dict):
        return all(isinstance(held, dict) and _within(value, held.get(name)) for name, value in given.items())
    return given == held
