"""Delivers the outbox, signed as Standard Webhooks lays down, and only to the hosts that the operator has listed."""

import asyncio
import base64
import hmac
import time
from functools import cache

import httpx
import structlog

from models import VERSION
from store import deliveries
from store.database import Database
from store.deliveries import Delivery
from worker.background import Chores
from worker.settings import WorkerSettings

log = structlog.get_logger()

MOST_ATTEMPTS = 10

# Several, so that one slow receiver does not hold up the others' deliveries.
_SENDERS = 4
_SECONDS_TO_ANSWER = 10
_SECONDS_BETWEEN_LOOKS = 0.5
_DEFAULT_PORTS = {"http": 80, "https": 443}


def refusal(url: str, settings: WorkerSettings) -> tuple[str, str] | None:
    """The cause and the fix, if this address may not be called. It is read by the parser that would call it."""
    if not settings.webhook_hosts:
        return "Webhooks are off.", "Poll the job, or ask the operator to list your host in EPIKAL_WEBHOOK_HOSTS."
    try:
        address = httpx.URL(url)
        host = address.raw_host.decode().lower()
    except (httpx.InvalidURL, ValueError):
        address, host = httpx.URL(), ""
    if address.scheme not in _DEFAULT_PORTS or not host or not 0 <= (address.port or 0) < 2**16:
        return "This is not an HTTP or HTTPS address.", "Write it in full, as in https://example.org/hook."
    name = f"[{host}]" if ":" in host else host
    if {name, f"{name}:{address.port or _DEFAULT_PORTS[address.scheme]}"}.isdisjoint(settings.webhook_hosts):
        return "Webhooks may not call this host.", "Ask the operator to list it in EPIKAL_WEBHOOK_HOSTS."
    return None


def keep_delivering(chores: Chores, settings: WorkerSettings, database: Database) -> None:
    def deliver_webhooks() -> None:
        while not chores.stopping.is_set() and (delivery := deliveries.claim(database, 2 * _SECONDS_TO_ANSWER)):
            _deliver(delivery, settings, database)

    for _ in range(_SENDERS if settings.webhook_hosts else 0):
        chores.every(_SECONDS_BETWEEN_LOOKS, deliver_webhooks)


def _deliver(delivery: Delivery, settings: WorkerSettings, database: Database) -> None:
    # The list of hosts may have shrunk since the job was accepted.
    refused = refusal(delivery.url, settings)
    error = refused[0] if refused else asyncio.run(_post(delivery, settings.webhook_key))
    is_final = error is None or refused or delivery.attempts >= MOST_ATTEMPTS
    retry_in = None if is_final else settings.webhook_retry_seconds * 3 ** (delivery.attempts - 1)
    deliveries.record(database, delivery, error, retry_in)
    event = log.bind(webhook_id=delivery.id, job_id=delivery.job_id, batch_id=delivery.batch_id)
    if error is None:
        event.info("webhook_delivered", attempt=delivery.attempts)
    else:
        event.warning("webhook_failed", attempt=delivery.attempts, reason=error, retry_in=retry_in)


async def _post(delivery: Delivery, key: bytes) -> str | None:
    """What went wrong, if anything. It is asynchronous for the sake of one deadline over the whole exchange."""
    timestamp = str(int(time.time()))
    signature = hmac.digest(key, f"{delivery.id}.{timestamp}.{delivery.body}".encode(), "sha256")
    headers = {
        "content-type": "application/json",
        "user-agent": f"epikal/{VERSION}",
        "webhook-id": delivery.id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    try:
        async with (
            asyncio.timeout(_SECONDS_TO_ANSWER),
            httpx.AsyncClient(follow_redirects=False, timeout=None, verify=_trusted_certificates()) as client,
            # Streamed, so that the body of the answer is never read.
            client.stream("POST", delivery.url, content=delivery.body, headers=headers) as answer,
        ):
            return None if answer.is_success else f"HTTP {answer.status_code}"
    except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
        return type(error).__name__


_trusted_certificates = cache(httpx.create_ssl_context)
