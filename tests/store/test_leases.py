from functools import partial

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sqlalchemy.exc import IntegrityError

from models.schema.job import Summary
from store import jobs, leases, results, statistics, tables
from tests.support.rows import EXPIRED, ORGANISATION, at_once, claim, count, reread, submit


def test_a_claim_marks_the_job_and_hands_over_its_request(database):
    job = submit(database, "first")
    lease = claim(database)
    running = reread(database, job)
    assert (lease.job_id, lease.attempt, lease.request) == (job.id, 1, {"labels": {"name": "first"}})
    assert (running.status, running.attempts) == ("running", 1)
    assert running.started_at >= running.created_at
    assert claim(database) is None


def test_workers_that_claim_at_once_never_share_a_job(database):
    submitted = [submit(database).id for _ in range(30)]

    def claim_all():
        return [lease.job_id for lease in iter(partial(claim, database), None)]

    assert sorted(job_id for claimed in at_once(*[claim_all] * 6) for job_id in claimed) == sorted(submitted)


def test_a_heartbeat_keeps_the_job_from_the_sweep_and_reports_progress(database):
    job = submit(database)
    assert leases.renew(database, claim(database, EXPIRED), 600, 0.25)
    assert leases.sweep(database) == []
    assert (reread(database, job).status, reread(database, job).progress) == ("running", 0.25)


def test_an_attempt_whose_lease_has_gone_can_change_nothing(database):
    job = submit(database)
    stale = claim(database, EXPIRED)
    assert leases.sweep(database) == [job.id]
    current = claim(database)

    assert not leases.renew(database, stale, 600, 0.9)
    assert not leases.succeed(database, stale, {"by": "stale"}, {})
    assert not leases.fail(database, stale, "code", "message")
    assert not leases.release(database, stale)
    leases.abandon(database, stale, "code", "message")

    assert leases.succeed(database, current, {"by": "current"}, {})
    assert results.read(database, ORGANISATION, job.id) == {"format_version": 1, "by": "current"}


def test_the_third_lost_attempt_fails_the_job(database):
    job = submit(database)
    statuses = []
    for _ in range(3):
        claim(database, EXPIRED)
        at_once(*[partial(leases.sweep, database)] * 3)
        statuses.append(reread(database, job).status)
    assert statuses == ["queued", "queued", "failed"]
    assert reread(database, job).error["code"] == "worker_lost"


def test_a_job_that_is_handed_back_uses_up_no_chances(database):
    job = submit(database)
    for _ in range(5):
        assert leases.release(database, claim(database))
    claim(database, EXPIRED)
    leases.sweep(database)
    assert (reread(database, job).status, reread(database, job).attempts) == ("queued", 6)


def test_only_the_dead_workers_job_is_taken_back_early(database):
    of_dead, of_living = submit(database), submit(database)
    claim(database, worker="dead")
    claim(database, worker="living")
    assert leases.sweep(database, "dead") == [of_dead.id]
    assert reread(database, of_living).status == "running"


def test_cancel_racing_with_finish_leaves_one_outcome_that_both_agree_on(database):
    for _ in range(30):
        job = submit(database, webhook_url="http://127.0.0.1/")
        finish = partial(leases.succeed, database, claim(database), {}, {})
        finished, seen = at_once(finish, partial(jobs.cancel, database, ORGANISATION, job.id))
        assert seen.status == reread(database, job).status == ("succeeded" if finished else "cancelled")
        assert (results.read(database, ORGANISATION, job.id) is not None) == finished
    assert count(database, tables.webhook_deliveries) == 30


def test_a_result_that_cannot_be_written_leaves_no_trace(database):
    job = submit(database, webhook_url="http://127.0.0.1/")
    with database.write() as connection:
        connection.execute(tables.results.insert(), {"job_id": job.id, "format_version": 1, "document": "in the way"})
    with pytest.raises(IntegrityError):
        leases.succeed(database, claim(database), {}, {})
    assert reread(database, job).status == "running"
    assert count(database, tables.webhook_deliveries) == count(database, tables.job_totals) == 0


def test_the_summarys_figures_are_stored_for_queries_at_full_precision(database):
    submit(database)
    figures = dict.fromkeys(tables.NUMERIC_FIGURES, 1 + 2**-50) | {"verdict": "stable", "trend": "growing"}
    leases.succeed(database, claim(database), {}, Summary(**figures).model_dump())
    with database.read() as connection:
        row = connection.execute(tables.jobs.select()).one()
    assert {name: getattr(row, name) for name in figures} == figures


STEPS = ("claim", "succeed", "fail", "renew", "release", "abandon", "sweep", "cancel")


@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(st.sampled_from(STEPS + STEPS[:1] * 2), st.integers(0, 3)), min_size=6, max_size=14))
def test_no_order_of_events_gives_a_job_a_second_outcome(database, steps):
    def endings():
        return sum(group.jobs for group in statistics.read(database).durations)

    before, job, held, outcome = endings(), submit(database), [claim(database, EXPIRED)], None
    for step, age in steps:
        lease = held[max(len(held) - 1 - age, 0)]
        arguments = {"succeed": ({}, {}), "renew": (EXPIRED, 0.5), "release": ()}.get(step, ("code", "message"))
        if step == "claim":
            held += filter(None, [claim(database, EXPIRED)])
        elif step == "sweep":
            leases.sweep(database)
        elif step == "cancel":
            jobs.cancel(database, ORGANISATION, job.id)
        else:
            getattr(leases, step)(database, lease, *arguments)
        now = reread(database, job)
        outcome = outcome or (now if now.has_ended else None)
        assert outcome in (None, now)
        assert (results.read(database, ORGANISATION, job.id) is not None) == (now.status == "succeeded")
    jobs.cancel(database, ORGANISATION, job.id)
    assert endings() == before + 1
