"""On SQLite with embedded workers, and on PostgreSQL with Celery. The mathematics is scripted."""

import json
import threading
import time
from contextlib import suppress
from functools import partial

import httpx
import pytest
from sqlalchemy import event

from service.monitors.desk import Desk, File, at_desk
from service.settings import Settings
from service.tables.hints import Hints
from service.tables.reader import read_counts
from store import keys, leases, tables
from store.monitors import erasing, forecasts, runs, settings
from store.monitors.settings import NewMonitor, Overtaken
from store.turns import POOL
from tests.support.faults import SHORT_LEASE, let_go, running
from tests.support.monitors import Monitor, steady, table, week
from tests.support.rows import ORGANISATION, at_once, claim, count
from tests.support.servers.processes import wait_for
from tests.support.servers.receiver import Receiver

LIMITS, SECRET = Settings(), "whsec_" + "A" * 44
MODES = pytest.mark.parametrize("mode", ["embedded", "production"])


def upto(weeks):
    return table({"Aru": steady(40)[:weeks], "Bima": steady(40, 20)[:weeks]})


def file(weeks):
    return File(upto(weeks), Hints(), read_counts(upto(weeks), Hints(), LIMITS), week(weeks))


def new_monitor(database, **fields):
    plan = {"name": "Dengue", "request": {"model": "dengue"}}
    return settings.add(database, ORGANISATION, NewMonitor("Dengue", plan, **fields), most=9)


def send(database, monitor, weeks):
    return at_desk(database, LIMITS, monitor, lambda desk: desk.take(file(weeks), True), takes_turn=False)


def finish(database, lease, level="normal"):
    issued = {"times": [str(week(40))], "quantiles": [1.0] * 23, "baseline": [1.0] * 23, "ceilings": {}}
    return leases.succeed(database, lease, {"warm_start": None}, {"level": level}, issued)


def claim_all(database):
    """The places' jobs, which wait for their run's pooling."""
    held = []
    for lease in iter(partial(claim, database), None):
        if lease.role == POOL:
            assert leases.succeed(database, lease, {}, {})
        else:
            held.append(lease)
    return held


def test_gateways_that_take_files_at_once_keep_each_and_run_each_once(database):
    monitor = new_monitor(database)
    taken = at_once(*(partial(send, database, monitor, weeks) for weeks in (20, 20, 21, 21, 22)))
    assert len({each.batch_id for each in taken}) == sum(each.is_new for each in taken) == 3
    assert [count(database, each) for each in (tables.monitor_uploads, tables.batches, tables.datasets)] == [3, 3, 3]
    assert all(at_once(*(partial(finish, database, lease) for lease in claim_all(database))))
    held = runs.of(database, monitor)
    assert all(runs.changes(database, run) is not None for run in held)
    assert len(list(forecasts.of(database, held))) == 3 * 2


def test_work_on_a_monitor_that_has_changed_since_is_not_written(database):
    monitor = new_monitor(database)
    send(database, monitor, 20)
    with pytest.raises(Overtaken):
        Desk(database, LIMITS, monitor).take(file(21), True)
    assert count(database, tables.monitor_uploads) == count(database, tables.datasets) == 1


def test_runs_that_end_out_of_order_announce_an_alert_once(database):
    monitor = new_monitor(database, webhook_url="http://127.0.0.1/unused", only_new_alerts=True)
    batch_ids = [send(database, monitor, weeks).batch_id for weeks in (20, 21, 22)]
    held = claim_all(database)
    for index in (1, 0, 2):
        assert all(finish(database, lease, "alert") for lease in held if lease.batch_id == batch_ids[index])
    assert count(database, tables.webhook_deliveries) == 1


class Killed(BaseException):
    pass


def until_it_gets_through(database, work, check):
    """Stop the work just before its first commit, then before its second, and so on."""
    for fatal in range(50):
        commits = iter(range(50))

        def die(connection, fatal=fatal, commits=commits):
            if next(commits) == fatal:
                connection.invalidate()
                raise Killed

        event.listen(database._engine, "commit", die)
        try:
            work()
            return fatal
        except Killed:
            pass
        finally:
            event.remove(database._engine, "commit", die)
        check()
    raise AssertionError("It never got through.")


