from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from store import batches, idempotency, jobs, leases, results, tables
from store.idempotency import Idempotency, KeyReused
from store.queue import NewJob, QueueFull
from tests.support.rows import ORGANISATION, at_once, claim, count, new_job, reread, run_next, submit

KEY = Idempotency.of("monday", "/v1/jobs", {"model": "sir", "seed": 1})


def test_a_request_comes_back_as_it_went_in(database):
    request = {"z": [1e-300, 10**30, None], "a": "Bôné 😀 '; --", "m": {"y": 0.1, "b": -0.0}}
    job, _ = jobs.submit(database, ORGANISATION, NewJob("estimate", "sir", request))
    assert repr(jobs.request(database, ORGANISATION, job.id)) == repr(request)


def test_times_are_in_utc(database):
    created = submit(database).created_at
    assert created.tzinfo == UTC
    assert abs(created - datetime.now(UTC)) < timedelta(minutes=5)


def test_another_organisation_can_neither_see_nor_touch_a_job(database):
    finished, queued = submit(database), submit(database)
    run_next(database)
    for job in (finished, queued):
        for operation in (jobs.get, jobs.request, results.read, jobs.cancel, jobs.delete):
            assert not operation(database, "other", job.id)
    assert [reread(database, job).status for job in (finished, queued)] == ["succeeded", "queued"]


def test_erasing_a_job_leaves_nothing_of_it(database):
    job, _ = jobs.submit(database, ORGANISATION, new_job(webhook_url="http://127.0.0.1/"), KEY)
    run_next(database)
    assert jobs.delete(database, ORGANISATION, job.id)
    assert [name for name, table in tables.metadata.tables.items() if count(database, table)] == ["job_totals"]


def test_erasing_a_running_job_stops_its_worker(database):
    job, lease = submit(database), claim(database)
    jobs.delete(database, ORGANISATION, job.id)
    assert not leases.renew(database, lease, 600, 0)
    assert not leases.succeed(database, lease, {}, {})


def test_the_limit_on_waiting_jobs_is_for_each_organisation_and_spares_replays(database):
    first, _ = jobs.submit(database, ORGANISATION, new_job(), KEY, max_queued=1)
    with pytest.raises(QueueFull):
        jobs.submit(database, ORGANISATION, new_job(), max_queued=1)
    assert jobs.submit(database, ORGANISATION, new_job(), KEY, max_queued=1) == (first, False)
    assert jobs.submit(database, "other", new_job(), KEY, max_queued=1)[1]
    claim(database)
    assert jobs.submit(database, ORGANISATION, new_job(), max_queued=1)[1]


@pytest.mark.parametrize(("store", "subject"), [(jobs, new_job()), (batches, batches.NewBatch([new_job()]))])
def test_submissions_that_arrive_at_once_with_one_key_make_one_job(database, store, subject):
    answers = at_once(*[partial(store.submit, database, ORGANISATION, subject, KEY)] * 8)
    assert {made.id for made, _ in answers} == {idempotency.replayed(database, ORGANISATION, KEY)}
    assert sum(is_new for _, is_new in answers) == count(database, tables.jobs) == 1


def test_a_key_cannot_be_used_for_another_body_or_route(database):
    jobs.submit(database, ORGANISATION, new_job(), KEY)
    assert Idempotency.of("monday", "/v1/jobs", {"seed": 1, "model": "sir"}) == KEY
    for route, body in [("/v1/jobs", {"model": "sir", "seed": 2}), ("/v1/batches", {"model": "sir", "seed": 1})]:
        with pytest.raises(KeyReused):
            jobs.submit(database, ORGANISATION, new_job(), Idempotency.of("monday", route, body))
    assert count(database, tables.jobs) == 1
