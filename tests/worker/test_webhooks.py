import asyncio
import base64
import time
from contextlib import suppress
from email.utils import formatdate
from itertools import pairwise

import pytest
from pydantic import ValidationError
from standardwebhooks import Webhook, WebhookVerificationError

from store import deliveries, keys, statistics, tables
from tests.support.answers import bearer
from tests.support.faults import request
from tests.support.rows import run_next, submit
from tests.support.servers.processes import wait_for
from tests.support.servers.receiver import Receiver
from worker import webhooks
from worker.background import Chores
from worker.settings import WorkerSettings

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()


def allowing(hosts, **settings):
    return WorkerSettings(webhook_hosts=hosts, webhook_secret=SECRET, **settings)


def deliver(database, url, settings):
    """End a job that has this webhook, and give the delivery's row once it has been delivered or given up."""
    submit(database, webhook_url=url)
    run_next(database)
    chores = Chores()
    webhooks.keep_delivering(chores, settings, database)
    try:
        wait_for(lambda: statistics.read(database).pending_webhooks == 0)
    finally:
        chores.stop()
    with database.read() as connection:
        return connection.execute(tables.webhook_deliveries.select()).one()


def test_a_failed_delivery_is_retried_with_longer_waits_under_one_id(database):
    with Receiver(500, 429, 200) as receiver:
        row = deliver(database, receiver.url, allowing(receiver.host, webhook_retry_seconds=0.3))
    first_wait, second_wait = (later.at - earlier.at for earlier, later in pairwise(receiver.calls))
    assert first_wait >= 0.29
    assert second_wait >= 0.89
    assert {call.headers["webhook-id"] for call in receiver.calls} == {row.id}
    assert (row.attempts, row.last_error) == (3, None)


def test_a_redirect_is_not_followed_and_the_delivery_is_given_up_in_the_end(database):
    with Receiver(307) as receiver:
        row = deliver(database, receiver.url, allowing(receiver.host, webhook_retry_seconds=1e-9))
    assert [call.path for call in receiver.calls] == ["/hook"] * webhooks.MOST_ATTEMPTS
    assert (row.delivered_at, row.last_error) == (None, "HTTP 307")


def attempt_one(database, receiver):
    """Of two deliveries to the receiver, and one of another organisation's. Gives the rows, the attempted one first."""
    for organisation in ("ours", "ours", "theirs"):
        submit(database, organisation=organisation, webhook_url=receiver.url)
        run_next(database)
    webhooks._deliver(deliveries.claim(database, 60), allowing(receiver.host), database)
    with database.read() as connection:
        rows = connection.execute(tables.webhook_deliveries.select()).all()
    return sorted(rows, key=lambda row: (-row.attempts, row.organisation))


def test_gone_ends_the_delivery_and_the_organisations_others_to_that_address(database):
    with Receiver(410) as receiver:
        rows = attempt_one(database, receiver)
    assert [(row.last_error, row.next_attempt_at is None) for row in rows] == [("HTTP 410", True)] * 2 + [(None, False)]


def test_retry_after_holds_back_the_delivery_and_the_organisations_others_to_that_address(database):
    with Receiver(429, headers={"Retry-After": "3600"}) as receiver:
        rows = attempt_one(database, receiver)
    waits = [(row.next_attempt_at - row.created_at).total_seconds() for row in rows]
    assert waits == pytest.approx([3600, 3600, 0], abs=60)


def test_retry_after_is_a_count_or_a_date_and_cannot_shelve_a_delivery():
    in_an_hour = time.time() + 3600
    for date in (formatdate(in_an_hour, usegmt=True), time.asctime(time.gmtime(in_an_hour))):
        assert webhooks.asked_wait(date) == pytest.approx(3600, abs=60)
    assert webhooks.asked_wait("9" * 400) == 86_400
    assert set(map(webhooks.asked_wait, ["", "soon", "-5", "nan", formatdate(0, usegmt=True)])) == {0}


def test_a_receiver_may_take_over_ten_seconds():
    async def answered_late(receiver):
        """Every timeout of the sender's follows the event loop's clock, which is put forward while it waits."""
        delivery = deliveries.Delivery("id", "ours", None, None, receiver.url, "{}", 1)
        loop = asyncio.get_running_loop()
        with receiver.answering:
            posting = asyncio.create_task(webhooks._post(delivery, b"key"))
            await asyncio.to_thread(wait_for, lambda: receiver.calls)
            await asyncio.sleep(0.1)
            loop.time = lambda: time.monotonic() + 10
            await asyncio.sleep(0.1)
        return await posting

    with Receiver() as receiver:
        assert asyncio.run(answered_late(receiver)).error is None


