"""`epikal serve --demo`: the main example, sent the way that any client would send it."""

import os
import textwrap
from typing import Any

import click
import httpx

from service.examples import MAIN_EXAMPLE, example_requests


def show_demo(address: str) -> None:
    click.echo(f"Running the example {MAIN_EXAMPLE}. The first start compiles the filters, which takes a minute.")
    try:
        job = _run(address)
    except httpx.HTTPStatusError as error:
        hint = " Set EPIKAL_API_KEY for the demo." if error.response.status_code in (401, 403) else ""
        click.echo(f"\nThe example was refused: {error.response.json()['detail']}{hint}")
    except httpx.TransportError:
        return  # The service is being stopped.
    else:
        answer = job["summary"]["text"] if job["summary"] else f"The job {job['status']}. {job['error'] or ''}"
        click.echo(f"\n{textwrap.fill(answer, 100)}\n\nThe whole result: {address}/v1/jobs/{job['id']}/result")
    click.echo(f"\nOpen {address} to try your own counts, or {address}/docs for the API. Ctrl+C stops the service.")


def _run(address: str) -> dict[str, Any]:
    headers = {"Prefer": "wait=60"}
    if key := os.environ.get("EPIKAL_API_KEY"):
        headers["Authorization"] = f"Bearer {key}"
    with httpx.Client(base_url=address, headers=headers, timeout=None, trust_env=False) as client:
        job: dict[str, Any] = client.post("/v1/jobs", json=example_requests()[MAIN_EXAMPLE]).raise_for_status().json()
        while job["finished_at"] is None:
            job = client.get(f"/v1/jobs/{job['id']}").raise_for_status().json()
    return job
