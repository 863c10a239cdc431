"""On workers that skip the mathematics. `test_guide.py` and `test_submit.py` run real forecasts."""

import csv

import pytest

from tests.support.servers.processes import wait_for

TABLE = b"""province,district,2020-01,2020-02,2020-03
North,Hill,5,3,8
North,=Lake,1,4,2
South,Port,7,2,6
South,Silent,,,
"""


@pytest.fixture(scope="module", params=["embedded", "production"])
def service(request, launch_for_module):
    return launch_for_module(request.param, scripted=True, max_batch_jobs=5)


@pytest.fixture(scope="module")
def each_place(service):
    return {
        "model": "dengue",
        "observations": {"dataset": service.client.post("/v1/datasets", content=TABLE).json()["id"]},
    }


def run(service, body):
    answer = service.client.post("/v1/batches", json=body)
    assert answer.status_code == 202, answer.text
    batch = service.ended(answer.json()["id"], "batches")
    return batch, service.client.get(answer.headers["location"] + "/results").json()["rows"]


def test_every_place_is_run_and_a_bad_one_fails_alone(service, each_place):
    batch, rows = run(service, {"request": each_place | {"labels": {"disease": "dengue"}}, "labels": {"run": "monday"}})
    assert (batch["status"], batch["progress"], batch["total"], batch["counts"]["failed"]) == ("succeeded", 1, 4, 1)
    assert {row["place"]: row["status"] for row in rows} == dict.fromkeys(["Hill", "=Lake", "Port"], "succeeded") | {
        "Silent": "failed"
    }
    assert "has no counts" in rows[-1]["error"]
    assert all(row["labels"] == {"disease": "dengue", "run": "monday"} for row in rows)
    table = service.client.get(f"/v1/batches/{batch['id']}/results", headers={"Accept": "text/csv"}).text
    assert [row["place"] for row in csv.DictReader(table.splitlines())] == ["Hill", "'=Lake", "Port", "Silent"]


def test_places_are_chosen_by_level_or_by_name(service, each_place):
    assert [row["place"] for row in run(service, {"request": each_place, "level": "province"})[1]] == ["North", "South"]
    rows = run(service, {"request": each_place, "places": ["port", "Hil", "PORT"]})[1]
    assert [(row["place"], row["status"]) for row in rows] == [("Port", "succeeded"), ("Hil", "failed")]
    assert "Did you mean 'Hill'" in rows[1]["error"]


def test_a_list_of_requests_keeps_its_order(service):
    requests = [{"kind": "stability", "model": "malaria_ross"}, {"kind": [], "model": 3, "labels": {"a:b": 1}}]
    rows = run(service, {"requests": requests, "labels": {"run": "1"}})[1]
    assert [(row["model"], row["status"]) for row in rows] == [("malaria_ross", "succeeded"), ("", "failed")]


@pytest.mark.parametrize(
    ("change", "more", "field"),
    [
        ({"model": "denge"}, {}, "request.model"),
        ({"forecast": {"horizon": 0}}, {}, "request.forecast.horizon"),
        ({"observations": {"dataset": "gone"}}, {}, "request.observations.dataset"),
        ({"observations": {"times": [1]}}, {}, "request.observations"),
        ({"population": 1000}, {}, "request.population"),
        ({}, {"level": "village"}, "level"),
        ({}, {"places": list("abcdef")}, "places"),
        ({}, {"requests": [{}]}, "request"),
        ({}, {"webhook": "http://127.0.0.1:1/"}, "webhook"),
    ],
)
def test_a_fault_that_all_places_share_refuses_the_batch(service, each_place, change, more, field):
    before = service.client.get("/v1/batches").json()["items"]
    answer = service.client.post("/v1/batches", json={"request": each_place | change, **more})
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)
    assert len(service.client.get("/v1/batches").json()["items"]) == len(before)


def test_a_replay_returns_the_first_batch(service, each_place):
    first, again, other = (
        service.client.post("/v1/batches", json={"request": each_place, **more}, headers={"Idempotency-Key": "monday"})
        for more in ({}, {}, {"level": "province"})
    )
    assert (again.json()["id"], again.headers["idempotent-replayed"]) == (first.json()["id"], "true")
    assert other.status_code == 422


def test_a_running_batch_shows_its_progress_and_can_be_cancelled_and_erased(service):
    quick = {"kind": "stability", "model": "malaria_ross"}
    held = quick | {"labels": {"do": "hold", "name": "batch"}}
    path = service.client.post("/v1/batches", json={"requests": [quick, held, quick]}).headers["location"]
    wait_for(
        lambda: (
            service.client.get(path).json()["counts"]
            == {"queued": 1, "running": 1, "succeeded": 1, "failed": 0, "cancelled": 0}
        )
    )
    assert 1 / 3 <= service.client.get(path).json()["progress"] < 2 / 3
    assert service.client.get(f"{path}/forecast").status_code == 409
    assert service.client.post(f"{path}/cancel").json()["status"] == "cancelled"
    rows = service.client.get(f"{path}/results").json()["rows"]
    assert [row["status"] for row in rows] == ["succeeded", "cancelled", "cancelled"]
    assert service.client.get(f"{path}/forecast").json()["code"] == "no_forecast"
    assert service.client.delete(path).status_code == 204
    assert service.client.get(f"/v1/jobs/{rows[0]['job']}").status_code == service.client.get(path).status_code == 404
