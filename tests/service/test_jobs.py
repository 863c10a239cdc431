"""A job's life over HTTP. The workers are scripted, so that a test decides when a job ends."""

import socket
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from tests.support.answers import STABILITY, fault, problem
from tests.support.servers.processes import wait_for

WAIT = {"Prefer": "wait=120"}


@pytest.fixture(scope="module")
def hosts():
    """Two addresses that the test holds: one that the operator lists for webhooks, and one that is not listed."""
    with socket.create_server(("127.0.0.1", 0)) as listed, socket.create_server(("127.0.0.1", 0)) as other:
        yield {name: f"127.0.0.1:{each.getsockname()[1]}" for name, each in (("listed", listed), ("other", other))}


@pytest.fixture(scope="module", params=["embedded", "production"])
def service(request, launch_for_module, hosts):
    secret = "whsec_" + "A" * 32
    return launch_for_module(request.param, scripted=True, webhook_hosts=hosts["listed"], webhook_secret=secret)


@pytest.fixture
def held(service):
    """The address of a job that keeps the only worker busy, and a function that lets it finish."""
    name = uuid4().hex
    address = f"/v1/jobs/{service.submit(STABILITY | {'labels': {'do': 'hold', 'name': name}})}"
    wait_for(lambda: service.client.get(address).json()["progress"] == 0.5)
    release = (service.folder / "runs" / f"{name}.go").touch
    yield address, release
    release()


def test_a_job_is_accepted_with_where_and_when_to_look(service, held):
    answer = service.client.post("/v1/jobs", json=STABILITY | {"labels": {"district": "Malang"}})
    job = answer.json()
    assert (answer.status_code, answer.headers["retry-after"]) == (202, "1")
    assert (job["status"], job["kind"], job["model"]) == ("queued", "stability", "malaria_ross")
    assert job["labels"] == {"district": "Malang"}
    assert service.client.get(answer.headers["location"]).json() == job


def test_a_submission_that_waits_gets_the_finished_job(service):
    answer = service.client.post("/v1/jobs", json=STABILITY | {"labels": {"name": "waited"}}, headers=WAIT)
    job = answer.json()
    assert (answer.status_code, job["status"], job["progress"], job["attempts"]) == (200, "succeeded", 1, 1)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert "retry-after" not in answer.headers
    assert service.client.get(f"/v1/jobs/{job['id']}/result").json()["name"] == "waited"


@pytest.mark.parametrize("prefer", ["wait=0.05", "respond-async, Wait = 0", "wait=soon", "wait=-5"])
def test_a_wait_that_runs_out_or_cannot_be_read_answers_with_the_job_as_it_is(service, held, prefer):
    answer = service.client.post("/v1/jobs", json=STABILITY, headers={"Prefer": prefer})
    assert (answer.status_code, answer.json()["status"]) == (202, "queued")


def test_more_callers_than_threads_can_wait_while_others_are_served(service, held):
    address, release = held
    with ThreadPoolExecutor(60) as pool:
        waiting = [pool.submit(service.client.get, address, headers=WAIT) for _ in range(60)]
        for _ in range(20):
            assert service.client.get(address).json()["status"] == "running"
        assert not any(each.done() for each in waiting)
        release()
        assert {each.result().json()["status"] for each in waiting} == {"succeeded"}


def test_there_is_no_result_until_the_job_has_succeeded(service, held):
    address, _ = held
    for route in ("result", "trajectories"):
        problem(service.client.get(f"{address}/{route}"), 409, "job_unfinished")


def test_a_failed_job_says_why_without_a_stack_trace_and_keeps_its_request(service):
    request = STABILITY | {"labels": {"do": "raise"}}
    job = service.client.post("/v1/jobs", json=request, headers=WAIT).json()
    assert (job["status"], job["error"]["code"]) == ("failed", "internal_error")
    refusal = problem(service.client.get(f"/v1/jobs/{job['id']}/result"), 409, "job_failed")
    assert job["error"]["message"] in refusal["detail"]
    assert "a detail for the log alone" not in refusal["detail"]
    assert service.client.get(f"/v1/jobs/{job['id']}/request").json() == request


def test_cancelling_stops_a_running_job_and_can_be_repeated(service, held):
    address, _ = held
    assert [service.client.post(f"{address}/cancel").json()["status"] for _ in range(2)] == ["cancelled"] * 2
    problem(service.client.get(f"{address}/result"), 409, "job_cancelled")
    assert service.run(STABILITY)[0]["attempts"] == 1


