"""Follows a job or a batch to its end, and shows how it ended. `kind` is `jobs` or `batches`."""

import json
import re
import shlex

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from service.client.connection import Connection, Document
from service.client.monitor import print_changes
from service.client.summary import print_batch, print_job, say


def wait(connection: Connection, kind: str, accepted: Document) -> Document:
    path, console = f"/v1/{kind}/{accepted['id']}", Console(stderr=True)
    say(f"Submitted: {str(connection.base_url.copy_with(userinfo=b'')).rstrip('/')}{path}", err=True)
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("queued", total=1)
        try:
            return connection.follow(
                path, lambda now: progress.update(task, completed=now["progress"], description=now["status"])
            )
        except KeyboardInterrupt:
            say(f"The work goes on in the service. To stop it, POST {path}/cancel", err=True)
            raise


def show(connection: Connection, kind: str, ended: Document, as_json: bool) -> None:
    path = f"/v1/{kind}/{ended['id']}"
    if kind == "batches":
        details = connection.call("GET", f"{path}/results").json()
    else:
        details = {"result": connection.call("GET", f"{path}/result").json() if ended["summary"] else None}
    if as_json:
        click.echo(json.dumps(ended | details))
    elif kind == "batches":
        if "changes" in ended:
            print_changes(ended["changes"])
        print_batch(ended, details)
    elif details["result"]:
        print_job(ended, details["result"])
    if kind == "jobs" and not details["result"]:
        say(f"Error: {ended['error']['message'] if ended['error'] else 'The job was cancelled.'}", err=True)


def explain(problem: Document, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(problem))
    for error in problem.get("errors", []):
        fix = re.sub(r"`misfit=(\w+)`", r"--misfit \1", error["fix"])
        if "hint" in error:
            fix = re.sub(r"`(\w+=[^`]*)`", lambda match: f"--hint {shlex.quote(match[1])}", fix)
            fix = re.sub(r"the hint `(\w+)`", r"--hint \1=...", fix).replace("Upload the file again", "Run it again")
        say(f"Error: {error['field']}: {error['cause']} {fix}", err=True)
    if not problem.get("errors"):
        say(f"Error: {problem['detail']}{' Set EPIKAL_API_KEY.' * (problem.get('status') == 401)}", err=True)
