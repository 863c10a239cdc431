"""A job that goes wrong gets its one outcome, and the next job runs as if nothing had happened."""

from contextlib import contextmanager
from functools import partial

import pytest

from tests.support.faults import SHORT_LEASE, endings, hold, let_go, request, running, runs
from tests.support.rows import at_once
from tests.support.servers.processes import is_gone, wait_for


@pytest.fixture(scope="module", params=["embedded", "production"])
def shared_service(request, launch_for_module):
    return launch_for_module(request.param, scripted=True, lease_seconds=SHORT_LEASE, max_job_megabytes=100)


@pytest.fixture
def service(shared_service):
    before = endings(shared_service)
    listed = len(shared_service.client.get("/v1/jobs?limit=200").json()["items"])
    yield shared_service
    shared_service.run(request("next"))
    assert (
        endings(shared_service) - before
        == len(shared_service.client.get("/v1/jobs?limit=200").json()["items"]) - listed
    )


def failure_of(service, do):
    job = service.ended(service.submit(request(do, do)))
    assert job["status"] == "failed"
    return job["error"]["code"], job["attempts"], job["error"]["message"]


def test_a_job_that_crashes_its_process_every_time_fails_after_three_runs(service):
    assert failure_of(service, "crash")[:2] == ("worker_lost", 3)
    assert len(set(runs(service, "crash"))) == 3


def test_a_fault_in_the_mathematics_is_logged_and_not_shown(service):
    code, attempts, message = failure_of(service, "raise")
    assert (code, attempts) == ("internal_error", 1)
    assert "a detail for the log alone" in service.events("job_crashed")[0]["exception"]
    assert "a detail" not in message


def test_a_job_past_its_memory_limit_fails_and_gives_the_memory_back(service):
    code, attempts, message = failure_of(service, "take memory")
    assert (code, attempts) == ("memory_limit", 1)
    assert "EPIKAL_MAX_JOB_MEGABYTES" in message
    assert service.run(request("after"))[1]["pid"] not in runs(service, "take memory")


def test_a_job_past_its_time_limit_fails_whether_or_not_it_listens(launch, mode):
    service = launch(mode, scripted=True, max_job_seconds=1)
    for do in ("hold", "ignore progress"):
        code, attempts, message = failure_of(service, do)
        assert (code, attempts) == ("time_limit", 1)
        assert "EPIKAL_MAX_JOB_SECONDS" in message
    service.run(request("next"))


def test_a_job_that_stalls_the_whole_interpreter_cannot_keep_its_process(launch):
    service = launch(scripted=True, max_job_seconds=1, lease_seconds=1)
    service.submit(request("stalled", "keep the interpreter lock"))
    process = running(service, "stalled")
    wait_for(lambda: is_gone(process))
    assert running(service, "stalled", run=2) != process


def test_a_cancelled_job_shows_its_progress_and_then_frees_its_worker(service):
    held, _ = hold(service, "cancelled")
    wait_for(lambda: service.client.get(f"/v1/jobs/{held}").json()["progress"] == 0.5)
    assert service.client.post(f"/v1/jobs/{held}/cancel").json()["status"] == "cancelled"
    wait_for(lambda: held in [event["job_id"] for event in service.events("job_stopped")])


def test_a_cancelled_job_that_does_not_listen_loses_its_process(service):
    job_id = service.submit(request("deaf", "ignore progress"))
    process = running(service, "deaf")
    service.client.post(f"/v1/jobs/{job_id}/cancel")
    wait_for(lambda: is_gone(process))
    assert service.ended(job_id)["status"] == "cancelled"


def test_cancel_racing_with_finish_gives_the_outcome_that_the_caller_was_told(service):
    for name in map(str, range(10)):
        held, _ = hold(service, name)
        _, answer = at_once(partial(let_go, service, name), partial(service.client.post, f"/v1/jobs/{held}/cancel"))
        service.run(request("after"))
        seen = service.ended(held)["status"], service.client.get(f"/v1/jobs/{held}/result").status_code
        assert seen == {200: ("cancelled", 409), 409: ("succeeded", 200)}[answer.status_code]


@contextmanager
def results_refused(database):
    refuse, allow = (
        "ALTER TABLE results ADD CONSTRAINT no CHECK (false) NOT VALID",
        "ALTER TABLE results DROP CONSTRAINT no",
    )
    if database.is_sqlite:
        refuse, allow = (
            "CREATE TRIGGER no BEFORE INSERT ON results BEGIN SELECT RAISE(ABORT, 'no'); END",
            "DROP TRIGGER no",
        )
    with database.write() as connection:
        connection.exec_driver_sql(refuse)
    yield
    with database.write() as connection:
        connection.exec_driver_sql(allow)


def test_a_result_that_can_never_be_written_fails_the_job_and_says_why(service):
    with results_refused(service.database):
        assert failure_of(service, "finish")[:2] == ("result_not_stored", 3)


def test_a_result_that_could_not_be_written_once_is_computed_again(service):
    with results_refused(service.database):
        held = service.submit(request("unlucky", "hold the second run"))
        running(service, "unlucky", run=2)
    let_go(service, "unlucky")
    assert (service.ended(held)["status"], service.ended(held)["attempts"]) == ("succeeded", 2)