def test_cancelling_too_late_keeps_the_result(service):
    job, result = service.run(STABILITY)
    problem(service.client.post(f"/v1/jobs/{job['id']}/cancel"), 409, "job_ended")
    assert service.client.get(f"/v1/jobs/{job['id']}/result").json() == result


def test_deleting_erases_a_job_even_while_it_runs_and_someone_waits(service, held):
    address, _ = held
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(service.client.get, address, headers=WAIT)
        assert service.client.delete(address).status_code == 204
        problem(waiting.result(), 404, "not_found")
    for route in ("", "/result", "/request"):
        problem(service.client.get(address + route), 404)
    problem(service.client.delete(address), 404)


def test_a_refused_request_queues_nothing(service):
    label = uuid4().hex
    error = fault(service.client.post("/v1/jobs", json=STABILITY | {"labels": {"run": label}, "sead": 1}))
    assert (error["field"], error["fix"]) == ("sead", "Did you mean 'seed'?")
    assert service.client.get("/v1/jobs", params={"label": f"run:{label}"}).json()["items"] == []


def test_a_replay_returns_the_first_job_whatever_its_spacing_and_order(service):
    key = {"Idempotency-Key": uuid4().hex}
    first = service.client.post("/v1/jobs", json=STABILITY, headers=key)
    again = service.client.post("/v1/jobs", content='{ "model":"malaria_ross",\n"kind":"stability"}', headers=key)
    assert (again.status_code, again.json()["id"]) == (202, first.json()["id"])
    assert [answer.headers.get("idempotent-replayed") for answer in (first, again)] == [None, "true"]


def test_submissions_that_arrive_at_once_with_one_key_make_one_job(service):
    name = uuid4().hex
    request = STABILITY | {"labels": {"name": name}}
    with ThreadPoolExecutor(12) as pool:
        ids = set(pool.map(lambda _: service.submit(request, headers={"Idempotency-Key": name}), range(12)))
    listed = service.client.get("/v1/jobs", params={"label": f"name:{name}"}).json()["items"]
    assert [job["id"] for job in listed] == list(ids)


def test_a_key_is_refused_with_another_body_but_is_not_used_up_by_a_refusal(service):
    key = {"Idempotency-Key": uuid4().hex}
    problem(service.client.post("/v1/jobs", json={"model": "nothing"}, headers=key), 422, "invalid_request")
    service.submit(STABILITY, headers=key)
    problem(service.client.post("/v1/jobs", json=STABILITY | {"seed": 1}, headers=key), 422, "idempotency_key_reused")


@pytest.mark.parametrize("address", ["http://{other}/hook", "http://{listed}@{other}/", "ftp://{listed}/", "hook", ""])
def test_a_webhook_outside_the_operators_list_is_refused(service, hosts, address):
    for webhook in (address.format(**hosts), {"url": address.format(**hosts)}):
        assert fault(service.client.post("/v1/jobs", json=STABILITY | {"webhook": webhook}))["field"] == "webhook"


def test_a_webhook_on_a_listed_host_is_accepted(service, hosts, held):
    job_id = service.submit(STABILITY | {"webhook": f"http://{hosts['listed']}/hook"})
    assert service.client.delete(f"/v1/jobs/{job_id}").status_code == 204


def test_a_label_that_no_query_could_name_is_refused(service):
    assert fault(service.client.post("/v1/jobs", json=STABILITY | {"labels": {"a:b": "c"}}))["field"] == "labels"


@pytest.mark.parametrize("value", ["a:b", "100% _x_", "'; DROP TABLE jobs; --", "Nusa Tenggara / 東", ""])
def test_any_label_value_finds_its_job_and_no_other(service, value):
    name = uuid4().hex
    wanted = service.submit(STABILITY | {"labels": {name: value}})
    service.submit(STABILITY | {"labels": {name: value + "x"}})
    found = service.client.get("/v1/jobs", params={"label": f"{name}:{value}"}).json()["items"]
    assert [job["id"] for job in found] == [wanted]


def test_pages_neither_skip_nor_repeat_when_jobs_come_and_go(service):
    name = uuid4().hex
    request, query = STABILITY | {"labels": {"run": name}}, {"label": f"run:{name}", "limit": 2}
    newest_first = [service.submit(request) for _ in range(4)][::-1]
    first = service.client.get("/v1/jobs", params=query).json()
    service.submit(request)
    service.client.delete(f"/v1/jobs/{newest_first[1]}")
    second = service.client.get("/v1/jobs", params=query | {"cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["items"] + second["items"]] == newest_first
    assert second["next_cursor"] is None
