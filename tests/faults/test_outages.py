import signal

import pytest

from tests.support.faults import (
    assert_each_succeeds_once,
    hold,
    let_go,
    missing_parts,
    queue_up,
    request,
    runs,
)
from tests.support.rows import reread, submit
from tests.support.servers.processes import wait_for
from worker.distributed.broker import QUEUE, TASK, celery_app


def test_redis_restarted_empty_loses_no_job(launch):
    service = launch("production", scripted=True)
    (held, _), queued = hold(service), queue_up(service)
    service.redis.kill()
    service.redis.start()
    let_go(service)
    assert_each_succeeds_once(service, [held, *queued])
    assert_each_succeeds_once(service, [held, *queued, service.submit(request("later"))])
    assert len(runs(service, "held")) == 1


def test_a_node_outlives_restart_after_restart_of_redis(launch):
    """Celery's reconnection is fragile, so run this before changing its version or its settings."""
    service = launch("production", scripted=True)
    accepted = []
    for _ in range(8):
        service.redis.kill()
        service.redis.start()
        accepted.append(service.submit(request("between restarts")))
        wait_for(lambda: len(runs(service, "between restarts")) == len(accepted) or service.nodes[0].require_running())
    assert_each_succeeds_once(service, accepted)


@pytest.mark.parametrize("fault", ["down", "frozen"])
def test_jobs_are_accepted_while_redis_is_away_and_run_when_it_is_back(launch, fault):
    service = launch("production", scripted=True)
    held, _ = hold(service)
    service.redis.kill() if fault == "down" else service.redis.signal_all(signal.SIGSTOP)
    let_go(service)
    assert service.ended(held)["status"] == "succeeded"

    queued = queue_up(service)
    assert "broker" in missing_parts(service)
    wait_for(lambda: service.events("broker_unavailable"))
    service.redis.start() if fault == "down" else service.redis.signal_all(signal.SIGCONT)
    assert_each_succeeds_once(service, [held, *queued])
    service.wait_until("/readyz")


def test_messages_are_json_and_delivering_them_twice_runs_nothing_twice(launch):
    service = launch("production", scripted=True, workers=2)
    service.nodes[0].signal_all(signal.SIGSTOP)
    with service.redis.client() as redis:
        held, queued = service.submit(request("held", "hold")), queue_up(service)
        messages = wait_for(lambda: redis.lrange(QUEUE, 0, -1))
        assert all(b'"content-type": "application/json"' in message for message in messages)
        redis.lpush(QUEUE, *messages)
        service.nodes[0].signal_all(signal.SIGCONT)
        wait_for(lambda: runs(service, "held") and not redis.llen(QUEUE))
        let_go(service)
        assert_each_succeeds_once(service, [held, *queued])
        redis.lpush(QUEUE, *messages)
        wait_for(lambda: not redis.llen(QUEUE))
    assert_each_succeeds_once(service, [held, *queued, service.submit(request("later"))])
    assert len(service.events("job_started")) == 5


def test_a_pickled_message_is_refused_unread(launch):
    service = launch("production", scripted=True)
    with celery_app(service.redis.url) as app, app.connection_for_write() as connection:
        app.send_task(TASK, serializer="pickle", connection=connection)
    wait_for(lambda: "Refusing to deserialize" in service.log)
    assert_each_succeeds_once(service, queue_up(service))


def test_postgresql_crashing_and_coming_back_loses_no_job(launch):
    service = launch("production", scripted=True, lease_seconds=60)
    postgresql = service.postgresql
    (held, _), queued = hold(service), queue_up(service)
    postgresql.crash()
    try:
        let_go(service)
        assert "database" in missing_parts(service)
        assert service.client.get("/healthz").status_code == 200
        assert service.client.post("/v1/jobs", json=request("refused")).status_code == 503
    finally:
        postgresql.start()
    assert_each_succeeds_once(service, [held, *queued])
    assert len(runs(service, "held")) == 1
    assert "Traceback" not in service.log


@pytest.mark.parametrize("empty_database", ["postgresql"], indirect=True)
def test_a_restart_of_postgresql_between_two_requests_goes_unnoticed(database, postgresql):
    job = submit(database)
    postgresql.crash()
    postgresql.start()
    assert reread(database, job) == job