def test_an_upload_a_trimming_or_a_withdrawal_that_dies_at_any_commit_can_be_done_again(database):
    monitor = new_monitor(database)

    def is_whole():
        assert (
            count(database, tables.monitor_uploads)
            == count(database, tables.monitor_runs)
            == count(database, tables.batches)
        )

    for weeks in (20, 21, 22):
        assert until_it_gets_through(database, partial(send, database, monitor, weeks), is_whole) > 0
    assert all(finish(database, lease) for lease in claim_all(database))
    assert until_it_gets_through(database, partial(erasing.trim, database, 1), is_whole) > 0
    *old, last = runs.of(database, monitor)
    assert [run.is_trimmed for run in (*old, last)] == [True, True, False]

    def withdraw():
        at_desk(database, LIMITS, monitor, lambda desk: erasing.withdraw(database, desk.monitor, last.upload_id))

    assert until_it_gets_through(database, withdraw, is_whole) > 0
    assert runs.of(database, monitor) == old
    assert count(database, tables.monitor_forecasts) == 2 * 2
    # The datasets that the deaths left behind.
    with database.write() as connection:
        assert connection.execute(
            tables.datasets.update().values(created_at=monitor.created_at.replace(year=2020))
        ).rowcount
    erasing.forget_unclaimed_datasets(database)
    assert count(database, tables.datasets) == 0


@MODES
def test_killing_the_gateway_and_a_worker_loses_no_run_and_doubles_none(launch, mode):
    with Receiver() as receiver:
        hooks = {"webhook_hosts": receiver.host, "webhook_secret": SECRET}
        service = launch(mode, scripted=True, lease_seconds=SHORT_LEASE, **hooks)
        monitor = Monitor(service, labels={"name": "held", "do": "hold"}, webhook=receiver.url)
        first = monitor.post(upto(20), week(20)).json()
        running(service, "held").kill()
        sent = threading.Event()

        def keep_sending():
            with suppress(httpx.TransportError):
                for weeks in range(21, 30):
                    monitor.post(upto(weeks), week(weeks))
                    sent.set()

        def kill():
            sent.wait()
            time.sleep(0.03)
            service.gateway.kill()

        at_once(keep_sending, kill)
        service.gateway.start()
        service.wait_until("/healthz")
        let_go(service)
        again = at_once(*(partial(monitor.send, upto(weeks), week(weeks)) for weeks in (*range(20, 30), 29)))
        assert (again[0]["id"], again[-1]["id"]) == (first["id"], again[-2]["id"])
        assert {run["counts"]["succeeded"] for run in again} == {2}
        assert monitor.get()["uploads"] == count(service.database, tables.batches) == 10

        def announced():
            return {call.headers["webhook-id"]: json.loads(call.body)["data"]["batch_id"] for call in receiver.calls}

        wait_for(lambda: again[-1]["id"] in announced().values(), seconds=90)
        assert len(set(announced().values())) == len(announced())


def test_a_monitor_belongs_to_its_organisation_which_has_a_limit(launch):
    service = launch(scripted=True, max_monitors=1)
    ours, theirs = (
        {"Authorization": f"Bearer {keys.create(service.database, name, 'test', False)[1]}"}
        for name in ("east", "west")
    )
    monitor = Monitor(service, ours)
    run = monitor.send(upto(20), week(20))
    calls = [("GET", ""), ("PATCH", ""), ("DELETE", ""), ("POST", "/data"), ("POST", "/runs"), ("GET", "/record")]
    for method, part in [*calls, ("GET", "/uploads"), ("DELETE", f"/uploads/{run['upload_id']}")]:
        assert service.client.request(method, monitor.path + part, json={}, headers=theirs).status_code == 404
    assert service.client.get(f"/v1/batches/{run['id']}/changes", headers=theirs).status_code == 404
    assert service.client.get("/v1/monitors", headers=theirs).json()["items"] == []
    other = Monitor(service, theirs)
    assert service.client.delete(f"{other.path}/uploads/{run['upload_id']}", headers=theirs).status_code == 404
    second = service.client.post("/v1/monitors", json={"name": "x", "request": {"model": "sir"}}, headers=ours)
    assert second.json()["errors"][0]["limit"] == "max_monitors"
