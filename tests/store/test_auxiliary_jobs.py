import json
from dataclasses import replace

import pytest

from store import batches, jobs, leases, listing, tables
from tests.support.rows import ORGANISATION, at_once, claim, new_job, run_next, submit_batch

HELPER = replace(new_job("total"), role="total")


@pytest.fixture
def batch(database):
    return submit_batch(database, "ab", auxiliary=[HELPER], webhook_url="https://example.org/hook")


def now(database, batch):
    return batches.get(database, ORGANISATION, batch.id)


def announced(database):
    with database.read() as connection:
        return [json.loads(row.body)["data"] for row in connection.execute(tables.webhook_deliveries.select())]


def test_it_is_in_no_count_listing_or_limit(database):
    new = batches.NewBatch([new_job("a"), new_job("b")], auxiliary=[HELPER])
    batch, _ = batches.submit(database, ORGANISATION, new, max_queued=2)
    claim(database)
    assert (batch.total, batch.queued, batch.unfinished, now(database, batch).running) == (2, 2, 3, 0)
    assert [job.role for job in batches.members(database, ORGANISATION, batch.id)] == [None, None]
    for selection in (listing.Selection(), listing.Selection(labels=[("name", "total")])):
        found = listing.page(database, ORGANISATION, selection, listing.Figures(), None, 10)
        assert [job.role for job in found] == [None] * (0 if selection.labels else 2)


def test_the_batch_waits_for_it_through_a_lost_worker_and_ends_once(database, batch):
    lost = claim(database, worker="lost")
    assert [run_next(database), run_next(database)] == ["a", "b"]
    assert (now(database, batch).status, announced(database)) == ("running", [])
    leases.sweep(database, "lost")
    assert run_next(database) == "total"
    assert not leases.succeed(database, lost, {}, {})
    assert [(each["status"], each["total"], each["succeeded"]) for each in announced(database)] == [("succeeded", 2, 2)]
    assert now(database, batch).progress == 1


def test_its_failure_beside_the_last_member_fails_nothing(database, batch):
    helper, _, last = claim(database), run_next(database), claim(database)
    at_once(lambda: leases.fail(database, helper, "diverged", "No."), lambda: leases.succeed(database, last, {}, {}))
    assert [(each["status"], each["failed"]) for each in announced(database)] == [("succeeded", 0)]


def test_it_is_cancelled_and_erased_with_its_batch(database, batch):
    cancelled = batches.cancel(database, ORGANISATION, batch.id)
    [helper] = batches.auxiliary(database, ORGANISATION, batch.id)
    assert (cancelled.has_ended, cancelled.cancelled, helper.status) == (True, 2, "cancelled")
    batches.delete(database, ORGANISATION, batch.id)
    assert jobs.get(database, ORGANISATION, helper.id) is None
