"""Delivers the outbox, signed as Standard Webhooks lays down, and only to the hosts that the operator has listed."""

import asyncio
import base64
import hmac
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache

import httpx
import structlog

from models import VERSION
from store import deliveries, organisations
from store.database import Database
from store.deliveries import Delivery
from worker.background import Chores
from worker.settings import WorkerSettings

log = structlog.get_logger()

MOST_ATTEMPTS = 10

# Several, so that one slow receiver does not hold up the others' deliveries.
_SENDERS = 4
# Standard Webhooks recommends 15 to 30.
_SECONDS_TO_ANSWER = 15
# Longer than any wait of our own, and short enough that a receiver's slip cannot shelve a delivery for years.
_LONGEST_ASKED_WAIT = 86_400
_SECONDS_BETWEEN_LOOKS = 0.5
_DEFAULT_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class _Outcome:
    error: str | None
    is_hopeless: bool = False
    """Whether the address is to be called no more."""
    asked_wait: float = 0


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
    if refused := refusal(delivery.url, settings):
        outcome = _Outcome(refused[0], is_hopeless=True)
    else:
        key = settings.webhook_key(organisations.webhook_secret(database, delivery.organisation))
        outcome = asyncio.run(_post(delivery, key))
    error, retry_in = outcome.error, None
    if error and outcome.is_hopeless:
        deliveries.give_up_others(database, delivery, error)
    elif error:
        if outcome.asked_wait:
            deliveries.postpone_others(database, delivery, outcome.asked_wait)
        if delivery.attempts < MOST_ATTEMPTS:
            retry_in = max(settings.webhook_retry_seconds * 3 ** (delivery.attempts - 1), outcome.asked_wait)
    deliveries.record(database, delivery, error, retry_in)
    event = log.bind(webhook_id=delivery.id, job_id=delivery.job_id, batch_id=delivery.batch_id)
    if error is None:
        event.info("webhook_delivered", attempt=delivery.attempts)
    else:
        event.warning("webhook_failed", attempt=delivery.attempts, reason=error, retry_in=retry_in)


async def _post(delivery: Delivery, key: bytes) -> _Outcome:
    """It is asynchronous for the sake of one deadline over the whole exchange."""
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
            if answer.is_success:
                return _Outcome(None)
            is_gone = answer.status_code == httpx.codes.GONE
            return _Outcome(f"HTTP {answer.status_code}", is_gone, asked_wait(answer.headers.get("retry-after", "")))
    except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
        return _Outcome(type(error).__name__)


def asked_wait(retry_after: str) -> float:
    """The seconds in a Retry-After header, which is a count or a date (RFC 9110). 0 if it cannot be read."""
    try:
        if retry_after.isdecimal():
            seconds = float(retry_after)
        else:
            moment = parsedate_to_datetime(retry_after)
            seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except (ValueError, OverflowError):
        return 0
    return min(max(seconds, 0), _LONGEST_ASKED_WAIT)


_trusted_certificates = cache(httpx.create_ssl_context)
