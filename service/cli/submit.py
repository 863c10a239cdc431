"""`epikal submit`."""

import json
import os
import re
import shlex
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, get_args

import click
import httpx
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from models.schema.alert import AlertMethod
from service.client.connection import Connection, Document, Refused
from service.client.monitor import find_monitor, print_changes, send_file
from service.client.saving import save_exports
from service.client.summary import print_batch, print_job, print_reading, say

_FAILED, _PARTLY_FAILED = 1, 3

_METHODS = [method for method in get_args(AlertMethod) if method != "fixed"]


@dataclass(frozen=True)
class _Run:
    """What to do with a data file."""

    model: str | None
    place: tuple[str, ...]
    level: str | None
    horizon: int | None
    population: float | None
    as_of: str | None
    incomplete: int | None
    completeness: list[float] | None
    alert: str | None
    threshold: float | None
    covariate: tuple[str, ...]
    no_pool: bool
    season: bool
    seed: int | None
    label: list[tuple[str, str]]
    hint: list[tuple[str, str]]
    monitor: str | None
    no_run: bool
    misfit: str | None


def _pairs(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> list[tuple[str, str]]:
    if not all("=" in pair for pair in given):
        raise click.BadParameter("Write it as NAME=VALUE.")
    return [(name, value) for name, _, value in (pair.partition("=") for pair in given)]


def _shares(_: click.Context, __: click.Parameter, given: str | None) -> list[float] | None:
    with suppress(ValueError):
        shares = None if given is None else list(map(float, given.split(",")))
        if all(0 <= share <= 2 for share in shares or ()):
            return shares
    raise click.BadParameter("Write shares with commas between them, oldest first, such as 0.9,0.6,0.2.")


def _data_elements(_: click.Context, __: click.Parameter, given: str | None) -> dict[str, str]:
    ids = given.split(",") if given else []
    if len(ids) not in (0, 1, 3):
        raise click.BadParameter("Give one id, or three with commas between them.")
    return dict(zip(("median", "lower", "upper"), ids, strict=False))


def _address(_: click.Context, __: click.Parameter, given: str) -> str:
    try:
        url = httpx.URL(given if "://" in given else f"http://{given}")
    except httpx.InvalidURL:
        raise click.BadParameter("Write it like http://localhost:8000.") from None
    return str(url).rstrip("/")


@click.command("submit")
@click.argument("file", type=click.File("rb"))
@click.option("--model", help="Read FILE as a table of counts, and forecast it with this model.")
@click.option("--monitor", help="Send the table to the monitor of this name or id. With --model, set it up if need be.")
@click.option("--no-run", is_flag=True, help="For a monitor: only load the file, as for a past snapshot.")
@click.option("--misfit", type=click.Choice(["merge", "restart"]), help="For a monitor: take a file that does not fit.")
@click.option("--place", multiple=True, help="Only this place; it may repeat. [default: every place]")
@click.option("--level", help="The places of this column, in a file that has several levels.")
@click.option("--horizon", type=click.IntRange(min=1), help="Periods to forecast.")
@click.option("--population", type=float, help="The population, if the file has none.")
@click.option("--as-of", metavar="DATE", help="Use only what was reported by then. For a monitor, the file's date.")
@click.option("--incomplete", type=click.IntRange(1, 1000), metavar="N", help="The last N periods are still filling.")
@click.option(
    "--completeness", callback=_shares, metavar="0.9,0.6,0.2", help="The usual share that has arrived, oldest first."
)
@click.option("--alert", type=click.Choice(_METHODS), help="How the threshold is set; by default, auto.")
@click.option("--threshold", type=click.FloatRange(min=0), help="A fixed count above which a period is on alert.")
@click.option("--season", is_flag=True, help="Also give the peak and the total of the season.")
@click.option("--covariate", multiple=True, metavar="COLUMN", help="A column that may help to predict; it may repeat.")
@click.option("--no-pool", is_flag=True, help="Forecast each place from its own counts alone.")
@click.option("--seed", type=click.IntRange(min=0), help="Fixes the random draws.")
@click.option("--label", multiple=True, callback=_pairs, metavar="NAME=VALUE", help="A label; it may repeat.")
@click.option("--hint", multiple=True, callback=_pairs, metavar="NAME=VALUE", help="How to read the table: year=2023.")
@click.option("--save", type=click.Path(file_okay=False, path_type=Path), help="Write the exports to this folder.")
@click.option(
    "--dhis2",
    callback=_data_elements,
    metavar="MEDIAN[,LOWER,UPPER]",
    help="Also save a data value set for these data elements.",
)
@click.option(
    "--json", "as_json", is_flag=True, help="Print the job and its result, or the batch and its rows, as JSON."
)
@click.option("--idempotency-key", help="For a request file: sent again, it follows the first submission.")
@click.option(
    "--url",
    envvar="EPIKAL_URL",
    default="http://127.0.0.1:8000",
    callback=_address,
    show_default=True,
    show_envvar=True,
    help="The service.",
)
def command(
    file: BinaryIO,
    save: Path | None,
    dhis2: dict[str, str],
    as_json: bool,
    idempotency_key: str | None,
    url: str,
    **run: Any,
) -> None:
    """Send a request or a table of counts to a running service, and show the answer.

    FILE is a job or batch request in JSON or, with --model or --monitor, a table; - is standard input. The key, if
    the service needs one, is EPIKAL_API_KEY. It exits with 1 if the work is refused or fails, and 3 if part of a batch
    fails.
    """
    plan, content = _Run(**run), file.read()
    _check_options(plan, content, save, dhis2, idempotency_key)
    try:
        if save:
            save.mkdir(parents=True, exist_ok=True)
        with Connection(url, os.environ.get("EPIKAL_API_KEY", "").strip()) as connection:
            name = Path(str(getattr(file, "name", ""))).name.encode(errors="replace").decode()
            if plan.monitor:
                kind, accepted = "batches", _to_monitor(connection, content, name, plan.monitor, plan)
                if plan.no_run:
                    click.echo(json.dumps(accepted) if as_json else f"Loaded as upload {accepted['id']}.")
                    return
            else:
                body = _upload(connection, content, name, plan) if plan.model else content
                kind = "batches" if _is_batch(body) else "jobs"
                accepted = connection.submit(f"/v1/{kind}", body, idempotency_key)
            ended = _wait(connection, kind, accepted)
            if plan.monitor and ended["status"] != "cancelled":
                ended["changes"] = connection.call("GET", f"/v1/batches/{ended['id']}/changes").json()
            _show(connection, kind, ended, as_json)
            if save and (ended["status"] == "succeeded" or kind == "batches"):
                saved = save_exports(connection, kind, ended["id"], save, dhis2)
                say(f"Saved in {save}: {', '.join(saved)}", err=True)
    except Refused as refusal:
        _explain(refusal.problem, as_json)
        sys.exit(_FAILED)
    except OSError as error:
        raise click.FileError(str(error.filename), error.strerror) from None
    if ended["status"] != "succeeded":
        sys.exit(_FAILED)
    if kind == "batches" and ended["counts"]["succeeded"] < ended["total"]:
        sys.exit(_PARTLY_FAILED)


def _check_options(plan: _Run, content: bytes, save: Path | None, dhis2: dict[str, str], key: str | None) -> None:
    if dhis2 and not save:
        raise click.UsageError("--dhis2 needs --save, to say where the file goes.")
    if not plan.monitor and (plan.no_run or plan.misfit):
        raise click.UsageError("--no-run and --misfit go with --monitor.")
    if plan.monitor and key:
        raise click.UsageError("--idempotency-key is not needed: a monitor runs the same file only once.")
    if plan.model and key:
        raise click.UsageError("--idempotency-key is for a request file: each upload of a table is a new dataset.")
    if not f"{key}{os.environ.get('EPIKAL_API_KEY')}".isascii():
        raise click.UsageError("A key holds only plain ASCII characters.")
    if plan.incomplete and plan.completeness:
        raise click.UsageError("Give --completeness if you know the shares, or else --incomplete.")
    if plan.alert and plan.threshold is not None:
        raise click.UsageError("Give --alert for a method, or else --threshold for a fixed count.")
    if plan.model or plan.monitor:
        return
    if given := [
        name.replace("_", "-")
        for name, value in vars(plan).items()
        if value is not False and value not in (None, (), [])
    ]:
        raise click.UsageError(f"--{given[0]} goes with --model and a table. A request file holds its own settings.")
    if not content.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{"):
        raise click.UsageError("FILE is not a JSON request. For a table of counts, name a model: --model dengue.")


def _forecast(plan: _Run) -> Document:
    return {name: value for name, value in (("horizon", plan.horizon), ("season", plan.season)) if value}


def _to_monitor(connection: Connection, content: bytes, name: str, monitor: str, plan: _Run) -> Document:
    forecast = _forecast(plan) or None
    request: Document = {"model": plan.model, "population": plan.population, "seed": plan.seed, "forecast": forecast}
    request |= {"alert": _alert(plan), "covariates": list(plan.covariate) or None}
    hints = {key: [value for each, value in plan.hint if each == key] for key, _ in plan.hint if key != "year"}
    given: Document = {"places": list(plan.place), "level": plan.level, "labels": dict(plan.label)}
    given["completeness"] = plan.completeness or [None] * (plan.incomplete or 0)
    settings = {key: value for key, value in given.items() if value} | {
        "request": {key: value for key, value in request.items() if value is not None},
        "hints": {key: values if len(values) > 1 else values[0] for key, values in hints.items()},
    }
    settings |= {"pool": False} if plan.no_pool else {}
    query = {"filename": name, "as_of": plan.as_of, "misfit": plan.misfit, "run": "false" if plan.no_run else None}
    pairs = [*((key, value) for key, value in query.items() if value), *plan.hint]
    return send_file(connection, find_monitor(connection, monitor, settings), content, pairs)


def _upload(connection: Connection, content: bytes, name: str, plan: _Run) -> bytes:
    """Upload the table, and give the request that runs it."""
    dataset = connection.call("POST", "/v1/datasets", content=content, params=(("filename", name), *plan.hint)).json()
    print_reading(dataset)
    settings: Document = {"population": plan.population, "seed": plan.seed, "alert": _alert(plan)}
    settings["covariates"] = list(plan.covariate) or None
    unknown = [None] * (plan.incomplete or 0)
    lateness = {"as_of": plan.as_of, "completeness": plan.completeness or unknown}
    observations = {"dataset": dataset["id"]} | {name: value for name, value in lateness.items() if value}
    request = {
        "model": plan.model,
        "observations": observations,
        "forecast": _forecast(plan),
        **{name: value for name, value in settings.items() if value is not None},
    }
    places = plan.place or [place["name"] for place in dataset["places"] if not place["has_parts"]]
    if len(places) == 1 and not plan.level:
        request["observations"] = observations | {"place": places[0]}
        return json.dumps(request | {"labels": dict(plan.label)}).encode()
    if plan.population is not None:
        raise click.UsageError(
            "--population is that of one place. Choose one with --place, or add a column to the file."
        )
    chosen = {"places": list(plan.place) or None, "level": plan.level} | ({"pool": False} if plan.no_pool else {})
    return json.dumps({"request": request, "labels": dict(plan.label), **chosen}).encode()


def _alert(plan: _Run) -> dict[str, Any] | None:
    if plan.threshold is not None:
        return {"method": "fixed", "count": plan.threshold}
    return {"method": plan.alert} if plan.alert else None


def _is_batch(body: bytes) -> bool:
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        return False  # The service says where it is broken.
    return isinstance(document, dict) and bool(document.keys() & {"request", "requests"})


def _wait(connection: Connection, kind: str, accepted: Document) -> Document:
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


def _show(connection: Connection, kind: str, ended: Document, as_json: bool) -> None:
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


def _explain(problem: Document, as_json: bool) -> None:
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
