from store import batches, retention, tables
from store.clock import now
from tests.support.faults import request
from tests.support.rows import ORGANISATION, claim, count, reread, run_next, submit, submit_batch
from tests.support.servers.processes import wait_for


def age_everything(database, days):
    long_ago = now(-days * 86_400)
    with database.write() as connection:
        for table in (tables.jobs, tables.batches, tables.datasets):
            connection.execute(table.update().values(created_at=long_ago))
        for table in (tables.jobs, tables.batches):
            connection.execute(table.update().where(table.c.finished_at.is_not(None)).values(finished_at=long_ago))


def test_only_jobs_that_ended_long_ago_are_erased(database):
    old, running, recent, queued = (submit(database) for _ in range(4))
    run_next(database)
    claim(database)
    age_everything(database, days=31)
    run_next(database)
    assert retention.erase_some(database, days=32) == 0
    assert retention.erase_some(database, days=30) == 1
    assert reread(database, old) is None
    assert all(reread(database, job) for job in (running, recent, queued))
    assert count(database, tables.results) == 1


def test_a_batch_stays_whole_until_its_last_job_is_old(database):
    batch = submit_batch(database, "ab")
    run_next(database)
    age_everything(database, days=31)
    assert retention.erase_some(database, days=30) == 0
    run_next(database)
    assert retention.erase_some(database, days=30) == 0
    age_everything(database, days=31)
    assert retention.erase_some(database, days=30) == 3
    assert batches.get(database, ORGANISATION, batch.id) is None


def test_the_service_erases_old_jobs_and_datasets_once_a_period_is_set(launch):
    service = launch(scripted=True, retention_days=30)
    old, _ = service.run(request("old"))
    assert service.client.post("/v1/datasets", content="month,cases\n2020-01,5\n2020-02,7\n2020-03,9\n").is_success
    age_everything(service.database, days=31)
    recent, _ = service.run(request("recent"))
    service.gateway.kill()
    service.start()
    wait_for(lambda: service.events("retention_erased"))
    assert [service.client.get(f"/v1/jobs/{job['id']}").status_code for job in (old, recent)] == [404, 200]
    assert count(service.database, tables.datasets) == 0
