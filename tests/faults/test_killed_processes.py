import signal
import time

import pytest

from store import jobs, leases, tables
from store.database import DatabaseUnavailable
from tests.support.faults import (
    SHORT_LEASE,
    assert_each_succeeds_once,
    hold,
    let_go,
    missing_parts,
    queue_up,
    running,
    runs,
)
from tests.support.rows import EXPIRED, ORGANISATION, claim, reread, submit
from tests.support.servers.processes import is_gone, wait_for


def test_a_killed_worker_process_costs_only_its_own_job_a_second_run(launch, mode):
    service = launch(mode, scripted=True, workers=2, lease_seconds=SHORT_LEASE)
    (victim, process), (bystander, _) = hold(service), hold(service, "bystander")
    queued = queue_up(service)
    process.kill()
    running(service, "held", run=2)
    let_go(service)
    let_go(service, "bystander")
    assert_each_succeeds_once(service, [victim, bystander, *queued])
    assert [service.ended(job_id)["attempts"] for job_id in (victim, bystander)] == [2, 1]


def test_with_default_settings_a_killed_nodes_work_resumes_within_a_minute(launch):
    service = launch("production", scripted=True)
    (held, _), queued = hold(service), queue_up(service)
    service.add_node()
    service.nodes[0].kill()
    killed_at = time.monotonic()
    running(service, "held", run=2)
    assert time.monotonic() - killed_at < 60
    let_go(service)
    assert_each_succeeds_once(service, [held, *queued])


def test_worker_processes_die_with_their_node_and_readiness_says_so(launch):
    service = launch("production", scripted=True, lease_seconds=SHORT_LEASE)
    held, process = hold(service)
    service.nodes[0].stop(signal.SIGKILL)
    wait_for(lambda: is_gone(process))
    wait_for(lambda: missing_parts(service) == {"workers"})
    queued = queue_up(service)
    let_go(service)
    service.add_node()
    assert_each_succeeds_once(service, [held, *queued])


def test_celery_workers_finish_everything_with_the_gateway_killed(launch):
    service = launch("production", scripted=True, lease_seconds=SHORT_LEASE)
    (held, process), queued = hold(service), queue_up(service)
    service.gateway.kill()
    process.kill()
    let_go(service)
    wait_for(lambda: all(jobs.get(service.database, ORGANISATION, job_id).has_ended for job_id in [held, *queued]))
    service.gateway.start()
    service.wait_until()
    assert_each_succeeds_once(service, [held, *queued])


@pytest.mark.parametrize("with_its_workers", [False, True])
def test_the_embedded_service_killed_and_started_again_finishes_every_job(launch, with_its_workers):
    service = launch(scripted=True, lease_seconds=SHORT_LEASE)
    (held, process), queued = hold(service), queue_up(service)
    service.gateway.kill() if with_its_workers else service.gateway.stop(signal.SIGKILL)
    wait_for(lambda: is_gone(process))
    let_go(service)
    service.start()
    assert_each_succeeds_once(service, [held, *queued])


def test_a_worker_that_wakes_after_its_lease_has_gone_records_nothing(launch, mode):
    service = launch(mode, scripted=True, workers=2, lease_seconds=SHORT_LEASE)
    held, sleeper = hold(service)
    # With the row locked, the worker cannot be frozen halfway through a heartbeat: the next test is about that.
    with service.database.write() as connection:
        connection.execute(tables.jobs.select().with_for_update()).all()
        sleeper.suspend()
    let_go(service)
    job = service.ended(held)
    sleeper.resume()
    wait_for(lambda: service.events("outcome_discarded") or service.events("job_stopped"))
    assert service.ended(held) == job
    assert service.client.get(f"/v1/jobs/{held}/result").json()["pid"] == runs(service, "held")[1] != sleeper.pid
    assert_each_succeeds_once(service, [held])


@pytest.mark.parametrize("empty_database", ["postgresql"], indirect=True)
def test_a_worker_frozen_inside_a_transaction_cannot_keep_its_job_from_the_sweep(database):
    job = submit(database)
    claim(database, EXPIRED)
    with pytest.raises(DatabaseUnavailable), database.write() as frozen:
        assert frozen.exec_driver_sql("SHOW idle_in_transaction_session_timeout").scalar() == "20s"
        frozen.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '1s'")
        frozen.execute(tables.jobs.update().values(progress=0.5))
        leases.sweep(database)
    assert reread(database, job).status == "queued"
