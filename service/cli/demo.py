"""`epikal serve --demo`: the main example, sent the way that any client would send it."""

import json
import os

import click

from service.client.connection import Connection, Refused
from service.client.summary import print_job, say
from service.examples import MAIN_EXAMPLE, example_requests
from service.routes.health import CANNOT_START


def show_demo(address: str) -> None:
    click.echo(
        f"Sending it examples/{MAIN_EXAMPLE}.json: East Java's monthly dengue cases of 2020.\n"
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
        job = service.submit("/v1/jobs", json.dumps(example_requests()[MAIN_EXAMPLE]).encode(), None)
        path = f"/v1/jobs/{job['id']}"
        job = service.follow(path, lambda state: _require_worker(service) if state["status"] == "queued" else None)
        result = service.call("GET", f"{path}/result").json()
    click.echo()
    print_job(job, result)
    click.echo(f"\nThe report, with charts: {address}{path}/report")


def _require_worker(service: Connection) -> None:
    """Wait for one that is warming up, but not for one that cannot start."""
    try:
        service.call("GET", "/readyz")
    except Refused as refusal:
        if CANNOT_START in refusal.problem["detail"]:
            raise
