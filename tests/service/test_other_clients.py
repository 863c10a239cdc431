"""Requests as R, pandas and HTTP libraries write them."""

import json
from importlib import import_module
from pkgutil import walk_packages

import pytest

import models.schema
from models.errors import InvalidRequest
from models.kinds import check_request
from models.limits import Limits
from models.validation import Input
from service.batching import BatchRequest
from service.examples import example_requests
from tests.support.answers import STABILITY
from tests.support.faults import request


def in_floats(document):
    return json.loads(json.dumps(document), parse_int=float)


@pytest.mark.parametrize("name", example_requests())
def test_an_example_means_the_same_with_every_number_written_as_a_float(name):
    document = example_requests()[name] | {"seed": 7}
    written = check_request(in_floats(document), Limits())
    assert written == check_request(document, Limits())
    assert type(written.seed) is int


def bare_integers(schema, path):
    if isinstance(schema, dict) and schema.get("type") == "int":
        yield path
    elif isinstance(schema, dict | list | tuple):
        # Free JSON, as in a sweep's grid, takes any float, and is checked where it is put.
        marks = str([schema.get("function"), schema.get("ref")]) if isinstance(schema, dict) else ""
        is_lenient = "_as_integer" in marks or "JsonValue" in marks
        for key, part in () if is_lenient else schema.items() if isinstance(schema, dict) else enumerate(schema):
            yield from bare_integers(part, f"{path}.{key}")


def test_no_type_of_a_body_has_an_integer_that_refuses_a_whole_float():
    for module in walk_packages(models.schema.__path__, "models.schema."):
        import_module(module.name)
    types = Input.__subclasses__()
    for each in types:
        types += each.__subclasses__()
    assert BatchRequest in types
    assert [path for each in types for path in bare_integers(each.__pydantic_core_schema__, each.__name__)] == []


@pytest.mark.parametrize("seed", [1.5, True, "1", -1.0, 2.0**60])
def test_what_is_no_exact_whole_number_in_range_is_still_refused_by_name(seed):
    with pytest.raises(InvalidRequest) as refusal:
        check_request(STABILITY | {"seed": seed}, Limits())
    assert [problem.field for problem in refusal.value.problems] == ["seed"]


def test_a_wait_counts_in_any_prefer_header_and_the_first_one_wins(launch):
    client = launch(scripted=True).client
    answer = client.post("/v1/jobs", json=request("a"), headers=[("Prefer", "respond-async"), ("Prefer", "wait=60")])
    assert (answer.status_code, answer.json()["status"]) == (200, "succeeded")
    answer = client.post("/v1/jobs", json=request("b", "hold"), headers=[("Prefer", "wait=0"), ("Prefer", "wait=300")])
    assert answer.status_code == 202
