from dataclasses import replace

import pytest

from store import batches, jobs, leases, presence, stages
from store.turns import POOL
from tests.support.rows import ORGANISATION, at_once, claim, new_job, run_next, submit, submit_batch


@pytest.fixture
def batch(database):
    return submit_batch(database, "ab", auxiliary=[replace(new_job("stage"), role=POOL)])


def test_members_wait_for_the_stage_while_other_jobs_pass(database, batch):
    stage = claim(database)
    presence.announce(database, "idle", 60)
    assert (stage.role, claim(database), presence.workers_to_wake(database)) == (POOL, None, 0)
    submit(database, "single")
    assert run_next(database) == "single"
    first, second = (job_id for job_id, _ in stages.waiting(database, stage))
    assert stages.amend(database, stage, {first: {"borrowed": 1}, second: {"borrowed": 2}})
    leases.succeed(database, stage, {}, {})
    assert [claim(database).request for _ in "ab"] == [
        {"labels": {"name": "a"}, "borrowed": 1},
        {"labels": {"name": "b"}, "borrowed": 2},
    ]


def test_they_go_on_when_its_worker_is_lost_for_good_and_it_can_write_no_more(database, batch):
    for _ in range(leases.MOST_LOST_ATTEMPTS):
        stage = claim(database, worker="lost")
        [(first, _), _] = stages.waiting(database, stage)
        leases.sweep(database, "lost")
    assert not stages.amend(database, stage, {first: {"borrowed": 1}})
    assert "borrowed" not in jobs.request(database, ORGANISATION, first)
    assert [run_next(database), run_next(database)] == ["a", "b"]
    assert batches.get(database, ORGANISATION, batch.id).status == "succeeded"


def test_cancelling_as_the_stage_ends_leaves_nothing_waiting(database, batch):
    stage = claim(database)
    at_once(lambda: leases.succeed(database, stage, {}, {}), lambda: batches.cancel(database, ORGANISATION, batch.id))
    assert (batches.get(database, ORGANISATION, batch.id).status, claim(database)) == ("cancelled", None)
