from uuid import uuid4

import pytest

from models.catalogue import built_in_models
from store import stored_models
from tests.support.answers import DECAY, fault, problem


@pytest.fixture
def decay():
    return DECAY | {"name": f"decay-{uuid4().hex}"}


def remaining_after_one_day(service, model):
    return service.run({"kind": "simulate", "model": model, "times": [1]})[1]["states"]["x"][0]


def test_every_built_in_model_is_listed_and_can_be_edited_and_stored(embedded):
    listed = {entry["name"]: entry for entry in embedded.client.get("/v1/models").json()["items"] if entry["built_in"]}
    assert listed.keys() == built_in_models().keys()
    for name, entry in listed.items():
        assert embedded.client.get(f"/v1/models/{name}").json() == entry
        own = entry["definition"] | {"name": f"m{uuid4().hex}"}
        assert embedded.client.post("/v1/models", json=own).json()["definition"] == own


def test_a_changed_model_is_a_new_version_and_the_old_one_still_runs(service, decay):
    first = service.client.post("/v1/models", json=decay)
    second = service.client.post("/v1/models", json=decay | {"parameters": {"k": 1}})
    assert [(answer.status_code, answer.json()["version"]) for answer in (first, second)] == [(201, 1), (201, 2)]
    assert service.client.get(first.headers["location"]).json() == first.json()
    assert remaining_after_one_day(service, f"{decay['name']}@1") == pytest.approx(60.6531, abs=1e-3)
    assert remaining_after_one_day(service, decay["name"]) == pytest.approx(36.7879, abs=1e-3)
    assert len(service.client.get("/v1/jobs", params={"model": decay["name"]}).json()["items"]) == 2


def test_storing_the_same_definition_again_makes_no_version(service, decay):
    service.client.post("/v1/models", json=decay)
    again = service.client.post("/v1/models", json=dict(reversed(decay.items())))
    assert (again.status_code, again.json()["version"]) == (200, 1)


def test_an_unknown_name_or_version_gets_the_nearest(embedded, decay):
    embedded.client.post("/v1/models", json=decay)
    name = decay["name"]
    assert name in fault(embedded.client.post("/v1/jobs", json={"kind": "stability", "model": name[:-1]}))["fix"]
    assert "latest is 1" in problem(embedded.client.get(f"/v1/models/{name}@2"), 404)["detail"]
    assert "malaria_ross" in problem(embedded.client.get("/v1/models/malaria_ros"), 404)["detail"]


@pytest.mark.parametrize(
    ("model", "field"),
    [
        (DECAY | {"name": "malaria_ross"}, "model.name"),
        (DECAY | {"name": "a@1"}, "model.name"),
        (DECAY | {"name": "a/b"}, "model.name"),
        ({name: value for name, value in DECAY.items() if name != "name"}, "model.name"),
        (DECAY | {"flows": [{"from": "x", "rate": "kk * x"}]}, "model.flows[0].rate"),
        (DECAY | {"estimate": {"kk": {}}}, "model.estimate"),
    ],
)
def test_a_model_that_could_not_be_named_or_run_is_not_stored(embedded, model, field):
    assert fault(embedded.client.post("/v1/models", json=model))["field"] == field


def test_a_later_built_in_model_does_not_take_over_a_stored_name(launch):
    service = launch(scripted=True)
    stored_models.add(service.database, "default", "malaria_ross", DECAY | {"name": "malaria_ross"}, 1)
    job_id = service.submit({"kind": "stability", "model": "malaria_ross"})
    assert service.client.get(f"/v1/jobs/{job_id}/request").json()["model"]["states"] == DECAY["states"]
