"""The OpenAPI document is complete, its examples run, and real answers fit it."""

import csv
import io

import jsonschema_rs
import pytest

from models.kinds import KINDS
from service.examples import example_files, example_requests
from service.trajectories import CURVES
from tests.support.monitors import Monitor


@pytest.fixture(scope="module")
def document(embedded):
    return embedded.client.get("/openapi.json").json()


def misfits(document, content, value):
    schema = content["content"]["application/json"]["schema"] | {"components": document["components"]}
    return [error.message[:300] for error in jsonschema_rs.Draft202012Validator(schema).iter_errors(value)]


def operations(document):
    return [(path, operation) for path, methods in document["paths"].items() for operation in methods.values()]


def test_every_route_parameter_and_field_has_a_description(document):
    bare = [path for path, operation in operations(document) if not operation.get("description")]
    for path, operation in operations(document):
        bare += [(path, each["name"]) for each in operation.get("parameters", []) if not each.get("description")]
    schemas = document["components"]["schemas"]
    for name, schema in schemas.items():
        for field, about in schema.get("properties", {}).items():
            # Pydantic leaves a field's description out where its type has the very same one.
            if "description" not in about | schemas.get(about.get("$ref", "").rpartition("/")[2], {}):
                bare.append((name, field))
    assert bare == []


def test_every_kind_has_its_types_and_an_example(document):
    examples = document["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]["application/json"]["examples"]
    assert {example["value"].get("kind", "estimate") for example in examples.values()} == KINDS.keys()
    for kind in KINDS.values():
        assert {kind.request.__name__, kind.result.__name__} <= document["components"]["schemas"].keys()


def test_only_the_kinds_without_times_have_no_trajectories():
    assert KINDS.keys() - CURVES.keys() == {"stability", "sweep"}


@pytest.mark.parametrize("name", example_requests())
def test_an_example_job_runs_and_its_answers_fit_the_document(embedded, document, name):
    paths = document["paths"]
    body = paths["/v1/jobs"]["post"]["requestBody"]
    request = body["content"]["application/json"]["examples"][name]["value"]
    assert request == embedded.client.get(f"/v1/examples/requests/{name}").json()
    assert misfits(document, body, request) == []
    job, result = embedded.run(request)
    assert job["summary"]["text"]
    assert misfits(document, paths["/v1/jobs/{id}"]["get"]["responses"]["200"], job) == []
    assert misfits(document, paths["/v1/jobs/{id}/result"]["get"]["responses"]["200"], result) == []
    assert misfits(document, body, result["provenance"]["request"]) == []
    if job["kind"] in CURVES:
        address = f"/v1/jobs/{job['id']}/trajectories"
        table = embedded.client.get(address).json()
        assert misfits(document, paths["/v1/jobs/{id}/trajectories"]["get"]["responses"]["200"], table) == []
        as_text = [{name: "" if cell is None else str(cell) for name, cell in row.items()} for row in table["rows"]]
        assert as_text == list(csv.DictReader(io.StringIO(embedded.client.get(f"{address}?format=csv").text))) != []
        assert len({tuple(row.values())[:4] for row in table["rows"]}) == len(table["rows"])


def test_the_examples_of_the_other_routes_work(embedded, document):
    tried, monitor = set(), Monitor(embedded)
    for path, operation in operations(document):
        method = next(name for name, each in document["paths"][path].items() if each is operation)
        address = path.replace("/v1/monitors/{id}", monitor.path)
        for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
            bodies = [{"json": example["value"]} for example in content.get("examples", {}).values()]
            bodies += [{"content": content["example"]}] if "example" in content else []
            for body in bodies if path != "/v1/jobs" else []:
                assert embedded.client.request(
                    method, address, headers={"Content-Type": media_type}, **body
                ).is_success, path
                tried.add(path)
    assert tried | {"/v1/jobs"} == {path for path, operation in operations(document) if "requestBody" in operation}


def test_the_listed_examples_can_be_fetched_and_the_forecast_leads(embedded):
    listed = embedded.client.get("/v1/examples").json()
    assert listed["requests"][0]["name"] == "dengue_forecast"
    assert {each["name"]: embedded.client.get(each["url"]).json() for each in listed["requests"]} == example_requests()
    files = {each["name"]: embedded.client.get(each["url"]).content for each in listed["files"]}
    assert files == {name: path.read_bytes() for name, path in example_files().items()} != {}
