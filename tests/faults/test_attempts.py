"""One attempt at a job, in this process, while something goes on around it."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest

from models import runner
from store import deliveries, jobs, leases
from store.database import DatabaseUnavailable
from store.queue import NewJob
from store.turns import POOL
from tests.support.monitors import steady, week
from tests.support.rows import EXPIRED, ORGANISATION, claim, new_job, reread, submit, submit_batch
from worker import attempt
from worker.attempt import Attempt
from worker.settings import WorkerSettings

ON_POSTGRESQL = pytest.mark.parametrize("empty_database", ["postgresql"], indirect=True)


@pytest.fixture
def clock(monkeypatch):
    """The attempt's own. It stands still, but for what the test adds to it and what the attempt sleeps."""
    clock = SimpleNamespace(now=1.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(attempt, "time", clock)
    return clock


@pytest.fixture
def stage(database, postgresql, monkeypatch):
    """A batch's pooling, during whose first try PostgreSQL goes down."""

    def pool(places, _):
        names = [name for name, _ in places]
        if not tries:
            postgresql.crash()
        tries.append(names)
        yield from ({"from": len(names)} for _ in names)

    tries = []
    monkeypatch.setattr(runner, "pool", pool)
    submit_batch(database, "ab", auxiliary=[replace(new_job("stage"), role=POOL)])
    yield claim(database, EXPIRED)
    if not postgresql.is_running:
        postgresql.start()


@ON_POSTGRESQL
def test_pooling_sits_out_a_restart_of_the_database(database, postgresql, stage, clock):
    clock.sleep = lambda _: postgresql.start()
    Attempt(WorkerSettings(), database, stage).run()
    assert [claim(database).request.get("borrowed") for _ in "ab"] == [{"from": 2}] * 2


@ON_POSTGRESQL
def test_after_a_longer_outage_pooling_runs_again_and_no_place_goes_without(database, postgresql, stage, clock):
    with pytest.raises(DatabaseUnavailable):
        Attempt(WorkerSettings(), database, stage).run()
    postgresql.start()
    assert (leases.sweep(database), claim(database).job_id, claim(database)) == ([stage.job_id], stage.job_id, None)


@pytest.mark.parametrize(("compiling", "computing", "error"), [(100, 9, None), (0, 11, "time_limit")])
def test_compiling_is_outside_a_jobs_time_limit(database, monkeypatch, clock, compiling, computing, error):
    def take(seconds):
        clock.sleep(seconds)
        running.enforce_limits()
        return runner.Outcome({}, {})

    monkeypatch.setattr(runner, "prepare", lambda _: take(compiling))
    monkeypatch.setattr(runner, "run", lambda *_: take(computing))
    job = submit(database)
    running = Attempt(WorkerSettings(max_job_seconds=10), database, claim(database))
    running.run()
    ended = reread(database, job)
    assert (ended.has_ended, ended.error and ended.error["code"]) == (True, error)


@pytest.mark.parametrize(("last_counts", "level"), [([48, 52, 45], "normal"), ([110, 190, 320], "alert")])
def test_a_jobs_webhook_has_its_alert_level(database, last_counts, level):
    series = {"of": "cases", "values": steady(27) + last_counts}
    observations = {"times": [str(week(index)) for index in range(30)], "series": [series]}
    request = {"model": "dengue", "observations": observations, "forecast": {"horizon": 1}}
    jobs.submit(database, ORGANISATION, NewJob("estimate", "dengue", request, webhook_url="http://127.0.0.1/unused"))
    Attempt(WorkerSettings(), database, claim(database)).run()
    assert json.loads(deliveries.claim(database, 60).body)["data"]["summary"]["level"] == level