def test_an_organisations_own_secret_signs_its_webhooks_and_no_others(launch):
    with Receiver() as receiver:
        service = launch(scripted=True, webhook_hosts=receiver.host, webhook_secret=SECRET)
        callers = {name: bearer(keys.create(service.database, name, "", False)[1]) for name in ("ours", "theirs")}

        def signers(organisation):
            receiver.calls.clear()
            service.submit(request("hooked", webhook=receiver.url), headers=callers[organisation])
            [call], found = wait_for(lambda: receiver.calls), []
            for secret in (own, SECRET):
                with suppress(WebhookVerificationError):
                    Webhook(secret).verify(call.body, call.headers)
                    found.append(secret)
            return found

        own = service.command("organisations", "webhook-secret", "ours").stdout.strip()
        assert (signers("ours"), signers("theirs")) == ([own], [SECRET])
        service.command("organisations", "webhook-secret", "ours", "--shared")
        assert signers("ours") == [SECRET]
    assert own not in service.log


def test_a_host_that_was_taken_off_the_list_is_no_longer_called(database):
    with Receiver() as listed, Receiver() as unlisted:
        row = deliver(database, unlisted.url, allowing(listed.host))
    assert listed.calls == unlisted.calls == []
    assert row.last_error == "Webhooks may not call this host."


@pytest.mark.parametrize("mode", ["embedded", "production"])
def test_signed_webhooks_announce_jobs_and_batches_and_survive_a_restart(launch, mode):
    with Receiver(503) as receiver:
        settings = {"webhook_hosts": receiver.host, "webhook_secret": SECRET, "webhook_retry_seconds": 1}
        service = launch(mode, scripted=True, **settings)
        job_id = service.submit(request("hooked", webhook=f"{receiver.url}?token=private"))
        wait_for(lambda: service.events("webhook_failed"))
        service.gateway.kill()
        receiver.statuses = [204]
        service.gateway.start()
        wait_for(lambda: service.events("webhook_delivered"))
        event = Webhook(SECRET).verify(receiver.calls[-1].body, receiver.calls[-1].headers)
        assert (event["type"], event["data"]["id"]) == ("job.succeeded", job_id)
        assert event["data"]["summary"] == {"text": "hooked"}

        service.wait_until()
        batch = {"requests": [request("good"), request("bad", "raise")], "webhook": receiver.url}
        batch_id = service.client.post("/v1/batches", json=batch).json()["id"]
        wait_for(lambda: len(service.events("webhook_delivered")) == 2)
        event = Webhook(SECRET).verify(receiver.calls[-1].body, receiver.calls[-1].headers)
        assert (event["type"], event["data"]["id"], event["data"]["failed"]) == ("batch.succeeded", batch_id, 1)
    assert SECRET not in service.log
    assert "token=private" not in service.log


# `refusal` only reads the text: none of the addresses below is called, or even looked up.


def test_webhooks_are_off_until_hosts_are_listed():
    assert webhooks.refusal("https://hooks.example/", WorkerSettings())[0] == "Webhooks are off."


@pytest.mark.parametrize(
    "url", ["https://hooks.example/a?b", "HTTP://Hooks.Example:81/", "https://port.example/", "http://[::1]:9/"]
)
def test_a_listed_host_is_allowed(url):
    assert webhooks.refusal(url, allowing("Hooks.example, port.example:443,[::1]:9")) is None


@pytest.mark.parametrize(
    "url",
    [
        "https://other.example/hooks.example",
        "https://hooks.example.other.example/",
        "https://sub.hooks.example/",
        "https://hooks.example@other.example/",
        "https://other.example#@hooks.example/",
        "http://port.example/",
        "https://hooks.example:99999/",
        "ftp://hooks.example/",
        "hooks.example",
        "https://hooks.example/\n",
        "http://[",
        "",
    ],
)
def test_any_other_address_is_refused(url):
    assert webhooks.refusal(url, allowing("hooks.example,port.example:443"))


@pytest.mark.parametrize("secret", [None, "whsec_c2hvcnQ=", "not base64, although it is quite long enough"])
def test_hosts_cannot_be_listed_without_a_strong_secret(secret):
    with pytest.raises(ValidationError, match="EPIKAL_WEBHOOK_SECRET"):
        WorkerSettings(webhook_hosts="hooks.example", webhook_secret=secret)


@pytest.mark.parametrize("hosts", ["https://hooks.example", "hooks.example/path", "*.example"])
def test_an_entry_that_could_never_match_is_refused_at_start(hosts):
    with pytest.raises(ValidationError, match="host:port"):
        allowing(hosts)
