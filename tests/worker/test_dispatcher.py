import asyncio
import subprocess
import sys
from contextlib import closing
from functools import partial

import pytest

from store import batches, jobs, schema
from tests.support.faults import hold, let_go, request, running, runs
from tests.support.rows import ORGANISATION, submit, submit_batch
from tests.support.servers.processes import wait_for
from worker import dispatcher as module
from worker.dispatcher import Dispatcher
from worker.settings import WorkerSettings


@pytest.fixture(params=["embedded", "production"])
def service(request, launch):
    # The sweep, which would also wake workers, comes round too seldom to help.
    return launch(request.param, scripted=True, workers=2, lease_seconds=100_000)


@pytest.mark.parametrize("mode", ["embedded", "production"])
def test_those_who_wait_are_told_of_an_ending_without_looking(launch, mode, monkeypatch):
    service = launch(mode, start=mode == "production", scripted=True, lease_seconds=100_000)
    schema.migrate(service.database)
    monkeypatch.setattr(module, "_SECONDS_BETWEEN_LOOKS", 100_000)
    monkeypatch.chdir(service.folder)
    for name, value in service.environment.items():
        monkeypatch.setenv(name, value)

    async def wait(dispatcher, store, submission):
        made = submission(service.database)
        read = partial(store.get, service.database, ORGANISATION, made.id)
        waiting = asyncio.create_task(dispatcher.until_ended(made.id, read, 100_000))
        await asyncio.sleep(0.2)
        dispatcher.wake()
        return (await asyncio.wait_for(waiting, 120)).status

    with closing(Dispatcher(WorkerSettings(), service.database)) as dispatcher:
        wait_for(
            lambda: all(dispatcher.checks().values()) and (mode == "embedded" or listeners_on(service.database) == 2)
        )
        assert asyncio.run(wait(dispatcher, jobs, submit)) == "succeeded"
        assert asyncio.run(wait(dispatcher, batches, partial(submit_batch, names="ab"))) == "succeeded"


def listeners_on(database):
    listeners = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND query ^@ 'LISTEN'"
    with database.read() as connection:
        return connection.exec_driver_sql(listeners).scalar()


def test_a_batch_spreads_over_all_workers_and_lets_a_later_job_through(service):
    places = [request(f"place {number}", "hold") for number in range(40)]
    batch_id = service.client.post("/v1/batches", json={"requests": places}).json()["id"]
    assert running(service, "place 0") != running(service, "place 1")

    single = service.submit(request("single"))
    let_go(service, "place 0")
    let_go(service, "place 2")
    assert service.ended(single)["status"] == "succeeded"

    service.client.post(f"/v1/batches/{batch_id}/cancel")
    assert service.ended(batch_id, "batches")["counts"]["cancelled"] == 38
    service.run(request("after"))
    assert runs(service, "place 4") == []


def test_a_job_never_waits_behind_a_busy_worker_while_another_is_idle(launch):
    service = launch("production", scripted=True, lease_seconds=100_000)
    _, busy = hold(service)
    service.add_node()
    assert busy.pid not in {service.run(request("quick"))[1]["pid"] for _ in range(6)}


def test_the_gateways_side_loads_no_numerical_core():
    imports = "import sys, worker.dispatcher, worker.startup, worker.distributed.broker; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", imports], capture_output=True, text=True, check=True).stdout.split()
    assert "worker.embedded.pool" in loaded
    assert {"numba", "llvmlite", "scipy"}.isdisjoint(loaded)
