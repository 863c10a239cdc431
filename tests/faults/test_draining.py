import signal

import pytest

from store import jobs, presence, tables
from tests.support.faults import assert_each_succeeds_once, hold, let_go, queue_up
from tests.support.rows import ORGANISATION
from tests.support.servers.processes import is_gone, wait_for


def server_with_the_workers(service):
    return service.nodes[0] if service.nodes else service.gateway


def statuses(service, job_ids):
    return [jobs.get(service.database, ORGANISATION, job_id).status for job_id in job_ids]


@pytest.mark.parametrize("to_every_process", [False, True])
def test_sigterm_lets_the_running_job_finish_and_starts_no_other(launch, mode, to_every_process):
    service = launch(mode, scripted=True, drain_seconds=200, lease_seconds=8)
    server = server_with_the_workers(service)
    (held, process), queued = hold(service), queue_up(service, 2)
    server.signal_all(signal.SIGTERM) if to_every_process else server.process.terminate()
    wait_for(lambda: presence.live_workers(service.database) == 0)
    let_go(service)
    assert server.process.wait(120) == 0
    assert is_gone(process)
    assert statuses(service, [held, *queued]) == ["succeeded", "queued", "queued"]
    assert "Traceback" not in service.log


def test_a_job_that_outlasts_the_drain_is_handed_back_at_no_cost_to_it(launch, mode):
    service = launch(mode, scripted=True, drain_seconds=0.2, lease_seconds=600)
    server = server_with_the_workers(service)
    held, _ = hold(service)
    assert server.stop() == 0
    with service.database.read() as connection:
        row = connection.execute(tables.jobs.select()).one()
    assert (row.status, row.lost_attempts) == ("queued", 0)
    let_go(service)
    server.start()
    service.wait_until()
    assert_each_succeeds_once(service, [held])


def test_an_idle_service_stops_cleanly_on_ctrl_c(launch, mode):
    service = launch(mode, scripted=True, forked=False, workers=2)
    wait_for(lambda: presence.live_workers(service.database) == 2)
    for server in (service.gateway, *service.nodes):
        children = server.children()
        server.signal_all(signal.SIGINT)
        server.process.wait(120)
        assert all(map(is_gone, children))
    assert presence.live_workers(service.database) == 0
    assert "Traceback" not in service.log


def test_sigterm_to_one_worker_process_alone_does_not_stop_the_work(launch, mode):
    service = launch(mode, scripted=True)
    held, process = hold(service)
    process.terminate()
    let_go(service)
    assert_each_succeeds_once(service, [held, *queue_up(service)])
