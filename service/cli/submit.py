"""`epikal submit`."""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, get_args

import click
import httpx

from models.schema.alert import AlertMethod
from service.client.connection import Connection, Refused
from service.client.following import explain, show, wait
from service.client.saving import save_exports
from service.client.summary import say
from service.client.table import Choices, as_request, to_monitor

_FAILED, _PARTLY_FAILED = 1, 3

_METHODS = [method for method in get_args(AlertMethod) if method != "fixed"]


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
    choices, content = Choices(**run), file.read()
    _check_options(choices, content, save, dhis2, idempotency_key)
    try:
        if save:
            save.mkdir(parents=True, exist_ok=True)
        with Connection(url, os.environ.get("EPIKAL_API_KEY", "").strip()) as connection:
            name = Path(str(getattr(file, "name", ""))).name.encode(errors="replace").decode()
            if choices.monitor:
                kind, accepted = "batches", to_monitor(connection, content, name, choices.monitor, choices)
                if choices.no_run:
                    click.echo(json.dumps(accepted) if as_json else f"Loaded as upload {accepted['id']}.")
                    return
            else:
                body = as_request(connection, content, name, choices) if choices.model else content
                kind = "batches" if _is_batch(body) else "jobs"
                accepted = connection.submit(f"/v1/{kind}", body, idempotency_key)
            ended = wait(connection, kind, accepted)
            if choices.monitor and ended["status"] != "cancelled":
                ended["changes"] = connection.call("GET", f"/v1/batches/{ended['id']}/changes").json()
            show(connection, kind, ended, as_json)
            if save and (ended["status"] == "succeeded" or kind == "batches"):
                saved = save_exports(connection, kind, ended["id"], save, dhis2)
                say(f"Saved in {save}: {', '.join(saved)}", err=True)
    except Refused as refusal:
        explain(refusal.problem, as_json)
        sys.exit(_FAILED)
    except OSError as error:
        raise click.FileError(str(error.filename), error.strerror) from None
    if ended["status"] != "succeeded":
        sys.exit(_FAILED)
    if kind == "batches" and ended["counts"]["succeeded"] < ended["total"]:
        sys.exit(_PARTLY_FAILED)


def _check_options(choices: Choices, content: bytes, save: Path | None, dhis2: dict[str, str], key: str | None) -> None:
    if dhis2 and not save:
        raise click.UsageError("--dhis2 needs --save, to say where the file goes.")
    if not choices.monitor and (choices.no_run or choices.misfit):
        raise click.UsageError("--no-run and --misfit go with --monitor.")
    if choices.monitor and key:
        raise click.UsageError("--idempotency-key is not needed: a monitor runs the same file only once.")
    if choices.model and key:
        raise click.UsageError("--idempotency-key is for a request file: each upload of a table is a new dataset.")
    if not f"{key}{os.environ.get('EPIKAL_API_KEY')}".isascii():
        raise click.UsageError("A key holds only plain ASCII characters.")
    if choices.incomplete and choices.completeness:
        raise click.UsageError("Give --completeness if you know the shares, or else --incomplete.")
    if choices.alert and choices.threshold is not None:
        raise click.UsageError("Give --alert for a method, or else --threshold for a fixed count.")
    if choices.model or choices.monitor:
        return
    if given := [
        name.replace("_", "-")
        for name, value in vars(choices).items()
        if value is not False and value not in (None, (), [])
    ]:
        raise click.UsageError(f"--{given[0]} goes with --model and a table. A request file holds its own settings.")
    if not content.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{"):
        raise click.UsageError("FILE is not a JSON request. For a table of counts, name a model: --model dengue.")


def _is_batch(body: bytes) -> bool:
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        return False  # The service says where it is broken.
    return isinstance(document, dict) and bool(document.keys() & {"request", "requests"})
