import math

import pytest

from store import jobs, leases, presence, statistics, tables
from store.clock import now
from tests.support.rows import EXPIRED, ORGANISATION, claim, run_next, submit


def test_the_queue_is_counted_with_the_age_of_its_oldest_job(database):
    assert statistics.read(database) == statistics.Statistics(0, 0, 0, 0, 0, [])
    _, old, _ = (submit(database) for _ in range(3))
    claim(database)
    with database.write() as connection:
        connection.execute(tables.jobs.update().filter_by(id=old.id).values(created_at=now(-3_600)))
    figures = statistics.read(database)
    assert (figures.queued, figures.running) == (2, 1)
    assert figures.oldest_queued_seconds == pytest.approx(3_630, abs=30)


def test_durations_fall_in_their_buckets_and_outlive_their_jobs(database):
    job, lease = submit(database), claim(database)
    with database.write() as connection:
        connection.execute(tables.jobs.update().values(started_at=now(-101)))
    leases.fail(database, lease, "diverged", "It diverged.")
    jobs.delete(database, ORGANISATION, job.id)
    for _ in range(2):
        submit(database)
        run_next(database)
    failed, succeeded = statistics.read(database).durations
    assert (failed.status, failed.jobs, succeeded.status, succeeded.jobs) == ("failed", 1, "succeeded", 2)
    assert failed.buckets[-4:] == [(100, 0), (300, 1), (1_000, 1), (math.inf, 1)]
    assert failed.seconds == pytest.approx(131, abs=30)


def test_a_worker_counts_as_alive_only_while_it_keeps_saying_so(database):
    for worker, seconds in [("silent", EXPIRED), ("revived", EXPIRED), ("revived", 600), ("gone", 600)]:
        presence.announce(database, worker, seconds)
    presence.withdraw(database, "gone")
    assert presence.live_workers(database) == 1


def test_only_idle_workers_are_woken_and_only_for_waiting_jobs(database):
    for worker in ("busy", "idle", "also idle"):
        presence.announce(database, worker, 600)
    submit(database)
    claim(database, worker="busy")
    wanted = []
    for _ in range(4):
        wanted.append(presence.workers_to_wake(database))
        submit(database)
    assert wanted == [0, 1, 2, 2]
