"""`epikal serve --demo`: a bulletin and a real forecast, sent the way that any client would send it."""

import json
import os

import click

from service.client.connection import Connection, Refused
from service.client.summary import print_batch, print_job, say
from service.examples import MAIN_EXAMPLE, PROVINCE, example_files, example_requests
from service.routes.health import CANNOT_START


def show_demo(address: str) -> None:
    click.echo(
        f"Sending it examples/data/{PROVINCE}: the weekly dengue reports of a made-up province.\n"
        "The first start compiles the filters, which can take a few minutes."
    )
    try:
        _run(address)
    except Refused as refusal:
        hint = "Set EPIKAL_API_KEY for the demo." if refusal.problem.get("status") in (401, 403) else ""
        say(f"The example did not run. {refusal} {hint}")
    click.echo(f"\nOpen {address} to try your own counts, or {address}/docs for the API.\nCtrl+C stops the service.")


def _run(address: str) -> None:
    with Connection(address, os.environ.get("EPIKAL_API_KEY")) as service:
        batch, job = _province(service), _east_java(service)
    click.echo(f"\nThe made-up province's bulletin: {address}{batch}/report\nEast Java's report: {address}{job}/report")


def _province(service: Connection) -> str:
    content = example_files()[PROVINCE].read_bytes()
    dataset = service.call("POST", "/v1/datasets", content=content, params={"filename": PROVINCE}).json()
    request = {"model": "dengue", "observations": {"dataset": dataset["id"]}, "forecast": {}}
    body = json.dumps({"request": request, "labels": {"title": "An outbreak in a made-up province"}}).encode()
    path = f"/v1/batches/{service.submit('/v1/batches', body, None)['id']}"
    batch = service.follow(path, lambda state: _require_worker(service) if state["status"] == "queued" else None)
    click.echo()
    print_batch(batch, service.call("GET", f"{path}/results").json())
    return path


def _east_java(service: Connection) -> str:
    click.echo(f"\nAnd real counts, from examples/{MAIN_EXAMPLE}.json: East Java's monthly dengue cases of 2020.\n")
    accepted = service.submit("/v1/jobs", json.dumps(example_requests()[MAIN_EXAMPLE]).encode(), None)
    path = f"/v1/jobs/{accepted['id']}"
    print_job(service.follow(path, lambda _: None), service.call("GET", f"{path}/result").json())
    return path


def _require_worker(service: Connection) -> None:
    """Wait for one that is warming up, but not for one that cannot start."""
    try:
        service.call("GET", "/readyz")
    except Refused as refusal:
        if CANNOT_START in refusal.problem["detail"]:
            raise
