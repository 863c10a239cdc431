"""Logs, metrics and readiness tell the truth. `tests/faults` takes Redis and the workers away."""

import json

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from store.tables import stored_models
from tests.support.answers import STABILITY, problem
from tests.support.servers.processes import wait_for


def metrics(service):
    families = text_string_to_metric_families(service.client.get("/metrics").raise_for_status().text)
    return {(each.name, *sorted(each.labels.values())): each.value for family in families for each in family.samples}


@pytest.fixture(scope="module")
def scripted(launch_for_module):
    return launch_for_module(scripted=True)


def test_metrics_follow_the_queue_and_do_not_fall_when_jobs_are_erased(scripted):
    ids = [scripted.submit(STABILITY | {"labels": {"do": do, "name": "held"}}) for do in ("hold", "raise", "", "")]
    wait_for(lambda: metrics(scripted)[("epikal_jobs_running",)] == 1)
    busy = metrics(scripted)
    assert (busy[("epikal_jobs_queued",)], busy[("epikal_live_workers",)]) == (3, 1)
    assert busy[("epikal_oldest_queued_job_seconds",)] > 0

    (scripted.folder / "runs" / "held.go").touch()
    for job_id in ids:
        scripted.ended(job_id)
        scripted.client.delete(f"/v1/jobs/{job_id}")
    idle = metrics(scripted)

    def gained(*series):
        return idle[series] - busy.get(series, 0)

    assert idle[("epikal_jobs_queued",)] == idle[("epikal_oldest_queued_job_seconds",)] == 0
    assert gained("epikal_jobs_ended_total", "stability", "succeeded") == 3
    assert gained("epikal_job_seconds_bucket", "+Inf", "failed", "stability") == 1
    assert gained("epikal_http_requests_total", "/v1/jobs/{id}", "204", "DELETE") == 4


def test_the_log_leads_from_a_request_id_to_its_job(scripted):
    answer = scripted.client.post("/v1/jobs", json=STABILITY, headers={"X-Request-ID": "monday-17"})
    job_id = answer.json()["id"]
    assert answer.headers["x-request-id"] == "monday-17"
    [line] = wait_for(lambda: [line for line in scripted.events("request") if line["request_id"] == "monday-17"])
    assert (line["job_id"], line["route"], line["status"], line["organisation"]) == (job_id, "/v1/jobs", 202, "default")
    wait_for(lambda: [line for line in scripted.events("job_succeeded") if line["job_id"] == job_id])
    _, *lines = scripted.log.splitlines()
    assert all({"event", "level", "timestamp"} <= json.loads(line).keys() for line in lines)


def test_a_fault_in_the_gateway_goes_to_the_log_and_not_to_the_client(scripted):
    with scripted.database.write() as connection:
        connection.execute(
            stored_models.insert(), {"organisation": "default", "name": "m", "version": 1, "definition": 1}
        )
    refusal = problem(scripted.client.get("/v1/models/m"), 500, "internal_error")
    [line] = scripted.events("request_failed")
    assert line["request_id"] == refusal["request_id"]
    assert "Traceback" in line["exception"]
    assert "Error" not in refusal["detail"]


def test_without_a_worker_or_a_database_the_gateway_is_alive_and_says_what_is_missing(launch):
    def missing():
        return [error["field"] for error in service.client.get("/readyz").json().get("errors", [])]

    service = launch("production", scripted=True)
    assert service.client.get("/readyz").json()["checks"] == {"database": True, "broker": True, "workers": True}
    service.nodes[0].stop()
    wait_for(lambda: missing() == ["workers"])
    service.submit(STABILITY)

    service.postgresql.crash()
    try:
        assert missing() == ["database", "workers"]
        assert service.client.get("/healthz").status_code == 200
        assert metrics(service)[("epikal_database_up",)] == 0
        for headers in ({}, {"Host": "x.example"}):
            answer = service.client.post("/v1/jobs", json=STABILITY, headers=headers)
            assert "127.0.0.1" not in problem(answer, 503, "database_unavailable")["detail"]
    finally:
        service.postgresql.start()
    service.submit(STABILITY)


def test_the_gateway_never_loads_the_numerical_core(embedded):
    embedded.run(STABILITY)
    embedded.client.get("/openapi.json")

    def core_in(process):
        return {name for name in ("llvmlite", "scipy") for each in process.memory_maps() if f"/{name}/" in each.path}

    if not hasattr(psutil.Process, "memory_maps"):
        pytest.skip("This system does not show a process's libraries")
    assert any(map(core_in, embedded.gateway.children()))
    assert not core_in(psutil.Process(embedded.gateway.process.pid))
