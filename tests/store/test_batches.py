import json
from functools import partial

import pytest

from store import batches, deliveries, jobs, leases, tables
from store.batches import NewBatch
from store.queue import QueueFull
from tests.support.rows import ORGANISATION, at_once, claim, count, new_job, run_next, submit, submit_batch

REFUSED = {"code": "invalid_request", "message": "This place has no counts."}
HOOK = "http://127.0.0.1/"


def reread(database, batch):
    return batches.get(database, ORGANISATION, batch.id)


def test_a_single_job_waits_for_one_job_of_a_large_batch(database):
    submit_batch(database, [f"place {number}" for number in range(500)])
    run_next(database)
    submit(database, "single")
    assert [run_next(database) for _ in range(3)] == ["place 1", "single", "place 2"]


def test_batches_take_turns(database):
    submit_batch(database, "abcde")
    run_next(database)
    submit_batch(database, "XY")
    assert "".join(run_next(database) for _ in range(6)) == "bXcYde"


def test_a_stream_of_single_jobs_keeps_its_order_and_does_not_starve_a_batch(database):
    submit_batch(database, "abc")
    order = ""
    for number in range(10):
        submit(database, str(number))
        order += run_next(database)
    assert "c" in order
    assert [name for name in order if name.isdigit()] == list("0123456")


def test_a_batch_reports_counts_and_progress(database):
    batch = submit_batch(database, "abcd")
    assert (batch.status, batch.progress, batch.queued) == ("queued", 0, 4)
    run_next(database)
    leases.fail(database, claim(database), "diverged", "It diverged.")
    leases.renew(database, claim(database), 600, 0.5)
    batch = reread(database, batch)
    assert (batch.status, batch.progress) == ("running", 2.5 / 4)
    assert (batch.succeeded, batch.failed, batch.running, batch.queued) == (1, 1, 1, 1)
    assert [job.labels["name"] for job in batches.members(database, ORGANISATION, batch.id)] == list("abcd")


@pytest.mark.parametrize(("good_places", "status"), [(1, "succeeded"), (0, "failed")])
def test_a_bad_place_fails_alone(database, good_places, status):
    members = [new_job("bad", error=REFUSED)] + [new_job("good")] * good_places
    batch, _ = batches.submit(database, ORGANISATION, NewBatch(members))
    assert [run_next(database) for _ in range(good_places)] == ["good"] * good_places
    assert reread(database, batch).status == status
    assert batches.members(database, ORGANISATION, batch.id)[0].error == REFUSED


def test_jobs_that_finish_at_once_end_their_batch_once(database):
    batch = submit_batch(database, "abcdefgh", webhook_url=HOOK)
    assert all(at_once(*[partial(leases.succeed, database, claim(database), {}, {}) for _ in range(8)]))
    event = json.loads(deliveries.claim(database, 600).body)
    assert (event["type"], event["data"]["id"], event["data"]["succeeded"]) == ("batch.succeeded", batch.id, 8)
    assert count(database, tables.webhook_deliveries) == 1


def test_cancelling_while_jobs_finish_counts_each_job_once(database):
    for _ in range(5):
        batch = submit_batch(database, "abcdefgh")
        finishes = [partial(leases.succeed, database, claim(database), {}, {}) for _ in range(4)]
        finished = sum(at_once(*finishes, *[partial(batches.cancel, database, ORGANISATION, batch.id)] * 2)[:4])
        batch = reread(database, batch)
        assert (batch.status, batch.succeeded, batch.cancelled) == ("cancelled", finished, 8 - finished)


def test_cancelling_one_place_does_not_cancel_the_batch_even_if_it_is_the_last(database):
    batch = submit_batch(database, "abc")
    _, erased, cancelled = batches.members(database, ORGANISATION, batch.id)
    run_next(database)
    jobs.delete(database, ORGANISATION, erased.id)
    jobs.cancel(database, ORGANISATION, cancelled.id)
    assert (reread(database, batch).status, reread(database, batch).cancelled) == ("succeeded", 2)


def test_cancelling_a_batch_that_has_ended_changes_nothing(database):
    batch = submit_batch(database, "a")
    run_next(database)
    assert reread(database, batch) == batches.cancel(database, ORGANISATION, batch.id)


def test_a_batch_that_does_not_fit_in_the_queue_is_refused_whole(database):
    with pytest.raises(QueueFull):
        batches.submit(database, ORGANISATION, NewBatch([new_job()] * 3), max_queued=2)
    assert count(database, tables.jobs) == count(database, tables.batches) == 0


def test_only_its_organisation_can_see_or_erase_a_batch(database):
    batch = submit_batch(database, "ab")
    for operation in (batches.get, batches.members, batches.cancel, batches.delete):
        assert not operation(database, "other", batch.id)
    assert reread(database, batch) == batch
    assert batches.delete(database, ORGANISATION, batch.id)
    assert count(database, tables.jobs) == 0


def test_batches_are_paged_newest_first(database):
    first, second, third = (submit_batch(database, "a") for _ in range(3))
    assert batches.page(database, ORGANISATION, 2) == [third, second]
    assert batches.page(database, ORGANISATION, 2, before=second.number) == [first]
    assert batches.page(database, "other", 2) == []
